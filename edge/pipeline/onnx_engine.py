"""The ONNX engine: our filters and features, then drift and the classifier in onnxruntime."""

from typing import Any, cast

import numpy as np
from msgspec.structs import replace

from edge.classifiers.base import BaseClassifier, Packed
from edge.classifiers.onnx.session import brief, explaining, open_session
from edge.graphs.hop import hop_graph
from edge.model import Model
from edge.pipeline.decoder import Decoder
from edge.pipeline.floating import Pipeline
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import RunError
from firmware_bridge.jit import kernel


class _BreakDetector(BaseClassifier, frozen=True, tag="break"):
    """Stands in for the classifier, to see when the fused step would have reset a classifier's state."""

    def check(self, n_features: int, n_classes: int) -> None:
        """It suits any model."""

    def pack(self, hop_s: float) -> Packed:
        return Packed(_detect_break, np.empty(0), n_state=1)


@kernel
def _detect_break(features: Floats, parameters: Floats, state: Floats, scores: Floats) -> None:
    """Every score is 0 on the first hop after a break, then 1. NaN, for a feature that overflowed, is a break."""
    mark, state[0] = state[0], 1.0
    for i in range(features.size):
        mark += 0.0 * features[i]
    for k in range(scores.size):
        scores[k] = mark


class OnnxPipeline(Decoder):
    """Runs the graph that ``export --format onnx`` writes. A hop whose scores are not finite is a tie."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        with explaining("This model's ONNX graph cannot run", "Copy the model again, or train a new one."):
            content, self._variables = hop_graph(model)
            self._session = open_session(content)
            self._inputs = {variable.name: variable.initial for variable in self._variables}
            # The first run also allocates, which must not fall on a live hop.
            self._session.run(None, self._inputs | {"features": np.ones((1, len(model.features)))})
        self._features = Pipeline(replace(model, classifier=cast(Any, _BreakDetector()), drift=None))
        self.rows = self._features.rows

    @property
    def clock(self) -> int:
        return self._features.clock

    def step(self, samples: Floats) -> int:
        n_rows = self._features.step(samples)
        for i in range(n_rows):
            self._decide(self.rows[i])
        return n_rows

    def restart(self, skipped: int = 0) -> None:
        self._features.restart(skipped)

    def pass_over(self, samples: Floats) -> None:
        if self._variables:
            super().pass_over(samples)
        else:
            self._features.pass_over(samples)

    def _decide(self, row: Floats) -> None:
        k = len(self.model.classes)
        if row[1 + k] == 0:
            self._inputs |= {v.name: v.initial for v in self._variables if v.reset_at_break}
        self._inputs["features"] = row[np.newaxis, 1 + 2 * k :]
        try:
            scores, probabilities, *state = self._session.run(None, self._inputs)
        except Exception as error:  # onnxruntime's errors share no other base class
            raise RunError(f"The ONNX graph failed: {brief(error)}. Use another classifier.") from error
        if not np.isfinite(scores).all():
            scores, probabilities = 0.0, 1 / k
        row[1 : 1 + k], row[1 + k : 1 + 2 * k] = probabilities, scores
        for variable, value in zip(self._variables, state, strict=True):
            self._inputs[variable.name] = value
