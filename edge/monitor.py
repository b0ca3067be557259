"""The live loop: samples from a source become events."""

import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from edge.events import LATE_S, Decision, Event, SourceEvent
from edge.model import Model
from edge.model.wiring import how_to_wire
from edge.pipeline import open_decoder
from edge.quality.advice import quality_event
from edge.quality.watch import BAD, CHANGED, DISTURBED, DOUBTFUL
from edge.quality.wires import WireCheck
from edge.switch.self_paced import Switch
from edge.switch.signal_check import open_watch
from firmware_bridge.arrays import Floats
from firmware_bridge.electrodes import find_electrodes
from firmware_bridge.errors import InputError
from firmware_bridge.sources.pace import Lag
from firmware_bridge.sources.source import Chunk, Source, Status

POLL_S = 0.1
BEHIND_S = 1.0  # older samples are skipped. A radio's bursts hold them back for about half of that
_NOTABLE_LAG_S = 1.0
_FIRST_QUALITY_S = 0.6
_NEVER = 1 << 60  # samples
_CLOCK_ERROR = 0.1  # a headset that is slower by more has the wrong rate, which its source reports
_BEHIND = (
    "The computer fell behind the headset, so old signal is skipped. If this recurs, close other programs."
)


class Monitor:
    """The live loop. Iterate over it for its events, or call ``poll`` from a loop of your own.

    After a break or bad signal, decisions are held back until the model's window is clean again.

    Args:
        model: The model to run.
        source: An open source with the model's rate and electrodes.
        engine: ``float``, ``integer`` or ``onnx``. By default the one that the model needs.
        switch: Adds presses and releases to the events.
        duration_s: End after so much signal, or so much waiting for it.
        now: The clock of the source's arrival times.
    """

    def __init__(
        self,
        model: Model,
        source: Source,
        engine: str | None = None,
        *,
        switch: Switch | None = None,
        duration_s: float | None = None,
        now: Callable[[], float] = time.perf_counter,
    ) -> None:
        info = source.info
        if info.rate_hz != model.rate_hz:
            raise InputError(
                f"{info.name} runs at {info.rate_hz:g} Hz, but the model was trained for "
                f"{model.rate_hz:g} Hz. Train it again with --rate {info.rate_hz:g}."
            )
        columns = find_electrodes(model.electrodes, info.channels, info.name, how_to_wire(model))
        self.model = model
        self.source = source
        self.switch = switch
        self.watch = open_watch(model, info, columns, engine)
        self.wires = WireCheck(model)
        self.ended = False
        self.arrived_s = -math.inf  # when the last samples came in
        self.chunk: Chunk | None = None  # what the last poll read
        self.lag_warning = ""  # while the signal is later than it was
        self.decoder = open_decoder(model, engine)
        self._picked = np.empty((model.hop, len(columns)))
        self.decoder.step(self._picked[:0])
        self._probabilities, self._scores = self.decoder.first_decision()
        self._reach = model.reach
        self._now = now
        self._paced = info.paced
        self._true_rate_hz = info.true_rate_hz or model.rate_hz
        self._clock = 0
        self._calm_at = 0
        self._stop_at = _NEVER if duration_s is None else model.samples(duration_s)
        self._sampled_s = math.inf
        self._idle_since_s = math.inf
        self._lag = Lag()
        self._told_lag_s = 0.0
        self._trusted = True
        self._behind = False
        self._ok = True
        self._found = 0
        self._states = list[str]()

    @property
    def t(self) -> float:
        """Seconds of signal so far, lost samples included."""
        return self._clock / self.model.rate_hz

    def __iter__(self) -> Iterator[Event]:
        while not self.ended:
            yield from self.poll()

    def poll(self) -> list[Event]:
        """Wait for the next hop, for at most about 0.1 s, and return what happened."""
        events: list[Event] = []
        item = self.source.read(self.model.hop - self._clock % self.model.hop, POLL_S)
        self.chunk = None
        if isinstance(item, Chunk):
            self.chunk = item
            self._idle_since_s = math.inf
            self._on_chunk(item, events)
        elif item is not None:
            self._on_status(item, events)
        elif self._waited_out():
            self.ended = True
        if self.ended or self._clock >= self._stop_at:
            events += self.finish()
        return events

    def finish(self) -> list[Event]:
        """End, with the release of a switch that is still closed."""
        events: list[Event] = []
        self.ended = True
        self._interrupt("exit", events)
        return events

    def _waited_out(self) -> bool:
        now_s = self._now()
        self._idle_since_s = min(self._idle_since_s, now_s)
        return (now_s - self._idle_since_s - BEHIND_S) * self.model.rate_hz >= self._stop_at - self._clock

    def _on_status(self, status: Status, events: list[Event]) -> None:
        self._trusted = status.state == "streaming"
        self._behind = False
        self._lag.restart()
        self.ended = status.state == "ended"
        self._break(0, "exit" if self.ended else "source", events)
        events.append(SourceEvent(self.t, status.state, status.message))

    def _on_chunk(self, chunk: Chunk, events: list[Event]) -> None:
        earlier_s = self.arrived_s
        samples, self.arrived_s, lost, broken, _ = chunk
        if broken or lost:
            t = self.t
            self._break(lost, "source", events)
            events.append(SourceEvent(t, "gap", "The signal was interrupted.", lost))
            if not lost:
                self._lag.restart()
        n_samples = len(samples)
        hop = self.model.hop
        rate_hz = self.model.rate_hz
        if not self._trusted:
            self._break(n_samples, "source", events)
            return
        # Samples that lay in a buffer look new when they are read, but the ones before them give their age.
        span_s = n_samples / rate_hz
        leeway_s = _CLOCK_ERROR * max(0.0, min(span_s, self.arrived_s - earlier_s))
        self._sampled_s = min(self.arrived_s, self._sampled_s + span_s + leeway_s)
        if self._paced and self._lag.follow((self._clock + n_samples) / self._true_rate_hz, self.arrived_s):
            self._report_lag(events)
        done = 0
        while done < n_samples and self._clock < self._stop_at:
            stop = min(n_samples, done + hop - self._clock % hop, done + self._stop_at - self._clock)
            age_s = self._now() - self._sampled_s + (n_samples - stop) / rate_hz if self._paced else 0.0
            if (age_s > BEHIND_S) != self._behind:
                self._report_pace(events)
            if self._behind:
                self._skip(stop - done)
            else:
                self._take(samples if stop - done == n_samples else samples[done:stop], age_s, events)
            done = stop

    def _report_pace(self, events: list[Event]) -> None:
        self._behind = not self._behind
        self._interrupt("source", events)
        events.append(
            SourceEvent(self.t, "behind", _BEHIND) if self._behind else SourceEvent(self.t, "streaming")
        )

    def _report_lag(self, events: list[Event]) -> None:
        """Once it is notable, and again whenever it has doubled."""
        lag_s = self._lag.grown_s
        if lag_s < _NOTABLE_LAG_S / 2:
            self.lag_warning = ""
            self._told_lag_s = 0.0
        elif lag_s >= _NOTABLE_LAG_S and not self._behind:
            self.lag_warning = (
                f"The signal has fallen about {lag_s:.0f} s behind the clock, so it may be late. Switch the "
                "headset off and on. If this recurs, its link is too slow or its rate is not the stated one."
            )
            if lag_s >= 2 * self._told_lag_s:
                self._told_lag_s = lag_s
                self._interrupt("source", events)
                events += [SourceEvent(self.t, "lagging", self.lag_warning), SourceEvent(self.t, "streaming")]

    def _take(self, samples: Floats, age_s: float, events: list[Event]) -> None:
        """Samples up to the end of a hop at most. They are judged there, whatever pieces they came in."""
        n_samples, hop = len(samples), self.model.hop
        picked = self._picked if n_samples == hop else self._picked[:n_samples]
        found = self.watch.look(samples, picked) | self._found
        if self.wires.listening:
            self.wires.follow(picked, good=not found & BAD)
        self._clock += n_samples
        if self._clock % hop:
            self._found = found & ~DOUBTFUL
            self.decoder.step(picked)
            return
        self._found = 0
        if found & DISTURBED:
            self._calm_at = self._clock + self._reach
        if found & BAD:
            self.decoder.restart(n_samples)
            self._interrupt("quality", events)
        if found & CHANGED or not self._states:
            self._report_quality(events)
        if not found & BAD and self.decoder.step(picked) and self._ok:
            self._decide(age_s <= LATE_S and not found & DOUBTFUL, events)

    def _decide(self, may_press: bool, events: list[Event]) -> None:
        """A plain loop, because after a wait each library function would first have to come from memory."""
        clock = self._clock
        probabilities = {}
        label = None
        best = -1.0
        for k, name in enumerate(self.model.classes):
            probabilities[name] = p = self._probabilities[k]
            if p >= best:
                label, best = name if p > best else None, p
        events.append(Decision(clock / self.model.rate_hz, label, probabilities))
        if (switch := self.switch) is None:
            return
        if clock < self._calm_at:
            self._interrupt("quality", events)
        elif change := switch.step(clock, *switch.weigh(self._scores), may_press):
            events.append(change)

    def _report_quality(self, events: list[Event]) -> None:
        states = self.watch.states()
        event = quality_event(self.t, dict(zip(self.model.electrodes, states, strict=True)))
        if states != self._states and (self._states or self.t >= _FIRST_QUALITY_S or not event.ok):
            self._states = states
            self._ok = event.ok
            events.append(event)

    def _break(self, skipped: int, reason: str, events: list[Event]) -> None:
        self._interrupt(reason, events)
        self._skip(skipped)
        self._sampled_s = math.inf

    def _skip(self, n_samples: int) -> None:
        self.decoder.restart(n_samples)
        self.watch.restart()
        self.wires.follow(self._picked, good=False)
        self._clock += n_samples

    def _interrupt(self, reason: str, events: list[Event]) -> None:
        if self.switch and (release := self.switch.interrupt(self._clock, reason)):
            events.append(release)
