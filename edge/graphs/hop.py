"""One hop of a model as a graph: features and state in; scores, probabilities and the next state out."""

import json
from typing import NamedTuple

from edge.graphs.builder import Graph
from edge.graphs.classifiers import classify
from edge.graphs.drift import follow_drift
from edge.graphs.state import State, Variable
from edge.model import Model


class HopGraph(NamedTuple):
    """A serialised graph. Its inputs are ``features`` and ``state``, and its outputs end with the next state."""

    content: bytes
    state: list[Variable]


def hop_graph(model: Model) -> HopGraph:
    graph = Graph()
    state, shape = State(graph), (1, len(model.classes))
    features = graph.input("features", (1, len(model.features)))
    if model.drift:
        features = follow_drift(model.drift, features, state, model.hop_s)
    scores = classify(model, features, state).reshape(*shape)
    graph.output("scores", scores, shape)
    graph.output("probabilities", scores.apply("Softmax", axis=1), shape)
    state.close()
    metadata = {
        "classes": model.classes,
        "features": model.feature_names(),
        "electrodes": model.electrodes,
        "hop_s": model.hop_s,
        "verdict": model.validation.verdict if model.validation else None,
        "state": [variable.describe() for variable in state.variables],
    }
    return HopGraph(
        graph.finish({key: json.dumps(value) for key, value in metadata.items()}), state.variables
    )
