import mne
import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from firmware_bridge.errors import InputError
from trainer.selection.csp import CSP


def mixed(n_classes=2):
    """Six mixed sources, of which one is louder in each class."""
    random, labels = np.random.default_rng(0), np.arange(60) % n_classes
    sources = random.normal(size=(60, 6, 200)) * (1 + np.eye(6)[labels])[..., None]
    return random.normal(size=(6, 6)) @ (sources - sources.mean(axis=-1, keepdims=True)), labels


def test_features_equal_mne_but_for_each_filters_scale():
    epochs, labels = mixed()
    with mne.use_log_level("error"):
        theirs = mne.decoding.CSP(4, component_order="alternate", log=True).fit_transform(epochs, labels)
    ours = CSP(4).fit_transform(epochs, labels)
    np.testing.assert_allclose(ours - ours.mean(axis=0), theirs - theirs.mean(axis=0), atol=1e-6)


def test_three_classes_of_mne_epochs_in_a_pipeline():
    epochs, labels = mixed(3)
    wrapped = mne.EpochsArray(1e-6 * epochs, mne.create_info(6, 100, ["eeg"] * 5 + ["stim"]), verbose=False)
    assert CSP().fit(wrapped, labels).filters_.shape == (4, 5)
    assert (
        cross_val_score(make_pipeline(CSP(3), LinearDiscriminantAnalysis()), wrapped, labels, cv=3).min()
        > 0.9
    )


def test_flat_and_repeated_channels_change_nothing():
    epochs, labels = mixed()
    padded = np.concatenate([epochs, epochs[:, :1], 0 * epochs[:, :1]], axis=1)
    np.testing.assert_allclose(
        CSP().fit_transform(padded, labels), CSP().fit_transform(epochs, labels), atol=1e-6
    )


def test_bad_input_is_refused():
    epochs, labels = mixed()
    for X, y in (
        (0 * epochs, labels),
        (epochs[0], labels),
        (epochs, labels[1:]),
        (epochs, 0 * labels),
        (np.nan * epochs, labels),
    ):
        with pytest.raises(InputError):
            CSP().fit(X, y)
    with pytest.raises(InputError, match=r"\(n_trials, 6, n_times\)"):
        CSP().fit(epochs, labels).transform(epochs[:, :5])
