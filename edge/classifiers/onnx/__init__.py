"""A user's own classifier, kept in the model file as an ONNX graph."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from edge.classifiers.base import BaseClassifier, Packed
from edge.classifiers.onnx.foreign import parse_graph, run_rows
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError


class OnnxClassifier(BaseClassifier, frozen=True, tag="onnx"):
    """``graph`` takes float64 ``features`` ``(1, n_features)`` to ``scores`` ``(1, n_classes)``.

    The scores are multiplied by ``gain``. ``source`` tells a person where the graph came from. The graph is
    examined only when it is run, so a model can be loaded and inspected without the ONNX libraries.
    """

    engine: ClassVar[str] = "onnx"

    source: str
    n_features: int
    n_classes: int
    gain: float
    graph: bytes

    def check(self, n_features: int, n_classes: int) -> None:
        if (self.n_features, self.n_classes) != (n_features, n_classes):
            raise ValueError(f"the ONNX classifier is not for {n_features} features and {n_classes} classes")
        if not self.graph or not self.gain > 0:
            raise ValueError("the ONNX classifier has no graph, or its gain is not positive")

    def pack(self, hop_s: float) -> Packed:
        raise InputError("This model's classifier is an ONNX graph. Run it on the onnx engine, its default.")

    def describe(self, features: Sequence[str], classes: Sequence[str]) -> list[str]:
        return [f"It decides by {self.source}, held as an ONNX graph of {len(self.graph) / 1000:.1f} kB."]

    def scores(self, features: Floats) -> Floats:
        """``(n_examples, n_classes)`` for ``(n_examples, n_features)``."""
        content = parse_graph(self.graph).SerializeToString()
        return self.gain * run_rows(content, np.asarray(features, dtype=np.float64))
