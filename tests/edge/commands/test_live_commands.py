"""What ``run`` and ``ask`` have in common."""

import os
import signal
import subprocess
import sys

import pytest
from msgspec.structs import replace
from numba.core import event

from edge.model import Caution, save_model
from edge.switch.summary import model_switch_rows
from edge.terminal.signals import stop_signals
from tests.conftest import ROOT

COMMANDS = pytest.mark.parametrize("words", [["run"], ["ask", "--silent", "--count=1"]])


@COMMANDS
def test_a_reader_that_leaves_is_no_failure(spawn, simulated_files, words):
    model, run = simulated_files
    process = spawn(*words, model, f"--source=replay:{run}", "--fast", "--json")
    process.stdout.close()
    assert process.wait(300) == 0 and "Error" not in process.stderr.read()


@COMMANDS
def test_doubts_about_the_model_and_the_signal_are_told(
    muswitch, simulated_model, simulated_files, tmp_path, words
):
    cautions = Caution("eyes", "It may follow the eyes."), Caution("artifacts", "One trial was left out.")
    amplitudes = tuple(size / 4 for size in simulated_model.amplitudes)
    save_model(replace(simulated_model, warnings=cautions, amplitudes=amplitudes), tmp_path / "m.json")
    told = muswitch(*words, tmp_path / "m.json", f"--source=replay:{simulated_files[1]}", "--fast").err
    assert "follow the eyes" in told and "left out" not in told
    assert told.count("the amplitude seen in training") == 1


def test_a_stop_signal_does_not_wait_for_the_compiler():
    with stop_signals() as stop:
        os.kill(os.getpid(), signal.SIGTERM)
    assert stop.is_set()
    with pytest.raises(KeyboardInterrupt), stop_signals(), event.trigger_event("numba:compile"):
        os.kill(os.getpid(), signal.SIGTERM)


def test_quiet_leaves_out_only_the_decisions(muswitch, simulated_files):
    words = "run", simulated_files[0], f"--source=replay:{simulated_files[1]}", "--fast", "--json"
    changes = [e for e in muswitch(*words).events if e["event"] != "decision"]
    assert muswitch(*words, "--quiet").events == changes and any(e["event"] == "press" for e in changes)


@pytest.mark.parametrize("verdict", ["usable", "none"])
def test_ask_is_advised_only_for_a_model_that_it_accepts(simulated_model, verdict):
    model = replace(simulated_model, validation=replace(simulated_model.validation, verdict=verdict))
    for switch in None, replace(model.switch, held_out=replace(model.switch.held_out, hits=0)):
        rows = model_switch_rows(replace(model, switch=switch))
        assert ("muswitch ask" in str(rows)) == (verdict == "usable")


SIGNAL_AT_EACH_LINE = """
import itertools, signal, sys
from edge.terminal.signals import stop_signals

for when in range(40):
    lines = itertools.count()

    def trace(frame, kind, argument):
        if next(lines) == when:
            signal.raise_signal(signal.SIGTERM)
        return trace

    with stop_signals() as stop:
        sys.settrace(trace)
        stop.wait(0.001)
        sys.settrace(None)
    assert stop.is_set() == (next(lines) > when)
"""


def test_a_stop_signal_may_come_at_any_moment_of_a_wait():
    subprocess.run([sys.executable, "-c", SIGNAL_AT_EACH_LINE], cwd=ROOT, check=True, timeout=120)
