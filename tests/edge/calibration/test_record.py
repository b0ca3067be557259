import json
import signal
import threading
import time
from itertools import groupby

import mne
import numpy as np
import pytest

from edge.calibration import FREE_REST, Cue, CueEnd, Schedule, calibrate
from firmware_bridge.emulation.emulator import Emulator
from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.errors import RunError
from firmware_bridge.recordings import read_recording
from firmware_bridge.sources import Status
from tests.edge.questions.helpers import Loudspeaker, PersonSource

SHORT = Schedule(("imagery",), runs=1, trials=3, free_rest_s=0)


def cooperate(source, path, schedule=SHORT, **options):
    events = []
    for event in calibrate(source, path, schedule, seed=0, **options):
        events.append(event)
        if isinstance(event, Cue | CueEnd):
            source.person.task = event.label if isinstance(event, Cue) else None
    return events


def during_second_trial(tmp_path, fault, length_s=0.3):
    """A source with ``fault(chunk)`` from 2 s into the second trial, and that trial's first sample."""
    cue = [event for event in cooperate(PersonSource(), tmp_path / "dry.bdf") if isinstance(event, Cue)][1]
    return PersonSource(
        alter=lambda t, chunk: fault(chunk) if 0 < t - cue.t - 2 < length_s else chunk
    ), cue.sample


def test_what_it_records_trains_with_no_flags(muswitch, tmp_path):
    schedule = Schedule(("imagery",), runs=2, trials=10, break_s=5, free_rest_s=30)
    events = cooperate(PersonSource(), tmp_path / "day.bdf", schedule)
    assert (events[-1].complete, events[-1].trials) == (True, {"rest": 20, "imagery": 20})
    labels = [event.label for event in events if isinstance(event, Cue)]
    assert (
        max(len(list(streak)) for _, streak in groupby(labels[:20])) in (2, 3, 4)
        and labels[:20] != labels[20:]
    )
    assert (
        sum(m.length for m in read_recording(tmp_path / "day.bdf").markers if m.name == FREE_REST) == 30 * 250
    )

    found = muswitch("train", tmp_path / "day.bdf", "-o", tmp_path / "model.json", "--json").json
    assert sorted(found["classes"]) == ["imagery", "rest"] and "C3" in found["electrodes"]
    assert (found["validation"]["verdict"], found["validation"]["n_trials"]) == ("usable", 40)


@pytest.mark.parametrize("suffix", [".bdf", ".edf"])
def test_mne_finds_each_marker_on_the_sample_of_its_cue(muswitch, simulated_files, tmp_path, suffix):
    path, flags = (
        tmp_path / f"day{suffix}",
        ("--task", "hand,Feet", "--channels", "C3,-,C4", "--fast", "--silent"),
    )
    events = muswitch(
        "record", "--source", f"replay:{simulated_files[1]}", "-o", path, *flags, "--json"
    ).events
    cues = [event for event in events if event["event"] == "cue"]
    n_kept = sum(events[-1]["trials"].values())
    assert not events[-1]["complete"] and len(cues) - n_kept in (0, 1) and n_kept > 15

    raw = mne.io.read_raw(path, verbose="error")
    marked = [mark for mark in raw.annotations if mark["description"] in ("rest", "hand", "feet")]
    found = [(round(mark["onset"] * 250), mark["duration"], mark["description"]) for mark in marked]
    assert found == [(cue["sample"], 4.0, cue["label"]) for cue in cues[:n_kept]]
    played = read_recording(simulated_files[1]).pick(["C3", "C4"]).samples
    assert raw.ch_names == ["C3", "C4"]
    np.testing.assert_allclose(raw.get_data(units="uV").T[: len(played)], played, atol=0.3)


@pytest.mark.parametrize(
    "fault",
    [
        lambda chunk: chunk._replace(lost=3),
        lambda chunk: chunk._replace(samples=chunk.samples * [1, 1, 0, 1, 1, 1, 1, 1]),
        lambda chunk: chunk._replace(
            samples=chunk.samples + np.random.default_rng(0).normal(0, 900, (25, 8))
        ),
    ],
    ids=["lost samples", "a flat electrode", "noise everywhere"],
)
def test_a_disturbed_trial_has_no_marker_and_comes_again(tmp_path, fault):
    source, spoiled = during_second_trial(tmp_path, fault)
    recorded = cooperate(source, tmp_path / "day.bdf")[-1]
    recording = read_recording(tmp_path / "day.bdf")
    assert recorded.discarded == 1 and recording.marker_counts() == recorded.trials == {
        "rest": 3,
        "imagery": 3,
    }
    assert not [m for m in recording.markers if m.sample <= spoiled + 600 < m.sample + m.length]


