"""Each classifier as a graph from features ``(1, n_features)`` to a score for each class.

The classes in ``edge.classifiers`` define what is computed, ties included.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from edge.classifiers.fuzzy import FuzzyRules, leak_for
from edge.classifiers.hold import LEAST_PEAK, SCORE, Hold
from edge.classifiers.linear import Linear
from edge.classifiers.neighbours import Neighbours
from edge.classifiers.onnx import OnnxClassifier
from edge.classifiers.onnx.foreign import parse_graph
from edge.graphs.builder import Tensor
from edge.graphs.state import State
from edge.model import Model

_TINY = 1e-300  # the kernels' stand-in for zero


def classify(model: Model, features: Tensor, state: State) -> Tensor:
    return _FORMS[type(model.classifier)](model.classifier, features, state, model)


def _linear(linear: Linear, features: Tensor, state: State, model: Model) -> Tensor:
    return (features * np.array(linear.weights, float)).sum(1) + np.array(linear.bias, float)


def _neighbours(neighbours: Neighbours, features: Tensor, state: State, model: Model) -> Tensor:
    graph = features.graph
    width = len(neighbours.weights)
    gain = float(neighbours.gain)
    examples = graph.tensor(np.array(neighbours.examples, float))
    weights, sizes = graph.tensor(np.array(neighbours.weights, float)), None
    if neighbours.metric == "canberra":
        # Added here, since onnxruntime's optimiser takes so small a lone constant for 0 and drops the sum.
        sizes = graph.tensor(np.abs(neighbours.examples) + _TINY)
    channels, n_channels = features.reshape(-1, width), len(model.features) // width
    distances = []
    for channel in range(n_channels):  # one at a time, or the terms of a full cap would fill a Pi's memory
        point = channels.rows(channel, channel + 1)
        gap = point - examples
        terms = abs(gap) * weights / (abs(point) + sizes) if sizes else gap * gap * weights
        distances.append(terms.sum(1).reshape(1, -1))
    joined = graph.node("Concat", *distances, axis=0)[0]
    _, nearest = graph.node("TopK", joined, [neighbours.k], largest=0, n_outputs=2)
    memberships = graph.tensor(np.eye(len(model.classes))[list(neighbours.labels)])
    tally = memberships.apply("Gather", nearest).sum(1) * neighbours.class_weights()
    if n_channels == 1:
        return tally * gain / float(neighbours.k)
    best = tally.test("Equal", tally.apply("ReduceMax", axes=[1]))
    return (best * best.sum(1, keep=True).test("Equal", 1.0)).sum(0) * (gain / n_channels)


def _fuzzy_rules(fuzzy: FuzzyRules, features: Tensor, state: State, model: Model) -> Tensor:
    rules = [rule for voter in fuzzy.voters for rule in voter]
    low, centre, high = np.array([(r.low, r.centre, r.high) for r in rules], float).transpose(1, 0, 2)
    activations = state.read("activations", np.zeros(len(rules)), reset_at_break=True)
    votes = state.read("votes", np.zeros((fuzzy.frames, len(fuzzy.voters))), reset_at_break=True)

    offset = features - centre
    away = (offset * (-1 / (centre - low))).apply("Max", offset * (1 / (high - centre)))
    match = (features.graph.tensor(1.0) - away).apply("Max", 0.0).apply("ReduceProd", axes=[1], keepdims=0)
    activations += (match - activations) * leak_for(fuzzy.tau_s, model.hop_s)
    activations *= activations.test("Greater", _TINY)

    # A row of rule numbers for each voter. A short row repeats its last rule, and the first of equals wins.
    sizes = np.array([len(voter) for voter in fuzzy.voters])[:, None]
    numbers = np.cumsum(sizes, axis=0) - sizes + np.minimum(np.arange(sizes.max()), sizes - 1)
    by_voter = activations.apply("Gather", numbers)
    labels = features.graph.tensor(np.array([rule.label + 1.0 for rule in rules])[numbers])
    ballots = labels.apply("GatherElements", by_voter.apply("ArgMax", axis=1), axis=1)
    ballots *= by_voter.apply("ReduceMax", axes=[1]).test("Greater", float(fuzzy.floor))
    votes = votes.apply("Concat", ballots.reshape(1, -1), axis=0).rows(1, fuzzy.frames + 1)
    state.write(activations=activations, votes=votes)
    counts = votes.reshape(-1, 1).test("Equal", np.arange(len(model.classes)) + 1.0).sum(0)
    return counts * float(fuzzy.gain) / float(fuzzy.frames * len(fuzzy.voters))


def _hold(hold: Hold, features: Tensor, state: State, model: Model) -> Tensor:
    """A condition is 1 or 0, so a product is "and" and a maximum is "or"."""
    held, peak, rested, showing = (
        state.read(name, np.zeros(1), reset_at_break=True) for name in ("held", "peak", "rested", "showing")
    )
    shortest, longest, n_shown = map(float, hold.hops(model.hop_s))
    shares = (features - np.array(hold.resting, float)) / np.subtract(hold.moving, hold.resting, dtype=float)
    low, high = (shares.apply(extreme, axes=[1], keepdims=0) for extreme in ("ReduceMin", "ReduceMax"))

    holding = held.test("Greater", 0.0)
    if hold.end < 0:
        held *= low.test("LessOrEqual", peak)
    long_enough = held.test("GreaterOrEqual", shortest)
    peak = peak.apply("Max", low)
    late = long_enough * peak.apply("Max", LEAST_PEAK) * float(hold.end)
    early = held.test("Less", shortest) * peak * float(hold.rebound)
    ended = holding * high.test("LessOrEqual", late + early)
    fits = long_enough * held.test("LessOrEqual", longest) * peak.test("LessOrEqual", float(hold.largest))
    showing = (showing - 1.0).apply("Max", ended * fits * n_shown)
    held = (held.apply("Min", longest) + 1.0) * (holding - ended)

    at_rest = high.test("LessOrEqual", max(hold.end, 0.0))
    ready = rested.apply("Max", held.test("Equal", 0.0)) if hold.end < 0 else rested
    started = ready * low.test("GreaterOrEqual", float(hold.start)) * at_rest.test("Equal", 0.0)
    kept = started.test("Equal", 0.0)
    showing *= kept
    rested = rested.apply("Max", at_rest) * kept
    state.write(held=held * kept + started, peak=peak * kept + low * started, rested=rested, showing=showing)
    return (showing.test("Greater", 0.0) * 2.0 - 1.0) * (SCORE * np.eye(2)[hold.label])


def _own_graph(own: OnnxClassifier, features: Tensor, state: State, model: Model) -> Tensor:
    return features.graph.embed(parse_graph(own.graph), features) * float(own.gain)


_FORMS: dict[type, Callable[[Any, Tensor, State, Model], Tensor]] = {
    Linear: _linear,
    Neighbours: _neighbours,
    FuzzyRules: _fuzzy_rules,
    Hold: _hold,
    OnnxClassifier: _own_graph,
}
