"""A small seeded run of tools/evaluation/faults.py, and a fault or two through the whole program on a real port."""

import json
from collections import Counter

import pytest

from firmware_bridge.emulation.emulator import Emulator
from firmware_bridge.sources.pace import Pace
from tools.evaluation import faults


def totals(tallies):
    return sum((tally.counts for tally in tallies.values()), Counter())


@pytest.mark.parametrize("protocol", ["cyton", "thinkgear"])
def test_no_fault_crashes_hangs_or_presses_and_the_switch_always_comes_back(simulated_runs, protocol):
    model = faults.train_for(protocol, simulated_runs[:2], "rest,imagery")
    tallies = faults.campaign(protocol, model, simulated_runs[3], 28, seed=0)
    counts = totals(tallies)
    assert (counts["faults"], counts["crashes"], counts["hangs"], counts["stray"]) == (28, 0, 0, 0)
    assert all(len(tallies[kind].recoveries_s) == 2 for kind in faults.LENGTHS_S)
    assert counts["matched"] > 0, "the switch must be working between the faults"


def test_without_the_rate_check_the_same_count_finds_stray_presses(
    simulated_model, simulated_runs, monkeypatch
):
    monkeypatch.setattr(faults, "LENGTHS_S", {"fast": (2, 3)})
    monkeypatch.setattr(Pace, "count", lambda *arguments: None)
    assert totals(faults.campaign("cyton", simulated_model, simulated_runs[3], 8, seed=0))["stray"] > 0


def test_run_outlives_a_pulled_cable(spawn, simulated_files, simulated_runs, tmp_path):
    run, link = simulated_runs[3], tmp_path / "headset"
    with Emulator("cyton", run, link=link, loop=True) as emulator:
        flags = "--source", f"cyton:{link}", "--channels", ",".join(run.channels), "--json"
        process = spawn("run", simulated_files[0], *flags)
        events = map(json.loads, process.stdout)
        next(event for event in events if event["event"] == "decision")
        emulator.inject("vanish", 1.0)
        lost = next(event for event in events if event.get("state") == "disconnected")
        resumed = next(event for event in events if event["event"] == "decision")
        process.terminate()
        assert process.wait(60) == 0
    assert "Plug" in lost["message"]
    assert resumed["t"] > lost["t"] + 3, "the gap and a clean window lie between them"
