"""Backward elimination on class covariances, two spatial filters in each of two bands, and LDA."""

from itertools import combinations

import numpy as np
from msgspec.structs import replace
from scipy.linalg import eigh

from edge.model import Feature, Model, Signal
from firmware_bridge.arrays import Floats
from trainer.classifiers import fit_classifier
from trainer.drafting import draft_model, window_for
from trainer.filters import band_sos
from trainer.options import Options
from trainer.scoring import trial_features
from trainer.trials import Trials

BANDS_HZ = (8.0, 14.0), (14.0, 30.0)


def fit(trials: Trials, options: Options) -> Model:
    means = [_class_means(trials, band) for band in BANDS_HZ]
    kept = trials.columns(options.electrodes)
    while len(kept) > (options.max_electrodes or 5):
        kept.pop(int(np.argmin(_loss_without(sum(means)[:, kept][:, :, kept]))))  # type: ignore[index]
    ranked = []
    for band, mean in zip(BANDS_HZ, means, strict=True):
        for a, b in combinations(mean[:, kept][:, :, kept], 2):
            values, vectors = eigh(a, b)
            for rank, i in enumerate(np.argsort(-np.abs(np.log(values)))):
                weights = vectors[:, i] / np.abs(vectors[:, i]).max()
                ranked.append((rank, Signal(tuple(weights.tolist()), band, band_sos(band, trials.rate_hz))))
    signals = [signal for _, signal in sorted(ranked, key=lambda item: item[0])][: options.max_features or 4]
    features = [Feature("log_power", i, window_for(trials, 2.0)) for i in range(len(signals))]
    draft = draft_model(trials, [trials.electrodes[i] for i in kept], signals, features)
    classifier = fit_classifier(options.classifier or "lda", trial_features(draft, trials), trials.labels)
    return replace(draft, classifier=classifier)


def _class_means(trials: Trials, band_hz: tuple[float, float]) -> Floats:
    def covariances(run: Trials) -> Floats:
        epochs = run.epochs(band_sos(band_hz, run.rate_hz))
        return epochs @ epochs.mT / epochs.shape[-1]

    covs = trials.per_trial(("covariance", band_hz), covariances)
    means = np.array([covs[trials.labels == k].mean(axis=0) for k in range(len(trials.classes))])
    return means + 1e-6 * np.trace(means[0]) / len(means[0]) * np.eye(len(means[0]))


def _loss_without(means: Floats) -> Floats:
    """How much of the Bhattacharyya distance between the classes goes with each electrode."""

    def log_precision(matrix: Floats) -> Floats:
        return np.log(np.diag(np.linalg.inv(matrix)))

    return np.mean([log_precision(mean) for mean in means], axis=0) - log_precision(means.mean(axis=0))
