import numpy as np
import pytest
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import Ridge

from edge.model.checks import check_model
from firmware_bridge.emulation.person import SimulatedPerson
from trainer.evaluation import evaluate
from trainer.selection import tangent
from trainer.selection.band_search import class_scatter, log_powers
from trainer.selection.blend import cut_to_budget
from trainer.selection.covariances import piece_covariances
from trainer.selection.electrode_search import add_electrodes
from trainer.training import train

BAND = 7.0, 10.0
CAP = "F3", "Fz", "F4", "FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "P3", "P4"


def mixed_sources(seed, n_trials=80):
    """Six sources, mixed into six channels. The first falls and the second rises in class 1."""
    random = np.random.default_rng(seed)
    labels = np.arange(n_trials) % 2
    sources = random.standard_normal((n_trials, 6, 400))
    sources[labels == 1, :2] *= [[0.7], [1.3]]
    mixing = np.eye(6) + 0.2 * random.standard_normal((6, 6))
    return mixing @ sources, labels, mixing


def test_the_filters_and_weights_are_ridge_regression_in_pyriemanns_tangent_space(monkeypatch):
    monkeypatch.setattr(tangent, "NOISE", 0.0)
    signals, labels, _ = mixed_sources(0)
    pieces = piece_covariances(signals, 1)
    vectors = TangentSpace().fit_transform(pieces[:, 0])
    expected = Ridge(alpha=vectors.var(axis=0).sum()).fit(vectors, labels).predict(vectors)
    powers, weights = tangent.tangent_band_powers({BAND: pieces}, [BAND], labels)
    scores = log_powers(pieces, np.column_stack([power.weights for power in powers])) @ weights[1]
    assert np.corrcoef(scores, expected)[0, 1] > 0.999


def test_the_weightiest_filters_unmix_the_sources_that_change():
    signals, labels, mixing = mixed_sources(1)
    powers, weights = tangent.tangent_band_powers({BAND: piece_covariances(signals, 4)}, [BAND], labels)
    for source, feature in enumerate([weights[1].argmin(), weights[1].argmax()]):
        gains = powers[feature].weights @ mixing
        assert abs(gains[source]) > 0.97 * np.linalg.norm(gains)


def test_the_cut_keeps_one_of_two_copies_with_the_weight_of_both():
    windows = np.random.default_rng(2).standard_normal((500, 3, 4))
    windows[..., 1] = windows[..., 0]
    weights = np.array([1.0, 1.0, 0.0, -1.5])
    chosen, cut = cut_to_budget(windows, np.array([-weights, weights]), 2)
    assert chosen in ([0, 3], [1, 3])
    np.testing.assert_allclose(cut[1], [2.0, -1.5], atol=0.1)


def test_added_electrodes_never_displace_the_core():
    random = np.random.default_rng(3)
    labels = np.arange(60) % 2
    signals = random.standard_normal((60, 8, 400))
    signals[labels == 1, 5:7] *= 0.6
    chosen = add_electrodes([piece_covariances(signals, 4)], labels, np.zeros(8), np.array([0, 2]), 4)
    assert chosen.tolist() == [0, 2, 5, 6]


@pytest.mark.parametrize("runs", [np.arange(40), np.arange(40) % 2])
def test_runs_of_one_class_keep_their_scatter(runs):
    features = np.random.default_rng(4).standard_normal((40, 3))
    labels = np.arange(40) % 2
    np.testing.assert_array_equal(
        class_scatter(features, labels, runs)[1], class_scatter(features, labels)[1]
    )


def test_a_budget_buys_accuracy_when_the_effect_is_spread_out():
    person = SimulatedPerson(CAP, {"imagery": CAP}, 100.0, drop=0.2, seed=1)
    seen, new = [person.record(30), person.record(30)], person.record(60)
    small = train(seen, validate=False)
    large = train(seen, max_electrodes=12, max_features=16, validate=False)
    assert evaluate(large, new).figures.accuracy > evaluate(small, new).figures.accuracy + 0.03


@pytest.mark.parametrize("classifier", [None, "svm"])
def test_three_classes_on_a_large_budget(classifier):
    person = SimulatedPerson(CAP, {"left": ("C4",), "right": ("C3",)}, 100.0)
    model = train(person.record(20), max_electrodes=8, max_features=6, classifier=classifier, validate=False)
    check_model(model)
    assert (len(model.electrodes), len(model.features)) == (8, 6)
    assert evaluate(model, person.record(15)).figures.accuracy > 0.7  # chance is a third


def test_on_a_large_budget_a_long_rest_is_still_rest():
    person = SimulatedPerson(CAP, {"imagery": ("C3", "C4")}, 100.0)
    model = train(person.record(24), max_electrodes=12, max_features=16, validate=False)
    predictions = evaluate(model, person.record(60, tasks=["rest"])).predictions
    assert np.mean(np.array(predictions[-60:]) == "rest") > 0.9


def test_the_least_data_at_the_lowest_rate_fits_a_large_budget():
    run = SimulatedPerson(CAP, {"imagery": ("C3",)}, 64.0).record(5, trial_s=1.0)
    model = train(run, max_electrodes=12, max_features=16, validate=False)
    check_model(model)
    assert len(model.features) == 16
