import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import ROOT

MODEL = ROOT / "tests/stored/version1/auto.json"

# Ctrl-C arrives as that module starts to load, inside a library that would swallow an exception.
INTERRUPTED_AT = """
import contextlib, signal, sys

class Interrupter:
    def find_spec(self, name, path, target=None):
        if name == sys.argv[1]:
            with contextlib.suppress(BaseException):
                signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupter())
from edge.cli import main
sys.exit(main(["inspect", sys.argv[2]]))
"""


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("recenter", "recentre"),
        ("Train", "train"),
        ("chek", "check"),
        ("calibrate", "record"),
        ("help", "--help"),
    ],
)
def test_a_mistyped_command_gets_a_suggestion(muswitch, typed, meant):
    outcome = muswitch(typed)
    assert outcome.code == 2 and f"Did you mean 'muswitch {meant}'?" in outcome.err


def test_a_word_like_no_command_gets_none(muswitch):
    assert muswitch("zzzz").err.endswith("No such command 'zzzz'.\n")


@pytest.mark.parametrize(
    "words",
    ["--channels C3 - C4", "--channels C3, -, C4", "--channels=C3 -,C4", "--channels C3 , - , C4 --json"],
)
def test_a_list_that_the_shell_has_split_is_shown_joined(muswitch, words):
    outcome = muswitch("check", "--source", "cyton:no-port", *words.split())
    assert outcome.code == 2 and outcome.err.endswith("--channels C3,-,C4\n")


def test_a_file_named_like_an_electrode_is_still_a_file(muswitch, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "P1").write_bytes((MODEL.parent / "recording.bdf").read_bytes())
    assert muswitch("inspect", "--channels", "C3", "P1", "--json").json["channels"] == ["C3"]


def test_flags_from_an_unsplit_variable_are_explained(muswitch):
    assert "zsh does not split" in muswitch("check", "--source cyton:no-port --channels C3").err


@pytest.mark.parametrize("module", ["click", "msgspec", "numpy"])
def test_ctrl_c_during_imports_stops_without_a_traceback(module):
    done = subprocess.run(
        [sys.executable, "-c", INTERRUPTED_AT, module, MODEL], cwd=ROOT, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "Stopped.\n")


def test_the_signal_handler_is_left_as_it_was(muswitch):
    before = signal.getsignal(signal.SIGINT)
    assert muswitch("inspect", MODEL).code == 0 and signal.getsignal(signal.SIGINT) is before


def test_a_full_disk_under_the_output_is_named(spawn):
    with Path("/dev/full").open("w") as full:
        process = spawn("--help", stdout=full)
    assert process.wait(60) == 1
    assert process.stderr.read().endswith("The disk is full. Free some space, or use another disk.\n")


def test_a_full_disk_under_a_log_is_not_blamed_on_a_cable(muswitch, monkeypatch):
    monkeypatch.setattr("edge.commands.check.BETWEEN_TAPS_S", 0.1)
    outcome = muswitch("check", "--output", "jsonl:/dev/full")
    assert outcome.code == 1 and "The disk is full" in outcome.err and "cable" not in outcome.err
