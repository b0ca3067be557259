"""Graphs that someone else made: what they may contain, and running them on rows of features."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from edge.classifiers.onnx.session import OPSET, explaining, onnx_library, open_session
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError

# Operators of other domains may load files or libraries.
DOMAINS = {"", "ai.onnx", "ai.onnx.ml"}
OLDEST_OPSET = 13  # see Graph.embed
_FIX = "Export the classifier again, as one file with standard operators."


def parse_graph(content: bytes) -> Any:
    """A self-contained model with the operator sets that ``Graph.embed`` can take, or InputError."""
    onnx = onnx_library()
    with explaining("The ONNX graph cannot be read", _FIX):
        model = onnx.ModelProto.FromString(content)
        if not model.graph.node:
            raise ValueError("it has no operators")
        _refuse_outside_data(model)
        if model.functions:
            from onnx.inliner import inline_local_functions

            model = inline_local_functions(model)
        _refuse_operators(model)
        constants = {tensor.name for tensor in model.graph.initializer}
        keep(model.graph.input, [value for value in model.graph.input if value.name not in constants])
        versions = {entry.domain.replace("ai.onnx.ml", "ml"): entry.version for entry in model.opset_import}
        version = versions.get("", versions.get("ai.onnx", OPSET))
        opsets = [("", version), *([("ai.onnx.ml", versions["ml"])] if "ml" in versions else [])]
        keep(model.opset_import, [onnx.helper.make_opsetid(*entry) for entry in opsets])
        model.ir_version = max(model.ir_version, 4)  # before it, each constant had to be an input too
        return model if version >= OLDEST_OPSET else onnx.version_converter.convert_version(model, OPSET)


def run_rows(content: bytes, features: Floats) -> Floats:
    """The first output ``(n_examples, -1)`` of a graph whose input is ``features``, a row at a time."""
    with explaining("The ONNX graph cannot run", _FIX):
        session = open_session(content)
        return np.array([session.run(None, {"features": row[np.newaxis]})[0].ravel() for row in features])


def keep(field: Any, items: list[Any]) -> None:
    """Replace the contents of a repeated protobuf field."""
    copies = [type(item).FromString(item.SerializeToString()) for item in items]
    del field[:]
    field.extend(copies)


def parts(message: Any, kind: str) -> Iterator[Any]:
    """Every message of one kind at any depth, so those in branches and attributes too."""
    if message.DESCRIPTOR.name == kind:
        yield message
    for field, value in message.ListFields():
        if field.message_type:
            for child in [value] if hasattr(value, "ListFields") else value:
                yield from parts(child, kind)


def _refuse_outside_data(model: Any) -> None:
    if any(tensor.data_location or tensor.external_data for tensor in parts(model, "TensorProto")):
        raise InputError(
            "The ONNX graph keeps weights in other files, which muswitch does not open. "
            "Save it as one file: onnx.save(onnx.load(path), new_path)"
        )


def _refuse_operators(model: Any) -> None:
    for node in parts(model, "NodeProto"):
        if node.domain not in DOMAINS:
            raise InputError(f"The ONNX graph uses the custom operator {node.domain}.{node.op_type}. {_FIX}")
        if node.op_type == "Loop":
            raise InputError("The ONNX graph has a Loop, which might never end. Export it without one.")
