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
    """A model with its streaming state, ready for samples.

    Args:
        model: The model to run.
        engine: ``float``, ``integer`` or ``onnx``. By default the one that the model needs.
    """
    return pkgutil.resolve_name(ENGINES[engine or model.classifier.engine])(model)
