import json
import os
import struct
import subprocess
import sys

import pytest
from brainflow.board_shim import BoardShim

from edge.deploy import board, checks
from edge.speech import speakers
from tests.conftest import ROOT

THROTTLED = "sys/devices/platform/soc/soc:firmware/get_throttled"
TEMPERATURE = "sys/class/thermal/thermal_zone0/temp"
TIMER = "sys/bus/usb-serial/devices/ttyUSB0/latency_timer"


@pytest.fixture
def doctor(muswitch, fake_root, monkeypatch):
    """Returns the exit code and the last finding of each check. No sound is tried."""
    monkeypatch.setenv("PATH", "")

    def run(*arguments):
        done = muswitch("doctor", "--json", *arguments)
        report = json.loads(done.out)
        assert report["ok"] == (done.code == 0)
        assert all(each["fix"] for each in report["checks"] if each["state"] in ("fault", "warning"))
        return done.code, {each["check"]: each for each in report["checks"]}

    return run


def test_a_healthy_pi_has_no_fault(doctor, fake_root, muswitch):
    name = "Raspberry Pi 4 Model B Rev 1.4"
    fake_root({"proc/device-tree/model": f"{name}\0", THROTTLED: "0\n", TEMPERATURE: "48686\n"})
    fake_root({"dev/ttyUSB0": "", TIMER: "1\n"})
    code, found = doctor()
    assert code == 0 and name in found["system"]["message"] and "49 °C" in found["heat"]["message"]
    assert {found[name]["state"] for name in ("ports", "ftdi", "power", "cache", "brainflow")} == {"ok"}
    assert "apt install espeak-ng" in found["speech"]["fix"] and found["sound"]["state"] == "warning"
    assert "No faults found" in muswitch("doctor").out


def test_each_usual_fault_is_found_with_its_fix(doctor, fake_root, monkeypatch):
    def no_library():
        raise OSError("libBoardController.so: cannot open shared object file: No such file or directory")

    root = fake_root({"dev/ttyUSB0": "", "dev/uinput": "", TIMER: "16\n", THROTTLED: "50005\n"})
    (root / "dev/ttyUSB0").chmod(0o660)
    access, size = os.access, struct.calcsize
    monkeypatch.setattr(os, "access", lambda path, mode: "/dev/" not in str(path) and access(path, mode))
    monkeypatch.setattr(struct, "calcsize", lambda form: 4 if form == "P" else size(form))
    monkeypatch.setattr(type(root), "group", lambda path: "dialout" if "tty" in path.name else "root")
    monkeypatch.setattr(BoardShim, "disable_board_logger", no_library)
    code, found = doctor()
    assert code == 1
    assert {name for name, each in found.items() if each["state"] == "fault"} == {
        "system",
        "ports",
        "ftdi",
        "power",
    }
    assert "64-bit" in found["system"]["fix"] and "usermod -aG dialout" in found["ports"]["fix"]
    assert "udev" in found["outputs"]["fix"] and "16 ms" in found["ftdi"]["message"]
    assert "ARM" in found["brainflow"]["message"] and "throttled" in found["heat"]["message"]


@pytest.mark.parametrize(
    ("files", "now", "earlier"),
    [
        ({}, None, None),
        ({THROTTLED: "nonsense", TEMPERATURE: ""}, None, None),
        ({THROTTLED: "10000"}, (), ("under-voltage",)),
        ({THROTTLED: "a0008"}, ("soft temperature limit",), ("frequency capped", "soft temperature limit")),
        ({"usr/bin/vcgencmd": "#!/bin/sh\necho throttled=0x40004"}, ("throttled",), ("throttled",)),
        (
            {"sys/class/hwmon/hwmon2/name": "rpi_volt\n", "sys/class/hwmon/hwmon2/in0_lcrit_alarm": "1\n"},
            ("under-voltage",),
            (),
        ),
    ],
)
def test_throttling_is_read_wherever_it_is_told(fake_root, files, now, earlier):
    root = fake_root(files)
    for name in files:
        (root / name).chmod(0o755)
    state = board.read_board()
    assert (state.throttled_now, state.throttled_earlier, state.temperature_c) == (now, earlier, None)


def test_the_speakers_are_listed_with_their_flag(muswitch, fake_root, monkeypatch):
    cards = " 0 [vc4hdmi        ]: vc4-hdmi - vc4-hdmi\n 1 [Jabra          ]: USB-Audio - Speak 410\n"
    root = fake_root({"asound/cards": cards, "asound/card0/pcm0p/info": "", "asound/card1/pcm0p/info": ""})
    (root / "aplay").write_text("#!/bin/sh\n")
    (root / "aplay").chmod(0o755)
    monkeypatch.setattr(speakers, "CARDS", root / "asound")
    monkeypatch.setattr(speakers, "_ALSA_SETTINGS", ())
    monkeypatch.setenv("PATH", str(root))
    found = json.loads(muswitch("doctor", "--json").out)["checks"]
    assert [each["message"] for each in found if each["check"] in ("sound", "speaker")] == [
        "aplay plays on Jabra.",
        "Speak 410, on USB: --speaker Jabra",
        "vc4-hdmi: --speaker vc4hdmi",
    ]


def test_speech_is_really_tried():
    speech = next(finding for finding in checks.examine() if finding.check == "speech")
    installed = subprocess.run("command -v espeak-ng", shell=True, capture_output=True).returncode == 0
    assert (speech.state == "ok") == installed


@pytest.mark.parametrize(
    ("breakage", "check"),
    [
        ("sys.modules['numba'] = None", "numba"),
        ("import numba.core.caching as c; del c.CacheImpl._locator_classes[1:]", "cache"),
    ],
)
def test_it_still_runs_without_numba_or_a_cache(breakage, check):
    script = f"import sys; {breakage}; from edge.cli import main; sys.exit(main(['doctor', '--json']))"
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=environment, capture_output=True)
    states = {each["check"]: each["state"] for each in json.loads(done.stdout)["checks"]}
    assert done.returncode == 1 and states[check] == "fault"


def test_after_compile_a_trained_model_starts_without_compiling(doctor, simulated_files):
    assert "float and integer" in doctor("--compile")[1]["kernels"]["message"]
    script = (
        "import sys; from edge.cli import main; main(sys.argv[1:]); print('numba.np.linalg' in sys.modules)"
    )
    run = (
        "run",
        simulated_files[0],
        f"--source=replay:{simulated_files[1]}",
        "--fast",
        "--duration=3",
        "--json",
    )
    lines = subprocess.check_output([sys.executable, "-c", script, *run], cwd=ROOT, text=True).splitlines()
    assert lines[-1] == "False" and any("decision" in line for line in lines)