def test_a_pulled_cable_keeps_every_sample_and_finished_trial(tmp_path, monkeypatch):
    def pull(chunk):
        monkeypatch.setattr("edge.calibration.protocol.PATIENCE_S", 0.1)
        time.sleep(0.01)
        return Status("disconnected")

    source, spoiled = during_second_trial(tmp_path, pull, length_s=np.inf)
    with pytest.raises(RunError, match=r"sent nothing.*keeps the 1 trials"):
        cooperate(source, tmp_path / "day.bdf")
    recording = read_recording(tmp_path / "day.bdf")
    assert len(recording.markers) == 1 and len(recording.samples) == pytest.approx(spoiled + 500, abs=25)


def test_a_stop_leaves_no_marker_on_the_unfinished_trial(tmp_path):
    stop = threading.Event()
    source, _ = during_second_trial(tmp_path, lambda chunk: stop.set() or chunk)
    recorded = cooperate(source, tmp_path / "day.bdf", stop=stop)[-1]
    assert not recorded.complete and len(read_recording(tmp_path / "day.bdf").markers) == 1


def test_one_dead_electrode_is_reported_and_all_dead_is_a_failure(tmp_path):
    def keeping(alive):
        return PersonSource(alter=lambda t, chunk: chunk._replace(samples=chunk.samples * alive))

    notes = []
    assert cooperate(keeping([0] + [1] * 7), tmp_path / "one.bdf", note=notes.append)[-1].complete
    assert len(notes) == 1 and "Fp1" in notes[0]
    with pytest.raises(RunError, match="signal was poor"):
        cooperate(keeping(0), tmp_path / "all.bdf")


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_recording_from_the_serial_line_opens(spawn, tmp_path, how):
    person = SimulatedPerson()
    with Emulator("cyton", person.samples, speed=30) as emulator:
        flags = "--channels", ",".join(person.channels), "--fast", "--silent", "--json"
        process = spawn("record", "--source", f"cyton:{emulator.port}", "-o", tmp_path / "day.bdf", *flags)
        cues = (event for event in map(json.loads, process.stdout) if event["event"] == "cue")
        first, _, third = next(cues), next(cues), next(cues)
        process.send_signal(how)
        assert process.wait(60) == (0 if how == signal.SIGINT else -how)
    raw = mne.io.read_raw(tmp_path / "day.bdf", verbose="error")
    assert raw.times[-1] > third["t"] - 1 and raw.annotations[0]["onset"] == pytest.approx(first["t"])


def test_it_is_all_spoken(muswitch, simulated_files, tmp_path, monkeypatch):
    speaker = Loudspeaker(tmp_path, monkeypatch)
    flags = (
        "--fast",
        "--runs",
        2,
        "--trials",
        1,
        "--break-s",
        1,
        "--free-rest-s",
        5,
        "--task",
        "feet",
        "--json",
    )
    events = muswitch(
        "record", "--source", f"replay:{simulated_files[1]}", "-o", tmp_path / "a.bdf", *flags
    ).events
    sentences = [event["text"] for event in events if event["event"] == "spoken"]
    assert speaker.said[-len(sentences) :] == sentences and "both feet" in sentences[2]
    assert len(speaker.played) == len(sentences) + 2 * 4


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "never overwritten"),
        (["--task", "elbow"], "Name one or more of hand"),
        (["--task", "hand,blink"], "or else of blink"),
        (["--task", "rest", "--free-rest-s", "0"], "nothing to record"),
        (["--trial-s", "nan"], "3 to 8"),
    ],
)
def test_bad_input_is_refused_before_the_headset_is_opened(muswitch, tmp_path, flags, cause):
    (path := tmp_path / "day.bdf").write_text("precious")
    outcome = muswitch("record", "--source", f"cyton:{tmp_path}/port", "-o", path, "--silent", *flags)
    assert outcome.code == 2 and cause in outcome.err and path.read_text() == "precious"
