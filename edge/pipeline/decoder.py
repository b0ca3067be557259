"""What every engine offers: samples in, one row out for each hop."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edge.model import Model
from edge.model.checks import check_model
from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.recording import Recording

STEP_HOPS = 256


class Hops(NamedTuple):
    """The decisions over a stretch of signal, a row each. ``clock`` counts the samples up to a decision.

    ``scores`` are log probabilities up to a constant, and ``features`` are as measured, before drift.
    """

    clock: Ints
    probabilities: Floats
    scores: Floats
    features: Floats


class Decoder(ABC):
    """A model with its streaming state. The result never depends on how the samples are chunked.

    A hop ends whenever ``clock`` is a multiple of ``model.hop``. It gives a decision if the last
    ``model.warm_up`` samples were unbroken. Columns are in the order of ``model.electrodes``.
    """

    def __init__(self, model: Model) -> None:
        try:
            check_model(model)
        except ValueError as error:
            raise InputError(f"This model cannot run, because {error}. Train it again.") from error
        self.model = model
        self.rows = np.zeros((STEP_HOPS, 1 + 2 * len(model.classes) + len(model.features)))

    @property
    @abstractmethod
    def clock(self) -> int:
        """The samples taken in or skipped so far."""

    @abstractmethod
    def step(self, samples: Floats) -> int:
        """The fast path: take in up to 256 hops of C-contiguous float64 ``(n_samples, n_electrodes)``.

        Returns how many of ``rows`` now hold a decision, each laid out as the fields of ``Hops``. The next
        call overwrites them. With no samples, it only compiles the kernels.
        """

    @abstractmethod
    def restart(self, skipped: int = 0) -> None:
        """Note a break of ``skipped`` samples. Filters and windows start afresh; drift is kept."""

    def first_decision(self) -> tuple[Sequence[float], Sequence[float]]:
        """Views of the probabilities and the scores in the first of ``rows``, which each ``step`` rewrites."""
        _, probabilities, scores, _ = self._fields(self.rows[:1])
        return probabilities[0].data, scores[0].data

    def process(self, samples: ArrayLike) -> Hops:
        """Take in any number of samples ``(n_samples, n_electrodes)`` and return their decisions."""
        return self._hops(self._rows_of(samples))

    def pass_over(self, samples: Floats) -> None:
        """Take in samples whose decisions nobody needs, which an engine may then spare itself."""
        self._rows_of(samples)

    def play(self, recording: Recording) -> Hops:
        """The decisions over a whole recording, resampled if need be, with a restart at each break."""
        recording = recording.pick(self.model.electrodes).resampled(self.model.rate_hz)
        rows = []
        for start, stop in recording.segments():
            self.restart()
            rows += self._rows_of(recording.samples[start:stop])
        return self._hops(rows)

    def _rows_of(self, samples: ArrayLike) -> list[Floats]:
        values = np.ascontiguousarray(samples, dtype=np.float64)
        if values.ndim != 2 or values.shape[1] != len(self.model.electrodes):
            raise self._wrong_shape(values)
        stride = STEP_HOPS * self.model.hop
        return [self.rows[: self.step(values[i : i + stride])].copy() for i in range(0, len(values), stride)]

    def _hops(self, parts: list[Floats]) -> Hops:
        clock, *fields = self._fields(np.concatenate([self.rows[:0], *parts]))
        return Hops(clock[:, 0].astype(np.int64), *fields)

    def _fields(self, rows: Floats) -> list[Floats]:
        n_classes = len(self.model.classes)
        return np.split(rows, [1, 1 + n_classes, 1 + 2 * n_classes], axis=1)

    def _wrong_shape(self, samples: Floats) -> InputError:
        return InputError(
            f"Samples have the shape {samples.shape}. Give one row for each sample and one column for each "
            f"of {', '.join(self.model.electrodes)}."
        )
