"""The live loop: samples from a source become events."""

from collections.abc import Iterator

import numpy as np

from edge.events import Decision, Event, SourceEvent
from edge.model import Model
from edge.pipeline import open_decoder
from firmware_bridge.electrodes import find_electrodes
from firmware_bridge.errors import InputError
from firmware_bridge.sources.source import Chunk, Source, Status

POLL_S = 0.1


class Monitor:
    """Runs ``model`` on ``source``. Iterate over it, or call ``poll`` from a loop of your own.

    After any break in the signal, decisions are held back until the model's window is clean again.
    """

    def __init__(self, model: Model, source: Source, engine: str | None = None) -> None:
        info = source.info
        if info.rate_hz != model.rate_hz:
            raise InputError(
                f"{info.name} runs at {info.rate_hz:g} Hz, but the model was trained for "
                f"{model.rate_hz:g} Hz. Train it again with --rate {info.rate_hz:g}."
            )
        fix = f"Name the electrode on each input, for example: --channels {','.join(model.electrodes)}"
        self._columns = np.array(find_electrodes(model.electrodes, info.channels, info.name, fix))
        self.model, self.source = model, source
        self.ended = False
        self._decoder = open_decoder(model, engine)
        self._decoder.step(np.empty((0, len(model.electrodes))))
        self._trusted = True

    @property
    def t(self) -> float:
        """Seconds of signal so far, lost samples included."""
        return self._decoder.clock / self.model.rate_hz

    def __iter__(self) -> Iterator[Event]:
        while not self.ended:
            yield from self.poll()

    def poll(self) -> list[Event]:
        """Wait for the next hop, for at most about 0.1 s, and return what happened."""
        item = self.source.read(self.model.hop - self._decoder.clock % self.model.hop, POLL_S)
        if item is None:
            return []
        return self._on_status(item) if isinstance(item, Status) else self._on_chunk(item)

    def _on_status(self, status: Status) -> list[Event]:
        self._trusted = status.state == "streaming"
        self.ended = status.state == "ended"
        self._decoder.restart()
        return [SourceEvent(self.t, status.state, status.message)]

    def _on_chunk(self, chunk: Chunk) -> list[Event]:
        events: list[Event] = []
        if chunk.broken or chunk.lost:
            events.append(SourceEvent(self.t, "gap", "The signal was interrupted.", chunk.lost))
            self._decoder.restart(chunk.lost)
        if not self._trusted:
            self._decoder.restart(len(chunk.samples))
            return events
        hops = self._decoder.process(chunk.samples.take(self._columns, axis=1))
        for clock, probabilities in zip(hops.clock.tolist(), hops.probabilities.tolist(), strict=True):
            events.append(self._decision(clock, probabilities))
        return events

    def _decision(self, clock: float, probabilities: list[float]) -> Decision:
        classes, best = self.model.classes, max(probabilities)
        label = classes[probabilities.index(best)] if probabilities.count(best) == 1 else None
        return Decision(clock / self.model.rate_hz, label, dict(zip(classes, probabilities, strict=True)))
