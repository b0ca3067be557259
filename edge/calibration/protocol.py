"""The course of a calibration, from the welcome to the free rest. Its time is counted in samples."""

import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from random import Random

from edge.calibration.events import Cue, CueEnd, FreeRest, Pause, Recorded, Run, Spoken
from edge.calibration.schedule import FREE_REST, PAUSE_S, Schedule
from edge.calibration.tape import Tape
from edge.events import Event
from edge.model.schema import IDLE_CLASS
from edge.monitor import POLL_S
from edge.speech import Prompts, Utterance, Voice, load_prompts
from edge.speech.prompts import fill
from edge.speech.script import stop_cue
from firmware_bridge.errors import RunError
from firmware_bridge.files import StrPath
from firmware_bridge.recordings import Marker
from firmware_bridge.recordings.writer import RecordingWriter
from firmware_bridge.sources import Source
from firmware_bridge.sources.replay import ReplaySource

PATIENCE_S = 30.0  # for a good signal, or for any
TASK_TONES = "high", "rising", "falling"

_ELECTRODE_PATIENCE_S = 10.0
_SETTLED_S = 1.0  # of good signal before a cue
_MOST_SPOILED = 10  # trials in a row
_REST_PIECE_S = 20.0  # free rest is marked as it goes, so that an interruption costs little of it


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
    note: Callable[[str], None] = lambda text: None,
) -> Iterator[Event]:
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
        note: Called with whatever went wrong.
    """
    info, prompts = source.info, prompts or (voice.prompts if voice else load_prompts())
    with RecordingWriter(path, info.rate_hz, info.channels, info.unit, info.full_scale) as writer:
        tape = Tape(source, writer)
        course = _Course(tape, schedule or Schedule(), prompts, voice, Random(seed), stop, note)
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


class _Course:
    def __init__(
        self,
        tape: Tape,
        schedule: Schedule,
        prompts: Prompts,
        voice: Voice | None,
        coin: Random,
        stop: threading.Event | None,
        note: Callable[[str], None],
    ) -> None:
        self._tape = tape
        self._schedule = schedule
        self._prompts = prompts
        self._voice = voice
        self._coin = coin
        self._stop = stop or threading.Event()
        self._note = note
        self._held = isinstance(tape.source, ReplaySource) and not tape.source.info.paced
        classes = schedule.classes(prompts)
        self.kept = dict.fromkeys(classes, 0)
        self.complete = False
        self.discarded = 0
        self.rested_s = 0.0
        self._cues = {IDLE_CLASS: Utterance(prompts.cues.rest, "low")} | {
            name: Utterance(prompts.tasks[name].cue, TASK_TONES[i % len(TASK_TONES)])
            for i, name in enumerate(classes[1:])
        }
        if voice:
            voice.prepare(stop_cue(prompts), *self._cues.values())

    def play(self) -> Iterator[Event]:
        schedule, words = self._schedule, self._prompts.record
        yield from self._tell(words.welcome, "attention")
        for number in range(1, schedule.runs + 1):
            if number > 1:
                yield Pause(self._tape.t, schedule.break_s)
                yield from self._tell(words.pause, "end")
                yield from self._pass(schedule.break_s)
            yield from self._explain()
            yield Run(self._tape.t, number, schedule.runs)
            yield from self._tell(fill(words.run, number=number, total=schedule.runs), "attention")
            yield from self._run()
        if schedule.free_rest_s:
            yield from self._free_rest()
        self.complete = True
        yield from self._tell(words.done, "end")

    def _explain(self) -> Iterator[Event]:
        words, tasks = self._prompts.record, self._prompts.tasks
        for name, cue in self._cues.items():
            if name == IDLE_CLASS:
                yield from self._tell(fill(words.rest, cue=cue.text), cue.tones)
            else:
                yield from self._tell(fill(words.task, cue=cue.text, task=tasks[name].imagine), cue.tones)

    def _run(self) -> Iterator[Event]:
        waiting = self._schedule.order(list(self.kept), self._coin)
        total, n_spoiled = len(waiting), 0
        while waiting:
            yield from self._pass(self._coin.uniform(*PAUSE_S))
            yield from self._await_signal()
            label = waiting.pop(0)
            if (yield from self._trial(label, total - len(waiting), total)):
                n_spoiled = 0
                continue
            self.discarded = self.discarded + 1
            n_spoiled = n_spoiled + 1
            if n_spoiled == _MOST_SPOILED:
                raise self._failure(f"The signal broke in {n_spoiled} trials in a row. Run 'muswitch check'.")
            waiting.insert(self._coin.randint(0, len(waiting)), label)
            yield from self._tell(self._prompts.record.repeat, "trouble")

    def _trial(self, label: str, number: int, total: int) -> Generator[Event, None, bool]:
        tape, seconds = self._tape, self._schedule.trial_s
        self._say(self._cues[label])
        yield Cue(tape.t, label, tape.position, seconds, number, total)
        kept = yield from self._mark_if_good(label, seconds)
        self.kept[label] += kept
        self._say(stop_cue(self._prompts))
        yield CueEnd(tape.t, label, kept)
        return kept

    def _free_rest(self) -> Iterator[Event]:
        tape, seconds = self._tape, self._schedule.free_rest_s
        yield from self._tell(self._prompts.record.free_rest, "end")
        yield from self._pass(PAUSE_S[1])
        yield FreeRest(tape.t, seconds)
        end_t = tape.t + seconds
        while end_t - tape.t >= 1:
            piece_s = min(_REST_PIECE_S, end_t - tape.t)
            if (yield from self._mark_if_good(FREE_REST, piece_s)):
                self.rested_s += piece_s
            else:
                yield from self._await_signal()

    def _mark_if_good(self, name: str, seconds: float) -> Generator[Event, None, bool]:
        """The marker is written only once its whole stretch is in, so no interruption can leave a false one."""
        tape = self._tape
        start, length = tape.position, tape.samples(seconds)
        while tape.position < start + length and tape.good_from <= start:
            yield from self._poll(start + length - tape.position)
        if good := tape.good_from <= start:
            tape.writer.mark(Marker(start, length, name))
        return good

    def _await_signal(self) -> Iterator[Event]:
        tape, since_t = self._tape, self._tape.t
        while tape.position - tape.good_from < tape.samples(_SETTLED_S) or not tape.up_to_date:
            if tape.t - since_t > PATIENCE_S:
                raise self._failure(f"The signal was poor for {PATIENCE_S:g} s. Run 'muswitch check'.")
            if tape.t - since_t > _ELECTRODE_PATIENCE_S and (dead := tape.give_up_on_dead_electrodes()):
                self._note(f"Going on without a signal from {', '.join(dead)}. Training cannot use that.")
            yield from self._poll()

    def _pass(self, seconds: float) -> Iterator[Event]:
        tape = self._tape
        end = tape.position + tape.samples(seconds)
        while tape.position < end:
            yield from self._poll(end - tape.position)

    def _tell(self, text: str, tones: str | None) -> Iterator[Event]:
        """Say a sentence to its end. The recording goes on, but a fast replay would run out, and so is held."""
        self._say(Utterance(text, tones, read_out=True))
        yield Spoken(self._tape.t, text)
        while self._voice and not self.complete and not self._voice.wait(POLL_S if self._held else 0):
            if self._held:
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
        if self._tape.quiet_s > PATIENCE_S and not self._held:
            raise self._failure(
                f"The headset sent nothing for {PATIENCE_S:g} s. Check its battery and cable."
            )

    def _check(self) -> None:
        if self._stop.is_set():
            raise _Over
        if self._voice and (failure := self._voice.take_failure()):
            raise self._failure(failure)

    def _failure(self, cause_and_fix: str) -> RunError:
        if not self._tape.position:
            return RunError(f"{cause_and_fix} Nothing was recorded.")
        return RunError(
            f"{cause_and_fix} {self._tape.writer.path} keeps the {sum(self.kept.values())} trials so far. "
            "Record more under another name, and train on both files."
        )
