"""Holding a live stream against the model's signature."""

from collections import deque
from collections.abc import Callable

import numpy as np

from edge.model import Caution, Model
from edge.quality.signature import SWAPPED, doubts_of_seconds
from firmware_bridge.arrays import Floats

LISTEN_S = 40
_RECENT_S = 60


class RecentSignal:
    """The last minute of the model's electrodes in a live stream, to be held against its signature."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._seconds = deque[Floats](maxlen=_RECENT_S)
        self._second = np.empty((model.samples(1), len(model.electrodes)))
        self._filled = 0

    @property
    def heard_s(self) -> int:
        return len(self._seconds)

    def add(self, samples: Floats) -> None:
        """Take in ``(n_samples, n_electrodes)``, in the model's order."""
        while len(samples):
            room = len(self._second) - self._filled
            part = samples[:room]
            samples = samples[room:]
            self._second[self._filled : self._filled + len(part)] = part
            self._filled += len(part)
            if len(part) == room:
                self._seconds.append(self._second.copy())
                self._filled = 0

    def restart(self) -> None:
        """Note a break in the signal."""
        self._filled = 0

    def doubts(self) -> list[Caution]:
        """As ``rest_doubts``. That of swapped wires holds whether or not the person rested."""
        return doubts_of_seconds(self._model, list(self._seconds))


class WireCheck:
    """Looks for swapped wires in the first ``LISTEN_S`` of good signal, whatever the person does meanwhile.

    While ``warning`` stands it goes on ``listening``, so that mending the wires clears it. ``warn`` is
    told when it first appears.
    """

    def __init__(self, model: Model) -> None:
        self.listening = model.signature is not None and len(model.electrodes) > 1
        self.warning = ""
        self.warn: Callable[[str], None] = lambda text: None
        self._model = model
        self._recent = RecentSignal(model)

    def follow(self, samples: Floats, good: bool = True) -> None:
        """Take in ``(n_samples, n_electrodes)``, in the model's order."""
        if not good:
            self._recent.restart()
            return
        self._recent.add(samples)
        if self._recent.heard_s >= LISTEN_S:
            found = next((doubt.message for doubt in self._recent.doubts() if doubt.code == SWAPPED), "")
            if found and not self.warning:
                self.warn(found)
            self.warning = found
            self.listening = bool(self.warning)
            self._recent = RecentSignal(self._model)
