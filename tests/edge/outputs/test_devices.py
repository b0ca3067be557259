import fcntl
import json
import os
import re
import resource
import struct
import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from edge.commands import check
from edge.events import Answer, Decision, Doubt, Press, Release
from edge.outputs import open_output, open_outputs
from edge.outputs.keys import KEYS
from edge.questions import Reply
from firmware_bridge.errors import InputError

YES, NO = Answer(1.0, "yes", 2), Answer(2.0, "no", 2)


@pytest.fixture
def device(tmp_path):
    (tmp_path / "device").touch()
    return tmp_path / "device"


@pytest.fixture
def pins(monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", MockFactory())
    return Device.pin_factory


def send(spec, *events, hold_s=0.001):
    with open_outputs([spec], hold_s) as sender:
        sender.send(*events)
    return sender.failed


def test_key_codes_are_those_of_the_kernel():
    header = Path("/usr/include/linux/input-event-codes.h")
    if not header.exists():
        pytest.skip("needs the Linux headers")
    codes = dict(re.findall(r"#define KEY_(\w+)\s+(\d+)", header.read_text()))
    assert {name: key.code for name, key in KEYS.items()} == {name: int(codes[name.upper()]) for name in KEYS}
    assert len({key.usage for key in KEYS.values()}) == len(KEYS)


def test_uinput_creates_a_keyboard_types_and_destroys_it(device, monkeypatch):
    calls = []
    monkeypatch.setattr(fcntl, "ioctl", lambda descriptor, *arguments: calls.append(arguments))
    assert not send(f"key:Insert,enter,device={device}", YES, NO)
    assert calls[0] == (0x40045564, 1)
    assert {(0x40045565, 110), (0x40045565, 28)} <= set(calls)
    assert [call[0] for call in calls[-3:]] == [0x405C5503, 0x5501, 0x5502]
    assert len(calls[-3][1]) == 92
    events = [event[2:] for event in struct.iter_unpack("llHHi", device.read_bytes())]
    assert events[::2] == [(1, 110, 1), (1, 110, 0), (1, 28, 1), (1, 28, 0)]
    assert events[1::2] == [(0, 0, 0)] * 4


def test_the_gadget_sends_boot_keyboard_reports(device):
    assert not send(f"gadget:{device}", YES, NO)
    reports = re.findall(".{16}", device.read_bytes().hex())
    assert [report for report in reports if int(report, 16)] == ["00002c0000000000", "0000280000000000"]
    assert int(reports[-1], 16) == 0


def test_no_key_is_left_waiting_for_a_host_that_sleeps(tmp_path):
    os.mkfifo(link := tmp_path / "hidg0")
    host = os.open(link, os.O_RDWR | os.O_NONBLOCK)
    with suppress(BlockingIOError):
        while True:
            os.write(host, bytes(4096))
    assert send(f"gadget:{link}", YES)
    assert not any(os.read(host, 1 << 20))
    os.close(host)


@pytest.mark.parametrize(("setting", "idle"), [("", False), (",active=low", True)])
def test_a_pin_pulses_for_yes_alone(pins, setting, idle):
    output = open_output(f"gpio:17{setting}", 0)
    pins.pin(17).clear_states()
    for event in NO, YES, Release(3.0, "imagery"), NO:
        output.send(event)
    assert [state.state for state in pins.pin(17).states] == [idle, not idle, idle]
    output.close()
    assert pins.pin(17).function == "input"


def test_lsl_markers(monkeypatch):
    pushed = []
    fake = SimpleNamespace(
        StreamInfo=lambda *info: pushed.append(info),
        StreamOutlet=lambda info: SimpleNamespace(push_sample=pushed.append),
    )
    monkeypatch.setitem(sys.modules, "pylsl", fake)
    assert not send(
        "lsl:ward", Press(0, "hand"), Decision(0, None, {}), Release(1, "hand"), Answer(2, "none", 8)
    )
    assert pushed[0] == ("ward", "Markers", 1, 0, "string", "muswitch-ward")
    assert pushed[1:] == [["press:hand"], ["release:hand"], ["answer:none"]]
    send("lsl", Reply(3, "yes", 4, doubts=(Doubt("poor", "Do not rely on this."),)))
    assert pushed[-2:] == [["doubt:poor"], ["answer:yes"]]


def test_json_lines_are_added_to_a_log(tmp_path):
    log = tmp_path / "a,b=c.jsonl"
    send(f"jsonl:{log}", Decision(0.5, "rest", {"rest": 1.0}))
    send(f"jsonl:{log}", YES)
    assert [json.loads(line)["event"] for line in log.read_text().splitlines()] == ["decision", "answer"]


def test_a_full_disk_leaves_whole_lines(tmp_path):
    log, limits = tmp_path / "log", resource.getrlimit(resource.RLIMIT_FSIZE)
    output = open_output(f"jsonl:{log}")
    for _ in range(3):
        output.send(YES)
    resource.setrlimit(resource.RLIMIT_FSIZE, (130, limits[1]))
    try:
        with pytest.raises(OSError, match="no room"):
            output.tend()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    output.close()
    assert [json.loads(line)["answer"] for line in log.read_text().splitlines()] == ["yes", "yes"]


@pytest.mark.parametrize("kind", ["jsonl", "gadget", "key"])
def test_a_file_that_holds_something_else_is_left_alone(device, kind):
    device.write_text("a recording")
    with pytest.raises(InputError):
        open_output(f"{kind}:{device}")
    assert device.read_text() == "a recording"


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("bell", "Write one of"),
        ("key:spacebar", "no key 'spacebar'"),
        ("key:a,A", "both yes and no"),
        ("key:colour=red", "no setting"),
        ("key:{missing}", "modprobe uinput"),
        ("gadget:{missing}", "Set up the USB gadget"),
        ("gpio", "BCM pin"),
        ("gpio:17,active=maybe", "BCM pin"),
        ("gpio:99", "cannot use the pin"),
        ("jsonl", "names no file"),
        ("jsonl:{missing}/log", "cannot write"),
    ],
)
def test_a_bad_output_is_one_message(muswitch, tmp_path, pins, spec, words):
    outcome = muswitch("check", "--output", spec.format(missing=tmp_path / "missing"))
    assert outcome.code == 2
    assert words in outcome.err


def test_the_self_test_taps_yes_and_no_and_fails_on_a_broken_output(muswitch, device, monkeypatch):
    monkeypatch.setattr(check, "BETWEEN_TAPS_S", 0)
    assert muswitch("check", "--output", f"gadget:f1,2,{device}", "--hold-ms", 1, "--json").json["ok"]
    assert bytes(filter(None, device.read_bytes())) == b"\x3a\x1f"
    outcome = muswitch("check", "--output", "gadget:/dev/full", "--hold-ms", 1)
    assert outcome.code == 1
    assert "The test failed on gadget:/dev/full" in outcome.err
