"""The course of a calibration, from the welcome to the free rest. Its time is counted in samples."""

import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from random import Random

from edge.calibration.events import (
    Cue,
    CueEnd,
    FreeRest,
    Pause,
    Paused,
    Progress,
    Recorded,
    Resumed,
    Run,
    Spoken,
)
from edge.calibration.schedule import FREE_REST, PAUSE_S, Schedule
from edge.calibration.script import TASK_TONES, Script
from edge.calibration.tape import Tape
from edge.events import Event
from edge.monitor import POLL_S
from edge.quality.watch import Allowance
from edge.speech import Prompts, Utterance, Voice, load_prompts
from edge.speech.prompts import fill
from edge.speech.script import stop_cue
from firmware_bridge.errors import RunError
from firmware_bridge.files import StrPath
from firmware_bridge.recordings import Marker
from firmware_bridge.recordings.writer import RecordingWriter
from firmware_bridge.sources import Source

__all__ = ["PATIENCE_S", "TASK_TONES", "CutShort", "calibrate"]

PATIENCE_S = 30.0  # for a good signal, or for any

_ELECTRODE_PATIENCE_S = 10.0
_SETTLED_S = 1.0  # of good signal before a cue
_MOST_SPOILED = 10  # trials in a row
_REST_PIECE_S = 20.0  # free rest is marked as it goes, so that an interruption costs little of it
_LEAST_PIECE_S = 5.0
_CONTACT_FIX = "Check each electrode's contact, and bring the receiver closer to the headset."


class CutShort(RunError):
    """A failure after some trials were kept. ``cause_and_fix`` is the message without what to do with the file."""

    def __init__(self, cause_and_fix: str, about_the_file: str) -> None:
        super().__init__(f"{cause_and_fix} {about_the_file}")
        self.cause_and_fix = cause_and_fix


class _Over(Exception):
    """The replay has ended, or the user has had enough."""


def calibrate(
    source: Source,
    path: StrPath,
    schedule: Schedule | None = None,
    voice: Voice | None = None,
    *,
    prompts: Prompts | None = None,
    seed: int | None = None,
    stop: threading.Event | None = None,
    pause: threading.Event | None = None,
    note: Callable[[str], None] = lambda text: None,
) -> Generator[Event, None, None]:
    """Record to ``path`` while the events are iterated over.

    Whatever ends it, the file keeps every sample and every finished trial.

    Args:
        source: An open source.
        path: A new BDF or EDF file.
        schedule: The tasks, and how many runs and trials.
        voice: Speaks the cues. Without one nothing is spoken.
        prompts: The words to use. By default the voice's, or the English ones.
        seed: Makes the order of trials predictable, which is only for tests.
        stop: Setting it ends the calibration early.
        pause: While it is set, nothing is cued or stored, and the headset may be taken off. A trial that it
            cuts short comes again.
        note: Called with whatever went wrong.
    """
    info = source.info
    schedule = schedule or Schedule()
    prompts = prompts or (voice.prompts if voice else load_prompts())
    with RecordingWriter(
        path, info.rate_hz, info.channels, info.unit, info.full_scale, info.inputs
    ) as writer:
        tape = Tape(source, writer, _allowance(schedule) if schedule.is_movement(prompts) else None)
        course = _Course(tape, schedule, prompts, voice, Random(seed), stop, pause, note)
        try:
            with suppress(_Over):
                yield from course.play()
        finally:
            if voice and not course.complete:  # or the person would go on waiting for the next cue
                voice.hush()
                voice.say(Utterance(prompts.record.stopped, "end"))
    yield Recorded(
        tape.t, str(path), course.complete, course.kept, course.discarded, course.rested_s, writer.n_clipped
    )


def _allowance(schedule: Schedule) -> Allowance:
    """Generous, since the size of this person's movement is not yet known. It may fill a trial, and then fade."""
    return Allowance(ratio=100, duration_s=schedule.trial_s + 1, clipped_s=0.5)


