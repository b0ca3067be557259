import dataclasses

import mne
import numpy as np
import pytest
from scipy.linalg import eigh
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from edge.model.checks import check_model
from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.errors import InputError
from trainer.data.preparation import prepare_trials
from trainer.evaluation import evaluate
from trainer.methods import auto
from trainer.methods.drift import trial_and_pause_features
from trainer.options import Options
from trainer.selection.auto import BandPowerSelector, ElectrodeSelector
from trainer.selection.band_search import add_forward, class_scatter
from trainer.selection.covariances import piece_covariances, robust_means, spatial_filters
from trainer.selection.electrode_search import eliminate, motor_nearness
from trainer.training import train
from trainer.validation.trial_scores import trial_features

CAP = "Fp1", "Fp2", "F7", "F3", "Fz", "F4", "C3", "Cz", "C4", "T8", "P3", "Pz", "P4", "P8", "O1", "O2"


def runs_of(n_runs=3, **person):
    person = SimulatedPerson(**person)
    return [person.record() for _ in range(n_runs)]


def random_covariances(random, *shape):
    signals = random.standard_normal((*shape, 3 * shape[-1]))
    return signals @ signals.mT


@pytest.fixture(scope="module")
def epochs(simulated_runs):
    trials = prepare_trials(simulated_runs[:2])[0]
    info = mne.create_info([*trials.electrodes, "trigger"], 250.0, ["eeg"] * 8 + ["stim"])
    trigger = np.broadcast_to(trials.labels[:, None, None], (len(trials), 1, 875))
    values = np.concatenate([1e-6 * trials.epochs(None), trigger], axis=1)
    return mne.EpochsArray(values, info, verbose="error"), trials.labels


@pytest.mark.parametrize("planted", [("C3", "C4"), ("F7", "P8")])
def test_planted_electrodes_are_found_with_or_against_the_prior(planted):
    runs = runs_of(channels=CAP, planted={"imagery": planted})
    assert set(train(runs, max_electrodes=2, validate=False).electrodes) == set(planted)
    assert set(train(runs, validate=False).electrodes) >= set(planted)


@pytest.mark.parametrize("planted", [("C3", "CP3"), ("F3", "C4", "Pz", "O1")])
def test_independent_sources_each_get_an_electrode_and_a_feature(planted):
    model = train(runs_of(planted={"imagery": planted}, drop=0.6, rate_hz=128.0), validate=False)
    weights = np.abs([signal.weights for signal in model.signals]).max(axis=0)
    assert {name for name, weight in zip(model.electrodes, weights, strict=True) if weight > 0.5} >= set(
        planted
    )


def test_an_electrode_that_brings_nothing_is_left_off():
    random, labels = np.random.default_rng(0), np.arange(200) % 2
    values = random.standard_normal((200, 8, 400))
    values[labels == 1, 2] *= 0.5
    values[labels == 1, 5] *= 2
    assert ElectrodeSelector().fit(values, labels).chosen_.tolist() == [2, 5]


@pytest.mark.parametrize(("n_electrodes", "n_features"), [(1, 1), (1, 4), (3, 1), (10, 12), (99, 99)])
def test_any_budget_is_kept(n_electrodes, n_features):
    *seen, new = runs_of(channels=CAP, planted={"imagery": ("C3",)}, rate_hz=128.0)
    model = train(seen, max_electrodes=n_electrodes, max_features=n_features, validate=False)
    assert len(model.electrodes) <= n_electrodes
    assert len(set(model.feature_names())) == len(model.features) <= n_features
    assert evaluate(model, new).figures.accuracy > 0.7


@pytest.mark.parametrize("rate_hz", [64.0, 1000.0])
def test_any_rate_and_unknown_names(rate_hz):
    *seen, new = runs_of(channels=("a", "b", "c"), planted={"imagery": ("b",)}, rate_hz=rate_hz)
    model = train(seen, max_electrodes=1, validate=False)
    assert model.electrodes == ("b",)
    assert evaluate(model, new).figures.accuracy > 0.8


