import codecs
import grp
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest
from msgspec.structs import replace

from edge.deploy.release import release
from edge.deploy.watchdog import Watchdog
from edge.model import load_model, save_model
from edge.speech.prompts import ENGLISH
from edge.station import Folder
from firmware_bridge.emulation.person import CHANNELS
from tests.conftest import ROOT
from trainer.classifiers.knn import fit_knn

AWKWARD = "a b; $HOME ${X} %h \"q\" 'q' \\n é\nUser=root"
SOURCE = "--source", "cyton:/dev/ttyUSB7", "--channels", ",".join(CHANNELS)


def settings(unit, key):
    return re.findall(rf"^{key}=(.*)$", unit.read_text(), re.MULTILINE)


def command_of(unit):
    """ExecStart, split as systemd.syntax(7) and systemd.service(5) describe."""
    (line,) = settings(unit, "ExecStart")
    words = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]
    assert not any(re.search("[%$]", re.sub(r"%%|\$\$", "", word)) for word in words)
    return [codecs.escape_decode(w.replace("%%", "%").replace("$$", "$").encode())[0].decode() for w in words]


@pytest.fixture
def service(muswitch, simulated_files, tmp_path, monkeypatch):
    shutil.copy(simulated_files[0], tmp_path / "model.json")
    monkeypatch.chdir(tmp_path)
    return lambda *words: muswitch("service", "-o", tmp_path / "out", *words)


