"""Whatever passes ``check`` stays inside its arrays and gives finite scores."""

import msgspec
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.classifiers import Classifier
from edge.classifiers.fuzzy import FuzzyRules, Rule
from edge.classifiers.linear import Linear
from edge.classifiers.neighbours import Neighbours

RULES = tuple(Rule(k, (-1.0, -2.0), (k, 0.0), (3.0, 2.0)) for k in (0, 1))
WHOLE = [
    Linear(((0.0, 1.0), (2.0, 3.0)), (0.0, 1.0)),
    Neighbours("canberra", 2, 1.0, (1.0,), (0, 1, 1), ((0.0,), (1.0,), (2.0,))),
    Neighbours("euclidean", 1, 1.0, (1.0, 2.0), (0, 1), ((0.0, 1.0), (1.0, 0.0))),
    FuzzyRules(0.5, 0.01, 3, 1.0, (RULES, RULES[:1])),
]
FENCE, WIDTH = -12345.0, 64


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def fenced(values):
    padded = np.concatenate([np.full(WIDTH, FENCE), values, np.full(WIDTH, FENCE)])
    return padded[WIDTH:-WIDTH]


@settings(max_examples=400)
@given(
    st.sampled_from(WHOLE),
    st.data(),
    st.sampled_from([0, -1, 2, 3, 10**18, 5e-324, 1e60, -1e60, "cut", "twice"]),
)
def test_one_change_is_refused_or_harmless(whole, data, change):
    document = msgspec.json.decode(msgspec.json.encode(whole))
    node, key = data.draw(st.sampled_from(list(places(document))))
    if change == "cut":
        del node[key]
    else:
        node[key] = node[key] * 2 if change == "twice" else change
    try:
        classifier = msgspec.convert(document, Classifier)
        classifier.check(2, 2)
    except (ValueError, msgspec.ValidationError):
        return
    kernel, parameters, n_state, _ = classifier.pack(1 / 16)
    state, scores = fenced(np.zeros(n_state)), fenced(np.zeros(2))
    for features in [0.0, 0.0], [1.0, -1.0], [1e60, 5e-324], [0.5, 0.5]:
        kernel(np.array(features), parameters, state, scores)
        assert np.isfinite(scores).all()
    assert all(np.sum(array.base == FENCE) == 2 * WIDTH for array in (state, scores))
    assert classifier.describe(["a", "b"], ["no", "yes"])
