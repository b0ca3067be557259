"""The script that makes the USB keyboard at each boot, on a made-up ``/sys``."""

import subprocess

from edge.commands import service
from edge.deploy.units import GADGET_SCRIPT


def boot(sys):
    return subprocess.run(["sh", GADGET_SCRIPT, sys], capture_output=True, text=True)


def report_bits(descriptor):
    """The size of the input report, by the item rules of the HID specification, section 6.2.2."""
    size = count = bits = 0
    while descriptor:
        tag, length = descriptor[0] & 0xFC, descriptor[0] & 3
        value = int.from_bytes(descriptor[1 : 1 + length], "little")
        size = value if tag == 0x74 else size
        count = value if tag == 0x94 else count
        bits += size * count if tag == 0x80 else 0
        descriptor = descriptor[1 + length :]
    return bits


def test_it_binds_a_keyboard_of_eight_bytes_and_may_run_twice(tmp_path):
    (tmp_path / "class/udc/fe980000.usb").mkdir(parents=True)
    (tmp_path / "kernel/config/usb_gadget").mkdir(parents=True)
    assert [boot(tmp_path).returncode for _ in range(2)] == [0, 0]
    gadget = tmp_path / "kernel/config/usb_gadget/muswitch"
    assert (gadget / "UDC").read_text() == "fe980000.usb\n"
    assert (gadget / "configs/c.1/hid.usb0").is_symlink()
    assert (gadget / "functions/hid.usb0/report_length").read_text() == "8\n"
    assert report_bits((gadget / "functions/hid.usb0/report_desc").read_bytes()) == 64


def test_without_a_device_port_it_names_the_overlay(tmp_path):
    done = boot(tmp_path)
    assert done.returncode == 1 and "dtoverlay=dwc2" in done.stderr


def test_the_unit_is_enabled_and_the_overlay_added_once(muswitch, tmp_path, monkeypatch):
    (config := tmp_path / "config.txt").write_text("[cm5]\ndtoverlay=dwc2,dr_mode=host\n")
    monkeypatch.setattr(service, "_BOOT_SETTINGS", config)
    for _ in range(2):
        steps = muswitch("service", "--gadget", "-o", tmp_path / "out", "--json").json["install"]
        for step in (step for step in steps if "tee" in step.split()):
            subprocess.run(step.replace("sudo ", ""), shell=True, check=True, capture_output=True)
    assert config.read_text().endswith("host\n\n[all]\ndtoverlay=dwc2,dr_mode=peripheral\n")
    assert steps[-1].endswith("enable muswitch-gadget")
    assert (tmp_path / "out/muswitch-gadget.sh").read_text() == GADGET_SCRIPT.read_text()
