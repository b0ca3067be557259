"""A model's drift and classifier as an ONNX file. docs/reference/onnx.md lists its inputs, outputs and metadata."""

from edge.classifiers.onnx.session import explaining, onnx_library
from edge.graphs.hop import hop_graph
from edge.model import Model
from edge.model.checks import check_model


def to_onnx(model: Model) -> bytes:
    """One hop, from features and state to scores, probabilities and the next state."""
    with explaining("This model cannot be exported", "Copy the model again, or train a new one."):
        check_model(model)
        content = hop_graph(model).content
        onnx_library().checker.check_model(content, full_check=True)
    return content
