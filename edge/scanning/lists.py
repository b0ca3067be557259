"""Scanning one list. Its time is counted in samples, and it stands still while the signal is bad."""

import math
import threading
import time
from collections.abc import Callable, Generator, Sequence
from typing import TypeVar

from edge.events import Decision, Event, Press, Quality, SourceEvent
from edge.monitor import POLL_S, Monitor
from edge.scanning.events import Offer, Pick
from edge.speech import Utterance, Voice
from edge.switch.self_paced import trained_dwell_s

PASSES = 3  # through a list without a press, before it is given up
PATIENCE_S = 30.0  # for a good signal, or for any

_WORD_S = 0.6  # a step includes one short word, and grows for a longer item
_REACTION_S = 0.4  # nobody hears an item and starts to act in less
_SETTLE_S = 0.6  # before a list, from when the switch has opened again
_BREATH_S = 0.5  # between what was said and the first item, so that the two are told apart

T = TypeVar("T")
Steps = Generator[Event, None, T]


class Over(Exception):
    """Ends the scanning, with the reason as its argument."""


class Lists:
    """Says one list after another, and finds the item that a press meant."""

    def __init__(
        self,
        monitor: Monitor,
        voice: Voice | None,
        step_s: float,
        stop: threading.Event,
        note: Callable[[str], None],
    ) -> None:
        self.monitor = monitor
        self.voice = voice
        self._step_s = step_s
        # An earlier press was begun before the item could be heard, so it meant the one before.
        self._soonest_s = _REACTION_S + min(trained_dwell_s(monitor.model), step_s / 3)
        self._stop = stop
        self._note = note
        self._held = monitor.source.replayed and not monitor.source.info.paced
        self._heard_s = time.monotonic()
        self._pressed = self._disturbed = self._deciding = False
        if voice:
            voice.take_failure()

    def say(self, text: str) -> None:
        """The next list waits for it."""
        if self.voice:
            self.voice.say(Utterance(text, "attention", read_out=True))

    def scan(
        self, labels: Sequence[str], path: tuple[str, ...], question: str = "", passes: int = PASSES
    ) -> Steps[int | None]:
        """The index of the item picked, or None. A ``question`` is said once, in place of the only item."""
        yield from self._settle()
        previous = None
        for index in list(range(len(labels))) * (1 if question else passes):
            while True:
                start_t = self.monitor.t
                offer = Offer(
                    start_t, labels[index], index, tuple(labels), path, self._step_s, bool(question)
                )
                yield from self._offer(offer, question or labels[index], previous is not None)
                if not self._disturbed:
                    break
                previous = None
                yield from self._settle()
            if self._pressed:
                meant = previous if self.monitor.t - start_t < self._soonest_s else index
                assert meant is not None
                return (yield from self._pick(labels, meant))
            previous = index
        yield from self._pass(self._soonest_s)
        return (yield from self._pick(labels, len(labels) - 1)) if self._pressed else None

    def _offer(self, offer: Offer, text: str, follows_another: bool) -> Steps[None]:
        """Until the step is over, the person presses, or the signal breaks."""
        if self.voice:
            self.voice.say(Utterance(text, "high", read_out=True))
        yield offer
        end_t = offer.t + self._step_s
        self._pressed = self._disturbed = False
        while self.monitor.t < end_t and not self._pressed and not self._disturbed:
            yield from self._poll()
            if self.voice and self.voice.busy:
                end_t = max(end_t, self.monitor.t + self._step_s - _WORD_S)
            if not follows_another and self.monitor.t - offer.t < self._soonest_s:
                self._pressed = False

    def _pick(self, labels: Sequence[str], index: int) -> Steps[int]:
        if self.voice:
            self.voice.hush()
        yield Pick(self.monitor.t, labels[index])
        return index

    def _pass(self, seconds: float) -> Steps[None]:
        end_t = self.monitor.t + seconds
        while self.monitor.t < end_t and not self._pressed:
            yield from self._poll()

    def _settle(self) -> Steps[None]:
        """Until the switch is open and the decoder has been deciding for a moment."""
        since_t = calm_t = self.monitor.t
        spoken_t = -math.inf
        while self.monitor.t < max(calm_t + _SETTLE_S, spoken_t + _BREATH_S):
            if self.voice and self.voice.busy:
                since_t = spoken_t = self.monitor.t
            if self.monitor.t - since_t > PATIENCE_S:
                raise Over("signal")
            yield from self._poll()
            if not self._deciding or (self.monitor.switch and self.monitor.switch.pressed):
                calm_t = self.monitor.t

    def _poll(self) -> Steps[None]:
        if self._stop.is_set():
            raise Over("cancelled")
        if self.voice and (failure := self.voice.take_failure()):
            self._note(failure)
            raise Over("sound")
        if self.monitor.ended:
            raise Over("ended")
        before_t = self.monitor.t
        if self._held and self.voice and not self.voice.wait(POLL_S):  # a fast replay would run out meanwhile
            self._heard_s = time.monotonic()
            return
        for event in self.monitor.poll():
            if isinstance(event, Decision):
                self._deciding = True
            elif isinstance(event, Press):
                self._pressed = True
            elif isinstance(event, SourceEvent) or (isinstance(event, Quality) and not event.ok):
                self._deciding = False
                self._disturbed = True
            yield event
        if self.monitor.t > before_t:
            self._heard_s = time.monotonic()
        elif time.monotonic() - self._heard_s > PATIENCE_S:
            raise Over("signal")
