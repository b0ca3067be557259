import json
import os
import pty
import signal
import sys
from contextlib import suppress

import msgspec
import pytest
from msgspec.structs import replace

from edge.events import Decision, Press, Release
from edge.model import save_model
from edge.outputs import dispatcher
from edge.profiling.budget import Budget
from edge.terminal import source_flags
from edge.terminal.run_view import JsonView
from tests.edge.switch.conftest import Script, chunks, of, play, with_samples


@pytest.fixture
def run_on(muswitch, monkeypatch, tmp_path, simulated_model, run):
    """``muswitch run`` on a scripted source."""
    monkeypatch.setattr(dispatcher, "LATE_S", 60)
    monkeypatch.setattr(dispatcher, "_CLOSE_S", 60)

    def start(*flags, model=simulated_model, recording=run, items=None):
        save_model(model, tmp_path / "model.json")
        source = Script(recording, chunks(recording) if items is None else items)
        monkeypatch.setattr(source_flags, "open_source", lambda *_, **__: source)
        return muswitch("run", tmp_path / "model.json", "--source", "x", *flags)

    return start


@pytest.fixture
def keyboard(tmp_path):
    (tmp_path / "hidg0").touch()
    return tmp_path / "hidg0"


def test_json_lines_hold_every_event_and_a_log_holds_the_same(run_on, simulated_model, run, tmp_path):
    outcome = run_on("--json", "--output", f"jsonl:{tmp_path}/log")
    assert outcome.events == msgspec.to_builtins(play(simulated_model, run))
    assert {event["event"] for event in outcome.events} == {
        "decision",
        "press",
        "release",
        "quality",
        "source",
    }
    assert (tmp_path / "log").read_text() == outcome.out


def test_plain_lines_when_nobody_watches(run_on):
    out = run_on("--duration", 20).out
    assert "PRESS imagery" in out
    assert "\x1b" not in out
    assert 17 < len(out.splitlines()) < 35


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT, None])
def test_a_held_key_is_released_however_the_run_ends(run_on, simulated_model, run, keyboard, ending):
    def items():
        yield from chunks(run, stop=round(250 * of(Press, play(simulated_model, run))[0].t))
        if ending is None:
            raise OSError("the disk is gone")
        signal.raise_signal(ending)
        yield None
        raise AssertionError("the signal was ignored")

    outcome = run_on("--json", "--output", f"gadget:{keyboard}", "--hold-ms", 0, items=items())
    assert outcome.code == (0 if ending else 1)
    assert json.loads(outcome.out.splitlines()[-1])["reason"] == "exit"
    assert keyboard.read_bytes()[-16:].hex() == "00002c" + "00" * 13


@pytest.mark.parametrize("verdict", ["none", None])
def test_a_model_without_control_streams_but_drives_nothing_unless_forced(
    run_on, simulated_model, keyboard, verdict
):
    validation = verdict and replace(simulated_model.validation, verdict=verdict)
    model = replace(simulated_model, validation=validation)
    outcome = run_on("--json", model=model)
    assert "chance" in outcome.err
    assert len(outcome.events) > 700
    refused = run_on("--output", f"gadget:{keyboard}", model=model)
    assert (refused.code, keyboard.read_bytes()) == (2, b"")
    assert "--force" in refused.err
    assert run_on("--output", f"gadget:{keyboard}", "--force", model=model).code == 0
    assert 0x2C in keyboard.read_bytes()


def test_a_model_without_rest_decides_and_never_presses(run_on, simulated_model, keyboard):
    model = replace(simulated_model, classes=("left", "right"), markers={}, switch=None)
    outcome = run_on("--json", model=model)
    assert {event["event"] for event in outcome.events} == {"decision", "quality", "source"}
    assert "muswitch ask" in outcome.err
    assert run_on("--output", f"gadget:{keyboard}", "--force", model=model).code == 2


def test_another_unit_or_amplitude_is_warned_of(run_on, run):
    assert "amplitude" not in run_on().err
    assert "ADC counts" in run_on(recording=with_samples(run, run.samples, unit="counts")).err
    for scale in 1e-3, 5:
        outcome = run_on(recording=with_samples(run, run.samples * scale, full_scale=None))
        assert outcome.err.count("the amplitude seen in training") == 1


@pytest.mark.parametrize(
    "flags",
    ["--duration nan", "--duration 0", "--budget-ms inf", "--fixed-point --engine float", "--hold-ms -1"],
)
def test_bad_flags(run_on, flags):
    assert run_on(*flags.split()).code == 2


def test_a_headset_that_never_speaks_is_a_failure(run_on):
    outcome = run_on(items=[])
    assert outcome.code == 1
    assert "No signal came" in outcome.err


def test_the_budget_warns_from_three_quarters_but_not_for_a_rare_slow_hop(muswitch, simulated_files):
    def n_warnings(spent_ms):
        budget = Budget(10)
        return sum(bool(budget.spend(i / 16, i / 16 + ms / 1000)) for i, ms in enumerate(spent_ms))

    assert n_warnings([7.4] * 500) == n_warnings(([50] + [1] * 49) * 10) == 0
    assert n_warnings([7.6] * 500) == 1
    assert n_warnings([7.6] * 16 * 150) == 3
    model, recording = simulated_files
    outcome = muswitch("run", model, "--source", f"replay:{recording}", "--fast", "--budget-ms", 1e-6)
    assert (outcome.code, "75 %" in outcome.err) == (0, True)


def test_a_reader_that_stops_gets_no_backlog_but_does_get_the_release(monkeypatch, capsys):
    reading, writing = os.pipe()
    with os.fdopen(writing, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        view = JsonView(lambda: False)
        for t in range(5000):
            view.show([Decision(t, "rest", {"rest": 1.0})])
        view.show([Press(5000, "hand")])
        view.show([Release(5001, "hand")])
        before = os.read(reading, 1 << 20).splitlines()
        view.show([Decision(5002, "rest", {"rest": 1.0})])
    assert [json.loads(line)["t"] for line in before] == list(range(len(before)))
    assert [json.loads(line)["t"] for line in os.read(reading, 1 << 20).splitlines()] == [5001, 5002]
    assert capsys.readouterr().err.count("Nothing reads the output") == 1
    os.close(reading)


def test_a_fast_replay_waits_for_its_reader_and_still_stops(spawn, simulated_files):
    model, recording = simulated_files
    process = spawn("run", model, "--source", f"replay:{recording}", "--fast", "--json")
    times = [json.loads(process.stdout.readline())["t"] for _ in range(600)][2:]
    assert times[-1] - times[0] >= 30
    process.terminate()
    assert process.wait(60) == 0


def test_the_live_view_on_a_terminal(spawn, simulated_files):
    (model, recording), (screen, terminal) = simulated_files, pty.openpty()
    flags = "--source", f"replay:{recording}", "--fast", "--duration", 30
    process = spawn("run", model, *flags, stdout=terminal, env=os.environ | {"TERM": "xterm"})
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while data := os.read(screen, 4096):
            shown += data
    os.close(screen)
    assert process.wait(60) == 0
    last = shown.decode().rpartition("Switch")[2]
    assert all(words in last for words in ("stopped", "the last at", "imagery", "%", "0:00:30"))
