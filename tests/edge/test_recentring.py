"""Re-centring from a live source. test_drift.py has what it does to a model."""

import dataclasses
import threading

import numpy as np
import pytest
from msgspec.structs import replace

from edge.calibration import Progress
from edge.model import load_model, save_model
from edge.recentring import Recentred, recentre, recentre_live
from firmware_bridge.emulation.emulator import Emulator
from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Recording
from firmware_bridge.recordings.writer import write_recording
from firmware_bridge.sources.replay import ReplaySource, wire
from tests.edge.questions.helpers import PersonSource


def louder(gain):
    return PersonSource(
        SimulatedPerson(seed=1), lambda t, chunk: chunk._replace(samples=chunk.samples * gain)
    )


def test_a_live_minute_finds_a_change_of_gain(simulated_model):
    *events, usual = recentre_live(simulated_model, louder(1))
    *_, doubled = recentre_live(simulated_model, louder(2))
    assert 55 < usual.rest_s < 60 and usual.doubts == doubled.doubts == ()
    np.testing.assert_allclose(np.subtract(doubled.moved, usual.moved), np.log(4), atol=0.01)
    assert [event.done for event in events if isinstance(event, Progress)][-1] == 1


def test_the_trials_in_a_replay_are_not_taken_for_rest(simulated_model, simulated_runs):
    *_, live = recentre_live(simulated_model, ReplaySource(simulated_runs[3], fast=True), seconds=600)
    recorded = recentre(simulated_model, simulated_runs[3])
    assert recorded.rest_s - 5 < live.rest_s <= recorded.rest_s
    np.testing.assert_allclose(live.moved, recorded.moved, atol=0.1)


def test_a_stop_gives_no_model(simulated_model):
    stop, items = threading.Event(), []
    for item in recentre_live(simulated_model, louder(1), stop=stop):
        items.append(item)
        if isinstance(item, Progress) and item.done > 0.8:
            stop.set()
    assert stop.is_set() and not any(isinstance(item, Recentred) for item in items)


def test_what_cannot_work_is_refused_before_the_person_rests(simulated_model):
    source = louder(1)
    with pytest.raises(InputError, match="needs no re-centring"):
        next(recentre_live(replace(simulated_model, method="movement", drift=None), source))
    source.info = dataclasses.replace(source.info, channels=tuple("abcdefgh"))
    with pytest.raises(InputError, match="has no electrode"):
        next(recentre_live(simulated_model, source))
    assert source.t == 0


def test_the_command_needs_only_the_port_and_keeps_the_model_before(muswitch, simulated_model, tmp_path):
    person, path = SimulatedPerson(seed=1), tmp_path / "model.json"
    wired = replace(
        simulated_model, inputs=tuple(person.channels.index(n) + 1 for n in simulated_model.electrodes)
    )
    save_model(wired, path)
    with Emulator("cyton", person.samples, speed=30) as emulator:
        flags = "--fast", "--silent", "--duration", 15, "--json"
        found = muswitch("recentre", path, "--source", f"cyton:{emulator.port}", *flags).json
    assert load_model(found["previous"]) == wired != load_model(path)
    np.testing.assert_allclose(found["moved"], 0, atol=0.7)


def test_rest_that_is_missing_doubled_or_too_short_changes_nothing(
    muswitch, simulated_files, simulated_runs, tmp_path
):
    model, short = simulated_files[0], tmp_path / "short.bdf"
    write_recording(
        short, dataclasses.replace(simulated_runs[0], samples=simulated_runs[0].samples[:500], markers=())
    )
    source = "--source", f"replay:{short}", "--fast", "--silent"
    for words, cause in (
        ((), "in one way"),
        ((short, *source), "in one way"),
        (source, "before the rest began"),
    ):
        outcome = muswitch("recentre", model, *words, "-o", tmp_path / "new.json")
        assert outcome.code == 2 and cause in outcome.err and not (tmp_path / "new.json").exists()


def test_wiring_is_learnt_if_unknown_and_otherwise_changed_only_on_request(
    muswitch, simulated_model, tmp_path
):
    path, channels = tmp_path / "model.json", simulated_model.electrodes
    save_model(simulated_model, path)

    def wiring_after(board, *flags):
        played = wire(
            Recording(SimulatedPerson(seed=1).samples(7500), 250.0, SimulatedPerson().channels), board
        )
        with Emulator("cyton", played, speed=30, loop=True) as emulator:
            source = "--source", f"cyton:{emulator.port}", f"--channels={','.join(board)}", "--fast"
            assert muswitch("recentre", path, *source, "--silent", "--duration", 15, *flags).code == 0
        return load_model(path).wiring

    assert wiring_after(channels) == channels
    assert wiring_after(("-", *channels)) == channels
    assert wiring_after(("-", *channels), "--rewired") == ("-", *channels)


def test_recorded_rest_is_held_against_the_wiring_or_takes_it(muswitch, simulated_model, tmp_path):
    path = tmp_path / "model.json"
    person = SimulatedPerson(seed=1)
    inputs = tuple(range(1, 9))
    rest = Recording(person.samples(7500), 250.0, person.channels, inputs=inputs)
    wired = replace(simulated_model, inputs=rest.inputs_of(simulated_model.electrodes))

    def recentred_on(name, *flags, **changes):
        save_model(wired, path)
        write_recording(tmp_path / f"{name}.bdf", dataclasses.replace(rest, **changes))
        outcome = muswitch("recentre", path, tmp_path / f"{name}.bdf", *flags)
        return load_model(path), "--rewired" in outcome.err

    named, warned = recentred_on("named")
    assert named != wired and not warned
    assert recentred_on("bare", channels=tuple(f"ch{number}" for number in inputs)) == (named, False)
    assert recentred_on("moved", inputs=inputs[::-1]) == (named, True)
    rewired, warned = recentred_on("for good", "--rewired", inputs=inputs[::-1])
    assert rewired.inputs == tuple(9 - number for number in wired.inputs) and not warned


def test_rewired_without_the_wiring_is_refused_before_the_person_rests(muswitch, simulated_files):
    outcome = muswitch("recentre", simulated_files[0], "--source", "cyton:absent", "--rewired")
    assert outcome.code == 2 and "--rewired needs the new wiring" in outcome.err
