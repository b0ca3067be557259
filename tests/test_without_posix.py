"""The commands with POSIX hidden from them. It is the only test of Windows, and no real one."""

import json
import os
import signal
import subprocess
import sys
import time
from urllib.request import ProxyHandler, build_opener

import pytest

from firmware_bridge.emulation.emulator import Emulator
from tests.conftest import ROOT

HIDDEN = {"PYTHONPATH": os.pathsep.join([str(ROOT / "tests/without_posix"), str(ROOT)])}
EACH_COMMAND = """
import contextlib, io, json, sys
from edge.cli import main

outcomes = {}
for name, arguments in json.loads(sys.argv[1]).items():
    with contextlib.redirect_stderr(io.StringIO()) as err:
        outcomes[name] = main(arguments), err.getvalue()
with open("outcomes.json", "w") as file:
    json.dump(outcomes, file)
"""


def python(*arguments, cwd=ROOT):
    command = [sys.executable, *arguments]
    pipes = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True}
    done = subprocess.run(command, cwd=cwd, env=os.environ | HIDDEN, **pipes)
    assert done.returncode == 0, done.stderr
    return done.stdout


def outcomes_of(commands, folder):
    """Each one's exit code and standard error. They share a process, to import only once."""
    python("-c", EACH_COMMAND, json.dumps(commands, default=str), cwd=folder)
    return json.loads((folder / "outcomes.json").read_text())


def fetch(url):
    with build_opener(ProxyHandler({})).open(url, timeout=60) as response:
        return response.read()


@pytest.fixture
def hidden_spawn(spawn):
    return lambda *arguments: spawn(*arguments, env=os.environ | HIDDEN)


def test_every_module_imports():
    script = """
import importlib, pkgutil
for package in "edge", "firmware_bridge", "trainer":
    for module in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
from edge.outputs import keys
print(hasattr(keys.os, "O_NONBLOCK"), hasattr(keys.os, "open"))
"""
    assert python("-c", script).split() == ["False", "True"]


def test_what_needs_linux_says_so_in_a_line(tmp_path):
    commands = {name: ["check", "--output", name] for name in ("key", "gadget", "gpio:17")}
    for code, err in outcomes_of(commands | {"service": ["service"]}, tmp_path).values():
        assert (code, len(err.splitlines())) == (2, 1)
        assert " Pi" in err and "modprobe" not in err


def test_the_demo_tells_its_whole_story():
    answers = json.loads(python("-m", "edge", "demo", "--json", "--speed", "200"))["answers"]
    assert [each["answer"] for each in answers[:2]] == ["yes", "no"]


def test_the_commands_work_on_an_emulated_serial_headset(
    hidden_spawn, simulated_files, simulated_runs, tmp_path
):
    model, run = simulated_files
    emulator = hidden_spawn("emulate", "cyton", run, "--speed", 40, "--loop")
    port = emulator.stdout.readline().strip()
    assert port.startswith("loopback:")
    source = [f"--source=cyton:{port}", f"--channels={','.join(simulated_runs[0].channels)}", "--fast"]
    commands = {
        "ports": ["ports"],
        "doctor": ["doctor"],
        "check": ["check", *source, "--duration=5"],
        "record": [
            "record",
            "-o",
            "new.bdf",
            *source,
            "--silent",
            "--runs=1",
            "--trials=2",
            "--free-rest-s=0",
        ],
        "run": ["run", model, *source, "--duration=8", "--output=jsonl:log.jsonl"],
        "ask": ["ask", model, *source, "-q", "Tea?", "--silent", "--history=history.jsonl"],
        "recentre": ["recentre", model, *source, "--silent", "--duration=30", "-o", "recentred.json"],
        "practise": ["practise", model, *source, "--silent", "--runs=1", "--trials=2", "--record=run.bdf"],
        "choose": ["choose", model, *source, "--silent", "--item=Tea", "--item=Water", "--duration=10"],
        "inspect": ["inspect", model],
        "evaluate": ["evaluate", model, run],
        "export": ["export", model, "--format=c", "-o", "model.c"],
    }
    outcomes = outcomes_of(commands, tmp_path)
    assert {name: err for name, (code, err) in outcomes.items() if code} == {}
    assert json.loads((tmp_path / "log.jsonl").read_text().splitlines()[-1])["event"]
    emulator.send_signal(signal.SIGINT)
    assert emulator.wait(60) == 0


def test_a_serial_port_is_read_through_pyserial_alone(spawn, simulated_files, tmp_path):
    port = spawn("emulate", "cyton", simulated_files[1], "--speed", 20, "--loop").stdout.readline().strip()
    command = ["check", f"--source=cyton:{port}", "--channels=-,-,C3", "--fast", "--duration=3"]
    assert outcomes_of({"check": command}, tmp_path)["check"][0] == 0


def test_the_station_serves_its_page_and_reads_a_headset(hidden_spawn, simulated_runs, tmp_path):
    with Emulator("cyton", simulated_runs[3], loop=True, loopback=True) as emulator:
        source = f"--source=cyton:{emulator.port}", "--channels=-,-,C3"
        station = hidden_spawn(
            "station", tmp_path / "ada", *source, "--listen=127.0.0.1:0", "--silent", "--json"
        )
        url = json.loads(station.stdout.readline())["url"]
        assert b"<html" in fetch(url)
        end_s = time.monotonic() + 120
        while not json.loads(fetch(f"{url}traces"))["traces"].get("C3"):
            assert time.monotonic() < end_s
            time.sleep(0.2)
        station.send_signal(signal.SIGINT)
        assert station.wait(60) == 0