def test_four_classes():
    *seen, new = runs_of(planted={"left": ("C4",), "right": ("C3",), "feet": ("Cz",)})
    model = train(seen, validate=False)
    assert {"C3", "Cz", "C4"} <= set(model.electrodes)
    assert evaluate(model, new).figures.accuracy > 0.7  # chance is 0.25


def test_average_reference_and_bridged_electrodes(simulated_runs):
    def deficient(run):
        samples = run.samples[:, [0, 1, 2, 2, 4, 5, 6, 7]]
        return dataclasses.replace(run, samples=samples - samples.mean(axis=1, keepdims=True))

    *seen, new = map(deficient, simulated_runs)
    assert evaluate(train(seen, max_electrodes=8, validate=False), new).figures.accuracy > 0.8


@pytest.mark.parametrize("gain", [1e-6, 1e6])
def test_the_unit_changes_nothing(simulated_runs, simulated_model, gain):
    *seen, new = (dataclasses.replace(run, samples=gain * run.samples) for run in simulated_runs)
    model = train(seen, "rest,imagery", validate=False)
    assert model.feature_names() == simulated_model.feature_names()
    assert evaluate(model, new).predictions == evaluate(simulated_model, simulated_runs[3]).predictions


def test_thinning_keeps_a_rare_class_and_every_run(simulated_runs):
    trials = prepare_trials(simulated_runs)[0]
    thinned = auto._thinned(trials.relabelled((np.arange(96) < 5).astype(int)), 20)
    assert thinned.counts().tolist() == [10, 5]
    assert set(thinned.runs) == {0, 1, 2, 3}


def test_a_fold_learns_nothing_from_later_trials(simulated_runs):
    def first_half(run):
        trials = prepare_trials(run)[0]
        return auto.fit(trials.subset(np.arange(12)), Options(trials.electrodes))

    run = simulated_runs[0]
    changed = run.samples.copy()
    changed[run.markers[12].sample :] = simulated_runs[1].samples[run.markers[12].sample :]
    assert first_half(run) == first_half(dataclasses.replace(run, samples=changed))


def test_training_features_are_those_that_are_scored(simulated_model, simulated_runs):
    trials = prepare_trials(simulated_runs[2:], "rest,imagery")[0]
    inside, after = trial_and_pause_features(simulated_model, trials)
    np.testing.assert_allclose(
        [hops.mean(axis=0) for hops in inside], trial_features(simulated_model, trials)
    )
    assert {len(hops) for hops in after} <= {23, 24}  # the pause of 1.5 s


def test_another_classifier_and_an_unknown_setting(simulated_runs):
    model = train(simulated_runs[:2], classifier="knn", validate=False)
    check_model(model)
    assert type(model.classifier).__name__ != "Linear"
    for text in "low", "5", "nan":
        with pytest.raises(InputError, match="a number from 14 up"):
            train(simulated_runs, settings={"max_hz": text})
    with pytest.raises(InputError, match="no setting bands"):
        train(simulated_runs[:2], settings={"bands": "3"})


def test_real_imagery_is_found_over_the_hand_areas(shared_data):
    model = train(sorted(shared_data.glob("eegmmidb/S007R*.edf")), "left=T1,right=T2")
    assert model.validation.accuracy > 0.8
    assert np.mean(motor_nearness(model.electrodes)) > 0.6


def test_elimination_equals_recomputing_the_divergence():
    own, others = random_covariances(np.random.default_rng(0), 2, 3, 9)

    def divergence(kept):
        pairs = zip(own[:, kept][:, :, kept], others[:, kept][:, :, kept], strict=True)
        return sum(np.sum((ratios := eigh(a, b)[0]) + 1 / ratios) for a, b in pairs)

    kept = list(range(9))
    while len(kept) > 1:
        kept = max(([i for i in kept if i != j] for j in kept), key=divergence)
        assert eliminate(own, others, len(kept), np.zeros(9)).tolist() == kept


def test_spatial_filters_are_scipys_generalised_eigenvectors():
    own, others = random_covariances(np.random.default_rng(1), 2, 5)
    np.testing.assert_allclose(np.abs(spatial_filters(own, others)), np.abs(eigh(own, others)[1]))


