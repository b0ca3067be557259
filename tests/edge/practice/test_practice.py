import sys
import time

import numpy as np
import pytest
from msgspec.structs import replace

from edge.calibration import Cue, CueEnd, Recorded
from edge.pipeline import open_decoder
from edge.practice import RunScore, TrialScore, practice_schedule, practise
from edge.speech import Voice
from edge.speech.speakers import STREAM_RATE_HZ
from edge.speech.tone import Tone
from firmware_bridge.recordings import read_recording
from tests.edge.questions.helpers import Loudspeaker, PersonSource
from tests.edge.scanning.conftest import blink_model  # noqa: F401


def practice(model, tries=True, path=None, voice=None, runs=1, trials=6, source=None, **options):
    source, events = source or PersonSource(), []
    schedule = practice_schedule(model, runs=runs, trials=trials)
    for event in practise(model, source, path, schedule, voice, seed=1, **options):
        events.append(event)
        if isinstance(event, Cue) and tries:
            source.person.task = None if event.label == "rest" else event.label
        elif isinstance(event, CueEnd):
            source.person.task = None
    return events


def of(kind, events):
    return [event for event in events if isinstance(event, kind)]


def test_each_run_is_scored_and_trying_shows(simulated_model):
    events = practice(simulated_model, runs=2)
    assert [(score.number, score.total) for score in of(RunScore, events)] == [(1, 12), (2, 12)]
    assert sum(score.right for score in of(RunScore, events)) >= 22
    assert sum(score.recognised for score in of(TrialScore, events)) == sum(
        s.right for s in of(RunScore, events)
    )
    assert of(RunScore, practice(simulated_model, tries=False))[0].right <= 8
    assert of(Recorded, events)[0].path == ""


def test_a_movement_is_practised_too(blink_model):  # noqa: F811
    assert of(RunScore, practice(blink_model, trials=3))[0].right == 6


def test_the_feedback_is_the_decoders_and_the_file_holds_the_trials(simulated_model, tmp_path):
    shown = []
    events = practice(simulated_model, path=tmp_path / "p.bdf", trials=2, show=shown.append)
    recording = read_recording(tmp_path / "p.bdf")
    assert [(m[0], m[2]) for m in recording.markers] == [(cue.sample, cue.label) for cue in of(Cue, events)]
    hops = open_decoder(simulated_model).play(recording)
    replayed = dict(
        zip(hops.clock, hops.probabilities[:, simulated_model.classes.index("imagery")], strict=True)
    )
    assert len(shown) == pytest.approx(4 * 4 / simulated_model.hop_s, abs=4)
    assert [each.level for each in shown] == pytest.approx(
        [replayed[round(each.t * 250)] for each in shown], abs=0.01
    )
    assert {(each.label, each.target) for each in shown} == {("rest", 0), ("imagery", 1)}


def test_two_tasks_need_no_rest_and_may_have_any_name(simulated_model):
    model = replace(simulated_model, classes=("T1", "left"), markers={}, switch=None)
    events = practice(model, tries=False, trials=2)
    assert sorted(cue.label for cue in of(Cue, events)) == ["T1", "T1", "left", "left"]
    assert (
        "rises for the movement that you practised as T1 and falls for squeezing your left" in events[1].text
    )


def test_the_tone_sounds_only_in_trials_and_the_score_is_said(simulated_model, tmp_path, monkeypatch):
    speaker, sounded, shown = Loudspeaker(tmp_path, monkeypatch), [], []
    monkeypatch.setattr(Tone, "follow", lambda tone, level: sounded.append(level))
    with Voice() as voice:
        source = PersonSource(alter=lambda t, chunk: voice.wait() and chunk)
        practice(simulated_model, voice=voice, trials=1, source=source, show=shown.append)
    assert 0.9 * len(shown) < len(sounded) < len(shown) and set(sounded) <= {each.level for each in shown}
    assert speaker.said[-2:] == ["The computer recognised 2 of 2.", "We have finished. Thank you."]


def wait_for(condition):
    deadline_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.01)


def test_the_pitch_follows_the_level_without_a_click(tmp_path, monkeypatch):
    heard = tmp_path / "heard"
    heard.touch()
    monkeypatch.setattr("edge.speech.tone.streaming_form", lambda player: ["sh", "-c", f"cat >> {heard}"])
    tone = Tone(list, pytest.fail)
    for level in 0.0, 1.0, 0.5:
        tone.follow(level)
        enough = heard.stat().st_size + STREAM_RATE_HZ // 2
        wait_for(lambda: heard.stat().st_size > enough)  # noqa: B023
    tone.close()
    wave = np.fromfile(heard, "<i2").astype(float)
    rises = np.flatnonzero((wave[:-1] < 0) & (wave[1:] >= 0))
    periods = np.diff(rises)
    steady = [hz for hz in (300, 520, 900, 400) if (abs(periods - STREAM_RATE_HZ / hz) <= 1).sum() > 20]
    assert steady == [300, 520, 900]
    assert abs(np.diff(wave)).max() <= 1.01 * abs(wave).max() * 2 * np.pi * 900 / STREAM_RATE_HZ


def test_a_player_without_streams_plays_notes_and_a_failure_is_told_once(tmp_path):
    notes, once = [], f"import os; os.mkdir({str(tmp_path / 'played')!r})"
    tone = Tone(lambda: [sys.executable, "-c", once], notes.append)
    tone.follow(0.5)
    wait_for(lambda: notes)
    tone.follow(0.5)
    tone.close()
    assert (tmp_path / "played").exists() and len(notes) == 1 and "Check the loudspeaker" in notes[0]


def test_the_command(muswitch, simulated_files, tmp_path):
    model, run = simulated_files
    command = "practise", model, "--source", f"replay:{run}", "--fast", "--silent", "--runs", 1, "--trials", 2
    events = muswitch(*command, "--json", "--record", tmp_path / "p.bdf").events
    assert {"feedback", "cue", "trial_score", "run_score"} <= {event["event"] for event in events}
    assert len(read_recording(tmp_path / "p.bdf").markers) == 4
    assert "of 4 recognised" in muswitch(*command).out
    again = muswitch(*command, "--record", tmp_path / "p.bdf")
    assert again.code == 2 and "exists" in again.err
