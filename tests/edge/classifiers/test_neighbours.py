import numpy as np
import pytest
from msgspec.structs import replace
from sklearn.neighbors import KNeighborsClassifier

from edge.classifiers.neighbours import Neighbours
from trainer.classifiers.examples import run_classifier

RANDOM = np.random.default_rng(0)
EXAMPLES, LABELS = RANDOM.normal(size=(60, 5)), np.arange(60) % 3
SMALL = Neighbours("canberra", 1, 1.0, (1.0,), (0, 1), ((0.0,), (4.0,)))


def stored(metric, k):
    return Neighbours(metric, k, 1.0, (1.0,) * 5, tuple(LABELS), tuple(map(tuple, EXAMPLES)))


@pytest.mark.parametrize("metric", ["euclidean", "canberra"])
@pytest.mark.parametrize("k", [1, 7, 60])
def test_shares_equal_scikit_learn(metric, k):
    points = np.random.default_rng(1).normal(size=(50, 5))
    reference = KNeighborsClassifier(k, metric=metric).fit(EXAMPLES, LABELS).predict_proba(points)
    np.testing.assert_allclose(run_classifier(stored(metric, k), points, 3), reference)


def test_channels_vote_and_a_tied_channel_abstains():
    points = np.random.default_rng(2).normal(size=(40, 7, 5))
    nearest = KNeighborsClassifier(4, metric="canberra").fit(EXAMPLES, LABELS)
    shares = nearest.predict_proba(points.reshape(-1, 5)).reshape(40, 7, 3)
    best = shares == shares.max(axis=-1, keepdims=True)
    votes = best & (best.sum(axis=-1, keepdims=True) == 1)
    assert not votes.any(axis=-1).all()
    np.testing.assert_allclose(
        run_classifier(stored("canberra", 4), points.reshape(40, 35), 3), votes.mean(1)
    )


def test_a_rare_class_is_not_voted_down():
    lopsided = Neighbours("euclidean", 3, 1.0, (1.0,), (0,) * 9 + (1,), tuple((float(i),) for i in range(10)))
    assert run_classifier(lopsided, [[9.0], [3.0]], 2).argmax(axis=1).tolist() == [1, 0]


def test_zeros_are_near_each_other_and_nonsense_is_no_decision():
    assert run_classifier(SMALL, [[0.0], [np.nan], [np.inf]], 2).tolist() == [[1, 0], [0, 0], [0, 0]]


@pytest.mark.parametrize(
    "damage",
    [
        {"k": 0},
        {"k": 3},
        {"gain": 0.0},
        {"weights": ()},
        {"weights": (-1.0,)},
        {"weights": (1.0, 1.0), "examples": ((0.0, 0.0), (1.0, 1.0))},
        {"labels": (0, 0)},
        {"labels": (0, 2)},
        {"labels": (0, 1, 1)},
        {"examples": ((0.0,), ())},
    ],
)
def test_damage_is_refused(damage):
    SMALL.check(3, 2)
    with pytest.raises(ValueError):
        replace(SMALL, **damage).check(3, 2)