def test_forward_search_equals_recomputing_fishers_criterion():
    random, labels = np.random.default_rng(2), np.arange(60) % 3
    features = (
        random.standard_normal((60, 9)) @ random.standard_normal((9, 9)) + random.random((3, 9))[labels]
    )
    means, within = class_scatter(features, labels)

    def criterion(kept):
        return np.trace(np.linalg.solve(within[np.ix_(kept, kept)], np.atleast_2d(np.cov(means[:, kept].T))))

    kept = []
    for _ in range(5):
        kept = max(([*kept, i] for i in range(9) if i not in kept), key=criterion)
    assert add_forward(means, within, 5, np.zeros(9)) == kept


def test_bursts_hardly_move_the_robust_means():
    signals, labels = np.random.default_rng(3).standard_normal((40, 6, 700)), np.arange(40) % 2
    signals[0:6:2, 0, :100] *= 30
    pieces = piece_covariances(signals, 7)
    assert pieces[labels == 0, :, 0, 0].mean() > 15
    np.testing.assert_allclose(robust_means(pieces, labels), [np.eye(6)] * 2, atol=0.2)


def test_the_prior_follows_the_distance_from_c3_and_c4():
    places = mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"]
    distances = [min(np.linalg.norm(at - places[hand]) for hand in ("C3", "C4")) for at in places.values()]
    assert np.corrcoef(motor_nearness(list(places)), distances)[0, 1] < -0.9


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("selector", [ElectrodeSelector(), BandPowerSelector()], ids=str)
def test_scikit_learns_checks(selector):
    check_estimator(selector)


def test_a_pipeline_takes_mne_epochs(epochs):
    pipeline = make_pipeline(
        ElectrodeSelector(2), BandPowerSelector(rate_hz=250), LinearDiscriminantAnalysis()
    )
    assert cross_val_score(pipeline, *epochs, cv=3).mean() > 0.85
    assert pipeline.fit(*epochs)[0].electrodes_ == ["C3", "CP3"]
    assert pipeline[1].bands_[0][0] < 11 < pipeline[1].bands_[0][1]


def test_ample_trials_find_a_narrower_band():
    random, labels = np.random.default_rng(5), np.arange(200) % 2
    t = np.arange(448) / 128

    def rhythm(hz, sizes):
        return sizes[:, None] * np.sin(2 * np.pi * (hz * t + random.random((200, 1))))

    mu, alpha = rhythm(13.3, 1 - 0.5 * labels), rhythm(10.7, random.uniform(0, 2, 200))
    values = (mu + alpha + random.standard_normal(mu.shape))[:, None]
    assert BandPowerSelector(1, 128).fit(values[:60], labels[:60]).bands_ != [(12, 14)]
    assert BandPowerSelector(1, 128).fit(values, labels).bands_ == [(12, 14)]


def test_arrays_give_what_mne_epochs_give(epochs):
    values, labels = epochs[0].get_data("eeg"), epochs[1]
    from_mne = BandPowerSelector().fit_transform(*epochs)
    np.testing.assert_allclose(BandPowerSelector(rate_hz=250).fit_transform(values, labels), from_mne)


def test_covariances_in_and_out():
    labels, values = np.arange(40) % 2, np.random.default_rng(4).standard_normal((40, 6, 200))
    values[labels == 1, 4] *= 0.5
    matrices = values @ values.mT
    picked = ElectrodeSelector(1, covariances=True).fit_transform(matrices, labels)
    np.testing.assert_array_equal(picked, matrices[:, 4:5, 4:5])


@pytest.mark.parametrize(
    ("selector", "message"),
    [
        (ElectrodeSelector(0), "budget of 0"),
        (ElectrodeSelector(names=["C3"]), "8 channels and 1 names"),
        (ElectrodeSelector(covariances=True), "not covariance"),
        (BandPowerSelector(rate_hz=10), "cannot hold"),
    ],
)
def test_bad_settings_are_named(epochs, selector, message):
    with pytest.raises(InputError, match=message):
        selector.fit(epochs[0].get_data("eeg"), epochs[1])


def test_epochs_with_other_channels_are_refused(epochs):
    selector = ElectrodeSelector().fit(*epochs)
    with pytest.raises(InputError, match="differ in channels"):
        selector.transform(epochs[0].copy().reorder_channels(epochs[0].ch_names[::-1]))
