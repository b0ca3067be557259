"""The streaming pipeline: the one signal path of the runtime and the trainer."""

import pkgutil

from edge.model import Model
from edge.pipeline.decoder import Decoder, Hops
from edge.pipeline.floating import Pipeline

__all__ = ["Decoder", "Hops", "Pipeline", "open_decoder"]

ENGINES = {
    "float": "edge.pipeline.floating:Pipeline",
    "integer": "edge.integer:IntegerPipeline",
    "onnx": "edge.pipeline.onnx_engine:OnnxPipeline",
}


def open_decoder(model: Model, engine: str | None = None) -> Decoder:
    """``model`` on the ``float``, ``integer`` or ``onnx`` engine, or by default on the one that it needs."""
    return pkgutil.resolve_name(ENGINES[engine or model.classifier.engine])(model)
