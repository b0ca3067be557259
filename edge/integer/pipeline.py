"""The integer engine behind the ``Decoder`` interface."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edge.integer.arithmetic import Q20, Q30
from edge.integer.conversion import IntegerModel, convert
from edge.integer.entries import Counts, compile_entries
from edge.integer.parts import joined
from edge.model import Model
from edge.pipeline import layout as at
from edge.pipeline.decoder import STEP_HOPS, Decoder
from edge.pipeline.fused import WRONG_SHAPE
from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.errors import InputError

_BLOCK_SAMPLES = 64
_COUNTS = np.iinfo(np.int32)


class IntegerHops(NamedTuple):
    """``Hops`` in integers: Q30 ``probabilities``, Q20 ``scores``, and ``features`` in their ``feature_steps``."""

    clock: Ints
    probabilities: Ints
    scores: Ints
    features: Ints


class IntegerPipeline(Decoder):
    """Runs a model in saturating integer arithmetic, with the same result on every platform.

    ``resolution`` is one ADC count in the model's unit: by default that of the model's headset, or a Cyton's.
    ``process_counts`` takes counts and gives integers. ``process`` converts to and from the model's unit around
    the same kernel. It keeps a sample's fraction of a count, and takes one that is not finite as a break.
    """

    def __init__(self, model: Model, resolution: float | None = None) -> None:
        super().__init__(model)
        form = convert(model, resolution)
        self.resolution, self._bits = form.input
        self.feature_steps = np.array(form.steps)
        self.integer_rows = np.zeros(self.rows.shape, dtype=np.int64)
        self._plan, memory, kinds = _lay_out(model, form)
        self._state = np.zeros((_BLOCK_SAMPLES, len(model.electrodes)), dtype=np.int64), self._plan, memory
        k, largest = len(model.classes), _COUNTS.max << self._bits
        self._scales = np.array(
            [1, *[1 / Q30] * k, *[1 / Q20] * k, *form.steps, 1 / form.input.step, largest]
        )
        kernels = {
            group.kind: measure.kernel for group, measure in zip(form.groups, form.measures, strict=True)
        }
        self._from_counts, self._from_samples = compile_entries(
            tuple(kernels[kind] for kind in kinds), form.classifier.kernel, form.drift.kernel
        )

    @property
    def clock(self) -> int:
        return self._plan.item(at.CLOCK)

    def step(self, samples: Floats) -> int:
        levels, plan, memory = self._state
        n_rows = self._from_samples(samples, self._scales, levels, plan, memory, self.integer_rows, self.rows)
        if n_rows == WRONG_SHAPE:
            raise self._wrong_shape(samples)
        return n_rows

    def step_counts(self, counts: Counts) -> int:
        """``step`` for C-contiguous int32 counts. The decisions are left in ``integer_rows``."""
        levels, plan, memory = self._state
        n_rows = self._from_counts(counts, self._bits, levels, plan, memory, self.integer_rows)
        if n_rows == WRONG_SHAPE:
            raise self._wrong_shape(counts.astype(np.float64))
        return n_rows

    def process_counts(self, counts: ArrayLike) -> IntegerHops:
        """Take in any number of ADC counts ``(n_samples, n_electrodes)`` and return their decisions."""
        given = np.asarray(counts)
        if given.dtype.kind not in "iu" or (given.astype(np.int32) != given).any():
            raise InputError("Counts must be integers that fit in 32 bits. Convert samples with to_counts.")
        if given.ndim != 2 or given.shape[1] != len(self.model.electrodes):
            raise self._wrong_shape(given)
        values, stride = np.ascontiguousarray(given, dtype=np.int32), STEP_HOPS * self.model.hop
        parts = [
            self.integer_rows[: self.step_counts(values[i : i + stride])].copy()
            for i in range(0, len(values), stride)
        ]
        rows, k = np.concatenate([self.integer_rows[:0], *parts]), len(self.model.classes)
        return IntegerHops(rows[:, 0], *np.split(rows[:, 1:], [k, 2 * k], axis=1))

    def to_counts(self, samples: ArrayLike) -> Counts:
        """Finite samples in the model's unit, as an ADC of this resolution would give them."""
        counts = np.rint(np.asarray(samples, dtype=np.float64) / self.resolution)
        return np.clip(counts, -_COUNTS.max, _COUNTS.max).astype(np.int32)

    def restart(self, skipped: int = 0) -> None:
        self._plan[at.FILLED] = 0
        self._plan[at.CLOCK] += skipped


def _lay_out(model: Model, form: IntegerModel) -> at.Layout:
    numbers = {
        at.OFFSET_GAIN: [form.offset_gain],
        at.WEIGHTS: [signal.weights for signal in form.signals],
        at.SECTIONS: [(*section, 0, 0) for signal in form.signals for section in signal.sections],
        at.DRIFT_PARAMETERS: joined(form.drift.parameters),
        at.DRIFT_STATE: form.drift.state,
        at.CLASSIFIER_PARAMETERS: joined(form.classifier.parameters),
        at.CLASSIFIER_STATE: form.classifier.state,
    }
    prepared = [(joined(measure.arguments), measure.n_work) for measure in form.measures]
    return at.arrange(model, numbers, prepared, np.int64)