@pytest.fixture
def notified(tmp_path_factory):
    """A socket in systemd's place, and the environment that names it."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as receiver:
        receiver.bind(address := str(tmp_path_factory.mktemp("n") / "s"))
        receiver.settimeout(60)
        yield receiver, {"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "200000"}


@pytest.mark.parametrize("verb", ["run", "ask"])
def test_systemd_accepts_the_unit_and_text_stays_text(service, tmp_path, verb):
    if not shutil.which("systemd-analyze"):
        pytest.skip("needs systemd")
    (folder := tmp_path / AWKWARD).mkdir()
    shutil.copy("model.json", folder / "m.json")
    outputs = "--output", "gpio:17", "--output=gadget", "--output", f"jsonl:{AWKWARD}/log"
    assert service(verb, f"{AWKWARD}/m.json", *SOURCE, *outputs).code == 0
    unit = tmp_path / "out/muswitch.service"
    units = sorted(unit.parent.glob("*.service"))
    assert [each.stem for each in units] == ["muswitch-gadget", "muswitch"]
    verified = subprocess.run(
        ["systemd-analyze", "verify", "--man=no", *units], capture_output=True, text=True
    )
    assert (verified.returncode, [line for line in verified.stderr.splitlines() if "muswitch" in line]) == (
        0,
        [],
    )
    assert command_of(unit)[4:6] == [verb, str(folder / "m.json")]
    assert f"--output=jsonl:{folder}/log" in command_of(unit)
    (user,) = settings(unit, "User")
    assert user != "root" and settings(unit, "SupplementaryGroups") == ["audio dialout gpio input"]
    assert settings(unit, "ExecStopPost")[0].endswith("edge.deploy.release gpio:17 gadget")


@pytest.mark.parametrize("words", [["run"], ["ask", "--silent", "--listen=127.0.0.1:0", "--history=h.jsonl"]])
def test_the_units_command_says_ready_pings_and_stops_cleanly(
    service, simulated_files, tmp_path, notified, words
):
    shutil.copy(simulated_files[1], "run.bdf")
    assert service(*words, "model.json", "--source", "replay:run.bdf").code == 0
    receiver, environment = notified
    command = command_of(tmp_path / "out/muswitch.service")
    environment = os.environ | environment | {"PYTHONPATH": str(ROOT)}
    with subprocess.Popen(command, cwd=tmp_path / "out", env=environment, stdout=subprocess.PIPE) as process:
        try:
            heard = [receiver.recv(64) for _ in range(30)]
        finally:
            process.send_signal(signal.SIGTERM)
        printed = process.communicate()[0]
    assert heard == [b"READY=1"] + [b"WATCHDOG=1"] * 29
    assert process.returncode == 0 and b" %)" not in printed


def test_the_stations_unit_is_ready_with_no_headset_and_serves_the_printed_address(
    service, tmp_path, notified
):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    told = service("station", "ada", "--silent", f"--listen={port}", "--token", "k" * 20, "--json").json
    unit = tmp_path / "out/muswitch.service"
    assert settings(unit, "BindPaths") == [str(tmp_path / "ada")] and not (tmp_path / "ada").exists()
    assert any(step.startswith("sudo install -d") and step.endswith("ada") for step in told["install"])
    receiver, environment = notified
    secret = dict([(tmp_path / "out/muswitch.env").read_text().strip().split("=")])
    environment = os.environ | environment | secret | {"PYTHONPATH": str(ROOT)}
    with subprocess.Popen(command_of(unit), cwd=tmp_path / "out", env=environment) as process:
        try:
            assert [receiver.recv(64) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
            with build_opener(ProxyHandler({})).open(told["url"]) as page:
                assert b"<html" in page.read()
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0 and (tmp_path / "ada/settings.toml").exists()


def test_a_stations_unit_does_not_undo_what_the_page_has_changed(service, muswitch, tmp_path, monkeypatch):
    def wiring_after_a_start():
        assert muswitch(*command_of(tmp_path / "out/muswitch.service")[4:]).code == 0
        return Folder("ada").settings.wiring

    monkeypatch.setattr("edge.commands.station.Loop", MagicMock())
    monkeypatch.setattr("edge.commands.station.serve_station", MagicMock())
    assert service("station", "ada", "--channels", "C3,Cz").code == 0
    assert wiring_after_a_start() == ("C3", "Cz")
    Folder("ada").change({"wiring": ("Fp1",)})
    assert wiring_after_a_start() == ("Fp1",)
    assert service("station", "ada", "--channels", "C4", "--replace").code == 0
    assert wiring_after_a_start() == ("C4",)


def test_the_stations_settings_are_checked_and_shape_its_unit(service, tmp_path):
    (tmp_path / "ada").mkdir()
    (tmp_path / "ada/settings.toml").write_text('version = 1\nouputs = ["gadget"]\n')
    assert "line 2" in service("station", "ada").err
    (tmp_path / "ada/settings.toml").write_text('outputs = ["gadget"]\ncall_outputs = ["gpio:27"]\n')
    (tmp_path / "ada/token").write_text("b" * 22)
    done = service("station", "ada", "--channels", "C3", "--listen", "0.0.0.0")
    assert done.code == 0 and f":8642/{'b' * 22}/" in done.out
    assert settings(tmp_path / "out/muswitch.service", "ExecStopPost")[0].endswith("gadget gpio:27")
    assert (tmp_path / "out/muswitch-gadget.service").exists()


def test_an_absent_headset_is_never_called_ready(muswitch, simulated_files, notified, monkeypatch, tmp_path):
    receiver, environment = notified
    monkeypatch.setenv("NOTIFY_SOCKET", environment["NOTIFY_SOCKET"])
    assert muswitch("run", simulated_files[0], "--source", f"cyton:{tmp_path}/absent").code == 2
    receiver.setblocking(False)
    with pytest.raises(BlockingIOError):
        receiver.recv(64)


def test_the_watchdog_of_another_process_is_not_fed(notified, monkeypatch):
    receiver, environment = notified
    for name, value in (environment | {"WATCHDOG_USEC": "1", "WATCHDOG_PID": str(os.getpid() + 1)}).items():
        monkeypatch.setenv(name, value)
    watchdog = Watchdog()
    for _ in range(100):
        watchdog.beat()
    receiver.setblocking(False)
    assert receiver.recv(64) == b"READY=1"
    with pytest.raises(BlockingIOError):
        receiver.recv(64)


def test_release_lifts_a_key_even_if_another_output_fails(tmp_path, capsys):
    (device := tmp_path / "hidg0").touch()
    assert release([f"gadget:device={tmp_path}/absent", f"gadget:device={device}"]) == 1
    assert device.read_bytes() == bytes(8) and "absent" in capsys.readouterr().err


def test_the_pages_token_lasts_and_is_kept_out_of_the_unit(service, tmp_path):
    words, secret = ("ask", "model.json", *SOURCE, "--listen", "0.0.0.0"), tmp_path / "out/muswitch.env"
    assert service(*words).code == 0
    first = secret.read_text()
    assert service(*words).code == 0 and secret.read_text() == first
    assert secret.stat().st_mode & 0o077 == 0
    assert service(*words, "--token", "k" * 20).code == 2 and secret.read_text() == first
    assert service(*words, "--token", "k" * 20, "--replace").code == 0
    assert secret.read_text() == f"MUSWITCH_TOKEN={'k' * 20}\n"
    assert "kkk" not in (tmp_path / "out/muswitch.service").read_text()


def test_without_a_command_only_the_rules_are_written(service, tmp_path):
    (path,) = service("--json").json["files"]
    rules = [line for line in (tmp_path / path).read_text().splitlines() if line and line[0] != "#"]
    assert all(
        re.fullmatch(r'[A-Z]+(\{\w+\})?[=!+]?="[^"]*"', key) for rule in rules for key in rule.split(", ")
    )
    assert all(any(word in rule for rule in rules) for word in ("dialout", "latency_timer", "uinput", "hidg"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["model.json", *SOURCE, "--user", "root"], "not run as root"),
        (["model.json", *SOURCE, "--name", "../x"], "--name"),
        (["model.json", *SOURCE, "--user", "a\nb"], "--user"),
        (["model.json", *SOURCE, "--duration", "5"], "Leave out --duration"),
        (["ask", "model.json", *SOURCE, "--known", "2"], "Leave out --known"),
        (["model.json", *SOURCE, "--channels", "O2"], "--channels"),
        (["model.json", *SOURCE, "--output", "bell"], "not an output"),
        (["model.json", *SOURCE, "--output", "key:spacebar"], "no key 'spacebar'"),
        (["model.json", *SOURCE, "--output", "gadget:a,a"], "both yes and no"),
        (["model.json", *SOURCE, "--output", "gpio:71"], "0 to 27"),
        (["model.json", *SOURCE, "--output", "gpio:17,active=maybe"], "BCM pin"),
        (["model.json", *SOURCE, "--output", "jsonl:model.json"], "holds something else"),
        (["model.json", *SOURCE, "--output", "jsonl:absent/log"], "folder that exists"),
        (["model.json", *SOURCE, "--output", "speech:prompts=absent.toml"], "absent.toml"),
        (["model.json", *SOURCE, "--sensitivity", "11"], "ensitivity"),
        (["model.json", *SOURCE, "--source", "daisy:/dev/ttyUSB7"], "--rate 125"),
        (["model.json", *SOURCE, "--source", "brainflow:muse-2"], "--rate 256"),
        (["model.json", *SOURCE, "--source", "brainflow:knight"], "inputs off"),
        (["model.json", *SOURCE, "--source", "brainflow:cython"], "no board"),
        (["unwired.json", *SOURCE[:2]], "does not know its wiring"),
        (["ask", "model.json", *SOURCE, "--listen", "80"], "port 80"),
        (["ask", "model.json", *SOURCE, "--record", "a.bdf"], "Leave out --record"),
        (["ask", "model.json", *SOURCE, "--chance", "2"], "chance"),
        (["station", "model.json"], "is a file"),
        (["station", "--listen", "bed"], "Cannot listen"),
        (["station", "--source", "radio:1"], "not a source"),
        (["station", "--channels", "C3,C3"], "twice"),
        (["model.json", *SOURCE, "--sauce"], "No such option"),
        (["model.json", "--source", "radio:1"], "not a source"),
        (["model.json"], "--source"),
        (["model.json", "--source", "replay:absent.bdf"], "does not exist"),
        (["model.json", "--source", "text:/dev/ttyUSB7"], "--source-rate"),
        (["model.json", *SOURCE, "--source-rate", "nan"], "--source-rate"),
        (["model.json", *SOURCE, "--fixed-point", "--engine", "onnx"], "contradict"),
        (["knn.json", *SOURCE, "--fixed-point"], "no integer form"),
        (["ask", "knn.json", *SOURCE, "--fixed-point"], "no integer form"),
        (["ask", "model.json", *SOURCE, "--tasks", "whistle"], "Cannot answer with"),
        (["ask", "model.json", *SOURCE, "--max-rounds", "1"], "rounds"),
        (["ask", "model.json", *SOURCE, "--prompts", "absent.toml"], "absent.toml"),
        (["absent.json", *SOURCE], "no model file"),
        (["unproved.json", *SOURCE, "--output", "key"], "never validated"),
        (["ask", "unproved.json", *SOURCE], "never validated"),
    ],
)
def test_what_would_fail_at_every_start_is_refused_now(service, tmp_path, words, cause):
    model = load_model("model.json")
    save_model(replace(model, validation=None), "unproved.json")
    save_model(replace(model, inputs=()), "unwired.json")
    neighbours = fit_knn(np.eye(2, len(model.features)), np.arange(2))
    save_model(replace(model, classifier=neighbours), "knn.json")
    done = service(*words)
    assert done.code == 2 and cause in done.err and not (tmp_path / "out").exists()


def test_the_models_own_wiring_serves_and_another_is_warned_of(service):
    model = load_model("model.json")
    save_model(replace(model, inputs=tuple(range(2, 2 + len(model.electrodes)))), "wired.json")
    assert "differs" not in service("wired.json", *SOURCE[:2]).err
    done = service("wired.json", *SOURCE[:2], "--channels", ",".join(model.electrodes), "--replace")
    assert done.code == 0 and "differs from the wiring" in done.err


def test_a_pieeg_gets_its_bus_and_missing_groups_are_made(service, tmp_path, monkeypatch):
    monkeypatch.setattr(
        grp, "getgrall", lambda: [SimpleNamespace(gr_name=n) for n in ("audio", "dialout", "gpio")]
    )
    steps = service("model.json", "--source", "brainflow:pieeg", *SOURCE[2:], "--json").json["install"]
    assert settings(tmp_path / "out/muswitch.service", "SupplementaryGroups") == ["audio dialout gpio spi"]
    assert [step for step in steps if "groupadd" in step] == ["sudo groupadd --system spi"]


def test_uinput_is_loaded_before_the_rules_are_applied(service):
    steps = "\n".join(service("--json").json["install"])
    assert steps.index("modprobe uinput") < steps.index("udevadm trigger")


def test_the_speaker_and_the_words_of_a_speech_output_are_kept(service, tmp_path, monkeypatch):
    monkeypatch.setenv("MUSWITCH_SPEAKER", "Jabra")
    shutil.copy(ENGLISH, "words.toml")
    done = service("model.json", *SOURCE, "--output", "speech:Help,prompts=words.toml")
    assert done.code == 0 and "no loudspeaker 'Jabra'" in done.err
    unit = tmp_path / "out/muswitch.service"
    assert "MUSWITCH_SPEAKER=Jabra" in settings(unit, "Environment")
    assert f"--output=speech:Help,prompts={tmp_path}/words.toml" in command_of(unit)


def test_install_runs_each_step_and_stops_at_a_failure(service, tmp_path, monkeypatch):
    (tmp_path / "sudo").write_text(f'#!/bin/sh\necho "$1" >>{tmp_path}/ran\n[ "$1" != "$FAILS" ]\n')
    (tmp_path / "sudo").chmod(0o755)
    (tmp_path / "sh").symlink_to(shutil.which("sh"))
    monkeypatch.setenv("PATH", str(tmp_path))
    assert service("--install").code == 0
    monkeypatch.setenv("FAILS", "install")
    assert service("--install").code == 1
    assert (tmp_path / "ran").read_text().split() == ["install", "modprobe", "udevadm", "udevadm", "install"]


def set_up(*flags, first_on_path=()):
    command = [ROOT / "tools/setup_pi.sh", *flags]
    kept = {name: value for name, value in os.environ.items() if name != "SUDO_USER"}
    path = os.pathsep.join([*first_on_path, str(Path(sys.executable).parent), kept["PATH"]])
    return subprocess.run(command, capture_output=True, text=True, env=kept | {"PATH": path})


def test_a_dry_run_of_the_set_up_changes_nothing(tmp_path):
    done = set_up("--dry-run", "--prefix", tmp_path / "a b")
    assert done.returncode == 0 and not any(tmp_path.iterdir())
    assert all(step in done.stdout for step in ("a\\ b/venv", "pip install", "rules.d", "doctor --compile"))
    assert "modprobe uinput" in done.stdout and "service station" in done.stdout
    assert "udev" not in set_up("--dry-run", "--no-system", "--prefix", tmp_path).stdout


def test_the_set_up_refuses_a_32_bit_system(tmp_path):
    (tmp_path / "getconf").write_text("#!/bin/sh\necho 32\n")
    (tmp_path / "getconf").chmod(0o755)
    done = set_up("--dry-run", first_on_path=[str(tmp_path)])
    assert (done.returncode, done.stdout) == (2, "") and "64-bit" in done.stderr
