"""The floating-point engine, which is the reference for the others."""

import numpy as np

from edge.model import Model
from edge.pipeline.decoder import Decoder
from edge.pipeline.fused import WRONG_SHAPE, fused_step
from edge.pipeline.layout import CLOCK, FILLED, lay_out
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError


class Pipeline(Decoder):
    """Runs a model in one compiled call for each step, on state that is allocated once.

    A sample that is not finite counts as a break.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        classifier = model.classifier.pack(model.hop_s)
        try:
            self._plan, self._memory, kinds = lay_out(model, classifier)
        except ValueError as error:
            raise InputError(f"This model cannot run: {error}. Train it again.") from error
        self._step = fused_step(kinds, classifier.kernel)
        self._remembers = classifier.remembers or model.drift is not None

    @property
    def clock(self) -> int:
        return self._plan.item(CLOCK)

    def step(self, samples: Floats) -> int:
        n_rows = self._step(samples, self._plan, self._memory, self.rows)
        if n_rows == WRONG_SHAPE:
            raise self._wrong_shape(samples)
        return n_rows

    def restart(self, skipped: int = 0) -> None:
        self._plan[FILLED] = 0
        self._plan[CLOCK] += skipped

    def pass_over(self, samples: Floats) -> None:
        if self._remembers:
            super().pass_over(samples)
        elif (
            self._step(np.ascontiguousarray(samples), self._plan, self._memory, self.rows[:0]) == WRONG_SHAPE
        ):
            raise self._wrong_shape(samples)