class _Course:
    def __init__(
        self,
        tape: Tape,
        schedule: Schedule,
        prompts: Prompts,
        voice: Voice | None,
        coin: Random,
        stop: threading.Event | None,
        pause: threading.Event | None,
        note: Callable[[str], None],
    ) -> None:
        self._tape = tape
        self._schedule = schedule
        self._prompts = prompts
        self._voice = voice
        self._coin = coin
        self._stop = stop or threading.Event()
        self._pause = pause or threading.Event()
        self._note = note
        self._held = tape.source.replayed and not tape.source.info.paced
        self._script = Script(schedule, prompts)
        self._timed_s = 0.0  # of the breaks and the free rest, so far
        self.kept = dict.fromkeys(self._script.cues, 0)
        self.complete = False
        self.discarded = 0
        self.rested_s = 0.0
        if voice:
            voice.prepare(stop_cue(prompts), *self._script.cues.values())

    def play(self) -> Iterator[Event]:
        schedule = self._schedule
        words = self._prompts.record
        yield self._progress()
        if schedule.runs:
            yield from self._tell(self._script.welcome, "attention")
        for number in range(1, schedule.runs + 1):
            if number > 1:
                yield from self._break()
            for name, explanation in self._script.explanations.items():
                yield from self._tell(explanation, self._script.cues[name].tones)
            yield Run(self._tape.t, number, schedule.runs)
            yield from self._tell(fill(words.run, number=number, total=schedule.runs), "attention")
            yield from self._run()
        if schedule.free_rest_s:
            yield from self._free_rest()
        self.complete = True
        yield self._progress()
        yield from self._tell(words.done, "end")

    def _progress(self, more_s: float = 0.0) -> Progress:
        schedule = self._schedule
        n_kept = sum(self.kept.values())
        done_s = n_kept * schedule.cue_to_cue_s + self._timed_s + more_s
        done = 1.0 if self.complete else min(1.0, done_s / schedule.duration_s)
        return Progress(self._tape.t, done, (1 - done) * schedule.duration_s, n_kept, schedule.n_trials)

    def _break(self) -> Iterator[Event]:
        left_s = self._schedule.break_s
        yield Pause(self._tape.t, left_s)
        yield from self._tell(self._prompts.record.pause, "end")
        while step_s := min(left_s, 1.0):
            yield from self._pass(step_s)
            left_s -= step_s
            self._timed_s += step_s
            yield self._progress()

    def _run(self) -> Iterator[Event]:
        waiting = self._schedule.order(list(self.kept), self._coin)
        total = len(waiting)
        n_spoiled = 0
        while waiting:
            yield from self._pass(self._coin.uniform(*self._schedule.pause_s))
            yield from self._await_signal()
            label = waiting.pop(0)
            if (yield from self._trial(label, total - len(waiting), total)):
                n_spoiled = 0
                yield self._progress()
                continue
            waiting.insert(self._coin.randint(0, len(waiting)), label)
            if self._pause.is_set():
                continue
            self.discarded += 1
            n_spoiled += 1
            if n_spoiled == _MOST_SPOILED:
                raise self._poor_signal(f"The signal broke in {n_spoiled} trials in a row.")
            yield from self._tell(self._prompts.record.repeat, "trouble")

    def _trial(self, label: str, number: int, total: int) -> Generator[Event, None, bool]:
        tape = self._tape
        seconds = self._schedule.trial_s
        self._say(self._script.cues[label])
        yield Cue(tape.t, label, tape.position, seconds, number, total)
        start = tape.position
        kept = yield from self._stays_good(start, start + tape.samples(seconds))
        if kept:  # only now, so that no interruption can leave a false marker
            tape.writer.mark(Marker(start, tape.samples(seconds), label))
            self.kept[label] += 1
        self._say(stop_cue(self._prompts))
        yield CueEnd(tape.t, label, kept)
        return kept

    def _free_rest(self) -> Iterator[Event]:
        tape = self._tape
        seconds = self._schedule.free_rest_s
        yield from self._tell(self._prompts.record.free_rest, "end")
        yield from self._pass(PAUSE_S[1])
        yield FreeRest(tape.t, seconds)
        end_t = tape.t + seconds
        while end_t - tape.t >= 1:
            start_t = tape.t
            if not (yield from self._rest_piece(min(_REST_PIECE_S, end_t - tape.t))):
                yield from self._await_signal()
            self._timed_s += tape.t - start_t

    def _rest_piece(self, seconds: float) -> Generator[Event, None, bool]:
        """Marks as many whole seconds as stay good, and says whether all did."""
        tape = self._tape
        start = self._tape.position
        good_s = 0.0
        while good_s < seconds:
            next_s = min(good_s + 1, seconds)
            if not (yield from self._stays_good(start, start + tape.samples(next_s))):
                break
            good_s = next_s
            yield self._progress(good_s)
        if good_s >= min(seconds, _LEAST_PIECE_S):
            tape.writer.mark(Marker(start, tape.samples(good_s), FREE_REST))
            self.rested_s += good_s
        return good_s == seconds

    def _stays_good(self, start: int, stop: int) -> Generator[Event, None, bool]:
        """Take in the samples up to ``stop``, unless the signal goes bad or the carer pauses."""
        tape = self._tape
        while tape.position < stop and tape.good_from <= start:
            if self._pause.is_set():
                return False
            yield from self._poll(stop - tape.position)
        return tape.good_from <= start

    def _await_signal(self) -> Iterator[Event]:
        tape = self._tape
        since_t = self._tape.t
        while self._pause.is_set() or not self._is_settled():
            if (yield from self._sit_out_pause()):
                yield from self._pass(PAUSE_S[0])
                since_t = tape.t
            if tape.t - since_t > PATIENCE_S:
                raise self._poor_signal(f"The signal was poor for {PATIENCE_S:g} s.")
            if tape.t - since_t > _ELECTRODE_PATIENCE_S and (dead := tape.give_up_on_dead_electrodes()):
                self._note(f"Going on without a signal from {', '.join(dead)}. Training cannot use that.")
            yield from self._poll()

    def _is_settled(self) -> bool:
        tape = self._tape
        return tape.position - tape.good_from >= tape.samples(_SETTLED_S) and tape.up_to_date

    def _pass(self, seconds: float) -> Iterator[Event]:
        tape = self._tape
        end = tape.position + tape.samples(seconds)
        while tape.position < end:
            if (yield from self._sit_out_pause()):
                end = tape.position + tape.samples(seconds)
            yield from self._poll(end - tape.position)

    def _sit_out_pause(self) -> Generator[Event, None, bool]:
        """Wait for as long as the carer pauses, with or without a signal. Says whether there was a pause."""
        if not self._pause.is_set():
            return False
        tape = self._tape
        words = self._prompts.record
        if self._voice:
            self._voice.hush()
        self._say(Utterance(words.paused, "end"))
        yield Paused(tape.t)
        yield Spoken(tape.t, words.paused)
        tape.pause()
        while self._pause.is_set():
            if self._held:
                self._check()
                time.sleep(POLL_S)
            else:
                yield from self._poll()
        tape.resume()
        yield Resumed(tape.t)
        yield from self._tell(words.resumed, "attention")
        return True

    def _tell(self, text: str, tones: str | None) -> Iterator[Event]:
        """Say a sentence to its end. The recording goes on, but a fast replay would run out, and so is held."""
        self._say(Utterance(text, tones, read_out=True))
        yield Spoken(self._tape.t, text)
        while self._voice and not self.complete and not self._voice.wait(POLL_S if self._held else 0):
            if (yield from self._sit_out_pause()):
                yield from self._tell(text, tones)
            elif self._held:
                self._check()
            else:
                yield from self._poll()

    def _say(self, utterance: Utterance) -> None:
        if self._voice:
            self._voice.say(utterance)

    def _poll(self, wanted: int | None = None) -> Iterator[Event]:
        self._check()
        yield from self._tape.poll(wanted)
        if self._tape.ended:
            raise _Over
        if self._tape.quiet_s > PATIENCE_S and not (self._held or self._tape.paused):
            raise self._failure(
                f"The headset sent nothing for {PATIENCE_S:g} s. Check its battery and cable."
            )

    def _check(self) -> None:
        if self._stop.is_set():
            raise _Over
        if self._voice and (failure := self._voice.take_failure()):
            raise self._failure(failure)

    def _poor_signal(self, cause: str) -> RunError:
        return self._failure(f"{cause} {self._tape.advice or _CONTACT_FIX}")

    def _failure(self, cause_and_fix: str) -> RunError:
        if not self._tape.position:
            return RunError(f"{cause_and_fix} Nothing was recorded.")
        if not any(self.kept.values()):
            return RunError(f"{cause_and_fix} Then start again.")
        return CutShort(
            cause_and_fix,
            f"{self._tape.writer.path} keeps the {sum(self.kept.values())} trials so far. "
            "Record more under another name, and train on both files.",
        )
