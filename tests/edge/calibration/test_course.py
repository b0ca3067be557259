"""Pauses, progress, movements, rest alone, and what ``record`` says to do next."""

import contextlib
import dataclasses
import os
import pty
import shlex
import sys
import threading
import time

import numpy as np
import pytest

from edge.calibration import FREE_REST, Cue, CueEnd, Paused, Progress, Resumed, Schedule, Spoken, calibrate
from edge.calibration.tasks import placement_warning
from edge.commands.record import FEWEST_TRIALS
from edge.events import Quality
from edge.terminal.calibration_view import pause_on_enter
from firmware_bridge.errors import RunError
from firmware_bridge.headsets import HEADSETS
from firmware_bridge.recordings import read_recording
from firmware_bridge.recordings.writer import write_recording
from firmware_bridge.sources import Status
from tests.edge.calibration.test_record import SHORT, cooperate, during_second_trial
from tests.edge.questions.helpers import PersonSource
from trainer.data.preparation import MIN_TRIALS

JAW = dataclasses.replace(Schedule.usual(["jaw"]), runs=1, trials=3, free_rest_s=0)


def of_kind(events, kind):
    return [event for event in events if isinstance(event, kind)]


def replaying(path):
    return "--source", f"replay:{path}", "--fast", "--silent"


def test_a_long_pause_with_the_headset_off_stores_nothing_and_loses_no_trial(tmp_path, monkeypatch):
    monkeypatch.setattr("edge.calibration.protocol.PATIENCE_S", 5.0)
    pause, reads = threading.Event(), iter(range(10_000))

    def taken_off(chunk):
        read = next(reads)
        pause.set() if read < 1000 else pause.clear()
        if read in (500, 501):
            return Status("disconnected" if read == 500 else "streaming")
        return chunk._replace(samples=chunk.samples * 0) if 0 < read < 1000 else chunk

    source, cut_short = during_second_trial(tmp_path, taken_off, length_s=np.inf)
    events = cooperate(source, tmp_path / "day.bdf", pause=pause)
    (paused,), (resumed,) = of_kind(events, Paused), of_kind(events, Resumed)
    recording = read_recording(tmp_path / "day.bdf")
    assert paused.t == resumed.t and recording.breaks == (round(paused.t * 250),)
    assert source.t - recording.duration_s > 99
    assert (events[-1].complete, events[-1].discarded) == (True, 0)
    assert recording.marker_counts() == {"rest": 3, "imagery": 3}
    assert cut_short not in [marker.sample for marker in recording.markers]
    assert not any("disturbed" in event.text for event in of_kind(events, Spoken))


def test_a_stop_ends_a_pause(tmp_path):
    pause, stop = threading.Event(), threading.Event()
    for event in calibrate(PersonSource(), tmp_path / "day.bdf", SHORT, stop=stop, pause=pause):
        if isinstance(event, CueEnd):
            pause.set()
        if isinstance(event, Paused):
            stop.set()
    assert not event.complete and sum(event.trials.values()) == 1


def test_enter_at_a_terminal_pauses_and_goes_on(monkeypatch):
    keyboard, terminal = pty.openpty()
    with os.fdopen(terminal) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        monkeypatch.setattr(os, "tcgetpgrp", lambda descriptor: os.getpgrp() + 1)
        assert pause_on_enter() is None  # a job in the background
        monkeypatch.setattr(os, "tcgetpgrp", lambda descriptor: os.getpgrp())
        pause = pause_on_enter()
        os.write(keyboard, b"\n")
        assert pause.wait(30)
        os.write(keyboard, b"\n")
        deadline_s = time.monotonic() + 30
        while pause.is_set() and time.monotonic() < deadline_s:
            time.sleep(0.01)
        assert not pause.is_set()
        os.close(keyboard)


def test_progress_rises_to_the_end_and_tells_the_time_left(tmp_path):
    schedule = Schedule(("imagery",), runs=2, trials=2, break_s=10, free_rest_s=25)
    events = cooperate(PersonSource(), tmp_path / "day.bdf", schedule)
    steps = of_kind(events, Progress)
    assert (steps[0].done, steps[-1].done, steps[-1].trials, steps[-1].total) == (0, 1, 8, 8)
    assert np.diff([step.done for step in steps]).min() >= 0
    assert [step.left_s for step in steps] == pytest.approx([events[-1].t - step.t for step in steps], abs=5)


