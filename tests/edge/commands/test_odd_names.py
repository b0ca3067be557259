import io
import json
import os
import sys
from dataclasses import replace

import pytest

from edge.terminal.console import print_json, print_table
from firmware_bridge.files import readable_name, write_atomically
from firmware_bridge.recordings import Marker
from firmware_bridge.recordings.writer import write_recording


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_names_outside_the_terminals_encoding_are_printed(encoding, spawn, simulated_runs, tmp_path):
    write_recording(tmp_path / "a.bdf", replace(simulated_runs[0], markers=(Marker(0, 0, "手 🖐"),)))
    options = {"env": os.environ | {"PYTHONIOENCODING": encoding}, "errors": "replace"}
    as_json, in_words = (spawn("inspect", tmp_path / "a.bdf", *flag, **options) for flag in (["--json"], []))
    assert json.loads(as_json.communicate()[0])["markers"] == {"手 🖐": 1}
    assert "Markers" in in_words.communicate()[0] and in_words.returncode == 0


def test_a_file_name_that_is_not_utf8_can_be_stored_and_printed(capsys):
    name = os.fsdecode(b"caf\xe9.edf")
    assert readable_name(name) == "caf\N{REPLACEMENT CHARACTER}.edf"
    print_json({"path": name})
    assert json.loads(capsys.readouterr().out) == {"path": name}


def test_the_longest_file_name_can_be_written(tmp_path):
    write_atomically(tmp_path / ("x" * 255), b"whole")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"whole"]


def test_inspect_does_not_wait_on_a_pipe(spawn, tmp_path):
    os.mkfifo(tmp_path / "a.edf")
    assert "not an ordinary file" in spawn("inspect", tmp_path / "a.edf").communicate(timeout=120)[1]


@pytest.mark.parametrize("flags", [["--json"], []])
def test_a_closed_standard_output_is_no_crash(flags, muswitch, simulated_files, monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    assert muswitch("inspect", simulated_files[1], *flags).code == 0


def test_on_a_terminal_a_table_keeps_its_own_styles_but_not_those_of_a_name(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stdout", terminal)
    monkeypatch.setenv("TERM", "xterm")
    print_table([("\x1b[2J",)], ("Electrode",))
    assert terminal.getvalue().splitlines() == ["\x1b[1mElectrode\x1b[0m", "?[2J"]
