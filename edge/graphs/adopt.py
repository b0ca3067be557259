"""A user's ONNX classifier fitted to our features and classes, and put into a model."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from msgspec.structs import replace

from edge.classifiers.onnx import OnnxClassifier
from edge.classifiers.onnx.foreign import keep, parse_graph, parts, run_rows
from edge.classifiers.onnx.session import explaining
from edge.graphs.builder import DOUBLE, FLOAT, Graph, Tensor
from edge.model import Model
from firmware_bridge.errors import InputError
from firmware_bridge.files import StrPath

Gives = Literal["probabilities", "scores"]

MAX_BYTES = 128 << 20
LEAST_PROBABILITY = 1e-6  # a forest's 0 must still have a logarithm


def attach_onnx(
    model: Model,
    graph: StrPath | bytes,
    columns: Sequence[str] | None = None,
    gives: Gives | None = None,
) -> Model:
    """``model`` deciding by ``graph``. What was measured with its old classifier is dropped.

    ``columns`` names the class of each of the graph's columns. By default they are the graph's own names, or
    else the model's classes in order. Whether it ``gives`` probabilities or scores is found by trying it.
    """
    content, source = (graph, "a given classifier") if isinstance(graph, bytes) else _read(Path(graph))
    classifier = adopt(content, source, len(model.features), model.classes, columns, gives)
    return replace(model, classifier=classifier, validation=None, switch=None)


def adopt(
    content: bytes,
    source: str,
    n_features: int,
    classes: Sequence[str],
    columns: Sequence[str] | None = None,
    gives: Gives | None = None,
) -> OnnxClassifier:
    """Wrap a graph with one float input and one float output, after checking their shapes by running it."""
    foreign = parse_graph(content)
    with explaining("The ONNX graph cannot be used", "Export the classifier again."):
        order = _order(classes, columns or _class_names(foreign, len(classes)) or classes)
        _keep_only_numbers(foreign)
        graph, output = _wrapped(foreign, n_features)
        graph.output("scores", output, (1, -1))
        tried = run_rows(graph.finish({}), np.random.default_rng(0).uniform(0.1, 3, (8, n_features)))
        gives = _what_it_gives(tried, len(classes), gives)

        graph, output = _wrapped(foreign, n_features)
        if tried.shape[1] == 1:  # the second class alone
            first = graph.tensor([[1.0]]) - output if gives == "probabilities" else graph.tensor([[0.0]])
            output = first.apply("Concat", output, axis=1)
        if gives == "probabilities":
            output = output.apply("Max", LEAST_PROBABILITY).apply("Log")
        graph.output("scores", output.apply("Gather", order, axis=1), (1, len(classes)))
        return OnnxClassifier(source, n_features, len(classes), 1.0, graph.finish({}))


def _read(path: Path) -> tuple[bytes, str]:
    try:
        with path.open("rb") as file:
            content = file.read(min(path.stat().st_size, MAX_BYTES) + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES >> 20} MB. Use a smaller classifier.")
    return content, path.name


def _class_names(foreign: Any, n_classes: int) -> list[str]:
    """The names that converters store with a classifier. scikit-learn sorts them, and a model does not."""
    lists = [a.strings for a in parts(foreign, "AttributeProto") if a.name == "classlabels_strings"]
    lists += [tensor.string_data for tensor in parts(foreign, "TensorProto")]
    names: list[bytes] = next((found for found in lists if len(found) == n_classes), [])
    return [name.decode(errors="replace") for name in names]


def _order(classes: Sequence[str], columns: Sequence[str]) -> list[int]:
    found = [name.strip().casefold() for name in columns]
    if sorted(found) != sorted(name.casefold() for name in classes):
        raise InputError(
            f"The graph's classes are {', '.join(columns)}, and the model's are {', '.join(classes)}. "
            "Give the model's name for each of the graph's columns, in order, with --columns."
        )
    return [found.index(name.casefold()) for name in classes]


def _keep_only_numbers(foreign: Any) -> None:
    """Leave the one output with a number for each class: not the label, nor the dictionary of a ZipMap."""
    graph = foreign.graph
    zipped = [node.input[0] for node in graph.node if node.op_type == "ZipMap"]
    names = zipped or [o.name for o in graph.output if o.type.tensor_type.elem_type in (FLOAT, DOUBLE)]
    if len(names) > 1:
        names = [name for name in names if name.startswith("prob")] or names
    if len(names) != 1:
        raise InputError(
            f"The ONNX graph has {len(names)} outputs of floats. It needs one, with a number for each class."
        )
    keep(graph.output, graph.output[:1])
    graph.output[0].Clear()
    graph.output[0].name = names[0]
    needed, nodes = set(names), []
    for node in reversed(graph.node):
        if needed.intersection(node.output):
            needed.update(name for inner in parts(node, "NodeProto") for name in inner.input)
            nodes.append(node)
    keep(graph.node, nodes[::-1])
    keep(graph.initializer, [tensor for tensor in graph.initializer if tensor.name in needed])


def _wrapped(foreign: Any, n_features: int) -> tuple[Graph, Tensor]:
    """A graph from our features to the foreign output as one row of float64."""
    inputs = [value.type.tensor_type for value in foreign.graph.input]
    if len(inputs) != 1 or inputs[0].elem_type not in (FLOAT, DOUBLE):
        raise InputError(f"The ONNX graph must have one input, of floats. Export it for [1, {n_features}].")
    sizes = [max(size.dim_value, 0) for size in inputs[0].shape.dim] or [0, 0]  # 0 is any size
    shape = [size or 1 for size in sizes[:-1]] + [sizes[-1] or n_features]
    if math.prod(shape) != n_features:
        raise InputError(
            f"The ONNX graph takes the shape {shape}, and the model has {n_features} features. "
            "Train it on the table from: muswitch features"
        )
    graph = Graph()
    given = graph.input("features", (1, n_features)).reshape(*shape).apply("Cast", to=inputs[0].elem_type)
    return graph, graph.embed(foreign, given).apply("Cast", to=DOUBLE).reshape(1, -1)


def _what_it_gives(tried: Any, n_classes: int, gives: Gives | None) -> Gives:
    n_columns = tried.shape[1]
    if n_columns != n_classes and (n_columns, n_classes) != (1, 2):
        raise InputError(
            f"The ONNX graph gives {n_columns} numbers, and the model has {n_classes} classes. "
            "Train it on the same classes."
        )
    if n_columns == 1 and not gives:
        raise InputError("The ONNX graph gives one number. Say which with --gives probabilities or scores.")
    fractions = bool(np.all((tried >= -1e-3) & (tried <= 1 + 1e-3)))
    if gives == "probabilities" and not fractions and np.isfinite(tried).all():
        raise InputError("The ONNX graph gives numbers outside 0 to 1. Use --gives scores.")
    return gives or ("probabilities" if fractions and np.allclose(tried.sum(1), 1, atol=1e-3) else "scores")