def test_a_movement_is_asked_for_and_its_noise_spoils_nothing(tmp_path):
    def clenching(t, chunk):
        noise = np.random.default_rng(0).normal(0, 900, chunk.samples.shape)
        return chunk._replace(samples=chunk.samples + noise) if source.person.task == "jaw" else chunk

    source = PersonSource(alter=clenching)
    events = cooperate(source, tmp_path / "day.bdf", JAW)
    assert (events[-1].trials, events[-1].discarded) == ({"rest": 3, "jaw": 3}, 0)
    assert all(event.ok for event in of_kind(events, Quality))
    spoken = " ".join(event.text for event in of_kind(events, Spoken))
    assert "press your teeth" in spoken and "magine" not in spoken
    assert {cue.seconds for cue in of_kind(events, Cue)} == {3}


def test_a_movement_may_clip_a_small_amplifier_for_a_moment(tmp_path):
    def clipping(t, chunk):
        blink = 1000 if t % 2 < 0.2 and t > 5 else 0
        return chunk._replace(samples=(random.normal(0, 20, chunk.samples.shape) + blink).clip(-400, 400))

    random = np.random.default_rng(0)
    source = PersonSource(alter=clipping)
    source.info = dataclasses.replace(source.info, full_scale=400)
    assert cooperate(source, tmp_path / "day.bdf", JAW)[-1].discarded == 0


@pytest.mark.parametrize(("gain", "advice"), [(0, "flat, no signal"), (100, "noisy")])
def test_a_real_fault_still_stops_a_movement_calibration(tmp_path, gain, advice):
    source = PersonSource(
        alter=lambda t, chunk: chunk._replace(samples=chunk.samples * (gain if t > 8 else 1))
    )
    with pytest.raises(RunError, match=advice):
        cooperate(source, tmp_path / "day.bdf", JAW)


def test_the_headset_helps_to_choose_the_task():
    muse, motor = HEADSETS["muse"].positions, ("C3", "-", "C4")
    assert "blink" in placement_warning(muse, moving=False) and "Fp1" in placement_warning(motor, moving=True)
    fitting = [(muse, True), (motor, False), (("ch1",), True), (("ch1",), False)]
    assert [placement_warning(*case) for case in fitting] == [None] * 4


def test_rest_alone_is_a_minute_without_cues_under_a_dated_name(
    muswitch, simulated_files, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    outcome = muswitch("record", *replaying(simulated_files[1]), "--task", "rest")
    (path,) = tmp_path.glob("rest-2*.bdf")
    assert outcome.out.endswith(f"Next: muswitch recentre MODEL {path.name}\n")
    assert [(m.name, m.length) for m in read_recording(path).markers] == [(FREE_REST, 20 * 250)] * 3


def test_the_suggested_command_replaces_no_model(muswitch, simulated_files, tmp_path):
    (tmp_path / "my day.json").write_text("precious")
    flags = "--runs", 1, "--trials", FEWEST_TRIALS, "--free-rest-s", 0, "-o", tmp_path / "my day.bdf"
    suggested = muswitch("record", *replaying(simulated_files[1]), *flags).out.partition("Next: ")[2]
    assert shlex.split(suggested)[1:] == [
        "train",
        str(tmp_path / "my day.bdf"),
        "-o",
        str(tmp_path / "my day-2.json"),
    ]


def test_each_movement_gets_its_own_suggestion(muswitch, simulated_files, tmp_path):
    flags = "--task", "blink,jaw", "--runs", 1, "--trials", 5, "--free-rest-s", 0, "-o", tmp_path / "day.bdf"
    lines = muswitch("record", *replaying(simulated_files[1]), *flags).out.splitlines()
    assert (
        f"--method movement --classes rest,jaw -o {tmp_path}/day-jaw.json" in lines[-1]
        and "blink" in lines[-2]
    )


def test_too_few_trials_get_no_suggestion_to_train(muswitch, simulated_runs, tmp_path):
    run = simulated_runs[0]
    write_recording(tmp_path / "short.bdf", dataclasses.replace(run, samples=run.samples[:7500], markers=()))
    outcome = muswitch("record", *replaying(tmp_path / "short.bdf"), "-o", tmp_path / "day.bdf")
    assert "too little to train on" in outcome.out and "Next" not in outcome.out
    assert FEWEST_TRIALS == MIN_TRIALS


def test_a_reader_that_has_stopped_does_not_hold_up_the_recording(spawn, simulated_files, tmp_path):
    unread, output = os.pipe()
    os.set_blocking(output, False)
    with contextlib.suppress(BlockingIOError):
        while True:
            os.write(output, bytes(4096))
    os.set_blocking(output, True)
    flags = "--task", "rest", "--free-rest-s", 1, "--silent", "--json", "-o", tmp_path / "rest.bdf"
    process = spawn("record", "--source", f"replay:{simulated_files[1]}", *flags, stdout=output)
    assert process.wait(120) == 0 and read_recording(tmp_path / "rest.bdf").marker_counts() == {FREE_REST: 1}
    os.close(unread)
    os.close(output)
