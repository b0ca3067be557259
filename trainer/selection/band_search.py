"""Choosing a few band powers, each with its own spatial filter, from a small pool."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from firmware_bridge.arrays import Floats, Ints
from trainer.selection.covariances import Band, contrasts, handicaps, log_of, robust_means, spatial_filters

FILTER_RIDGE = 0.02  # of the mean variance
SHRINKAGE = 0.1
FOLLOWED = 0.5  # the share of a run's own level that following drift will take off, and that is so no noise
VARIANCE_FLOOR = 3.0  # added to each log power's variance, divided by the number of trials
_ALWAYS_AFFORDABLE, _TRIALS_PER_FEATURE = 4, 4  # further features would only fit noise


class BandPower(NamedTuple):
    """The log power of ``weights @ channels`` in a band."""

    band_hz: Band
    weights: Floats


def choose_band_powers(
    narrow: Mapping[Band, Floats], bands: Sequence[Band], labels: Ints, budget: int, runs: Ints | None = None
) -> list[BandPower]:
    """At most ``budget`` features in ``bands``, best first, from the ``piece_covariances`` of ``narrow`` ones."""
    budget = min(budget, max(_ALWAYS_AFFORDABLE, len(labels) // _TRIALS_PER_FEATURE))
    pool = []
    features = []
    held = []
    for band in bands:
        pieces = band_pieces(narrow, band)
        means = robust_means(pieces, labels) + FILTER_RIDGE * np.eye(pieces.shape[-1])
        filters = np.hstack(list(spatial_filters(*contrasts(means))))
        filters = peak_at_one(filters[:, : 1 if len(filters) == 1 else None])
        pool += [BandPower(band, weights) for weights in filters.T]
        held.append(np.resize(handicaps(len(filters), len(labels)), filters.shape[1]))
        features.append(log_powers(pieces, filters))
    scatter = class_scatter(np.hstack(features), labels, runs)
    return [pool[i] for i in add_forward(*scatter, budget, np.hstack(held))]


def band_pieces(narrow: Mapping[Band, Floats], band_hz: Band) -> Floats:
    """Adjacent Butterworth bands add up in power, so a wide band needs no filtering of its own."""
    parts = [part for band, part in narrow.items() if band_hz[0] <= band[0] < band_hz[1]]
    return np.array(parts, dtype=np.float64).sum(axis=0)


def peak_at_one(filters: Floats) -> Floats:
    """``(n_channels, n_filters)``, each scaled so that its largest weight is 1."""
    return filters / np.take_along_axis(filters, np.abs(filters).argmax(axis=0)[None], axis=0)


def class_means(features: Floats, labels: Ints) -> Floats:
    return np.array([features[labels == k].mean(axis=0) for k in range(labels.max() + 1)])


def less_run_levels(features: Floats, labels: Ints, runs: Ints | None) -> Floats:
    """Without the part of each run's own level that following drift will take off.

    A run of one class, such as a file with a single trial, has no level that could be told from that class.
    """
    residuals = features - class_means(features, labels)[labels]
    levelled = features.copy()
    for run in () if runs is None else np.unique(runs):
        if np.ptp(labels[runs == run]):
            levelled[runs == run] -= FOLLOWED * residuals[runs == run].mean(axis=0)
    return levelled


def discriminant(features: Floats, labels: Ints, runs: Ints | None = None) -> Floats:
    """LDA's weights ``(n_classes, n_features)``. Log powers share one scale, so they allow a firm shrinkage."""
    means, within = class_scatter(features, labels, runs)
    return np.linalg.solve(within, (means - means.mean(axis=0)).T).T


def class_scatter(features: Floats, labels: Ints, runs: Ints | None = None) -> tuple[Floats, Floats]:
    """The class means of log powers ``(n_trials, n_features)``, and their shrunk covariance within a class."""
    means = class_means(features, labels)
    residuals = less_run_levels(features, labels, runs) - means[labels]
    within = residuals.T @ residuals / len(labels)
    return means, (1 - SHRINKAGE) * within + np.diag(
        SHRINKAGE * np.diag(within) + VARIANCE_FLOOR / len(labels)
    )


def log_powers(pieces: Floats, filters: Floats) -> Floats:
    """``(n_trials, n_filters)``, averaged over windows as the runtime does over its hops."""
    return window_log_powers(pieces, filters).mean(axis=1)


def window_log_powers(pieces: Floats, filters: Floats) -> Floats:
    """``(n_trials, n_windows, n_filters)``. A window is two pieces."""
    powers = np.sum((pieces @ filters) * filters, axis=-2)
    windows = (powers[:, 1:] + powers[:, :-1]) / 2 if powers.shape[1] > 1 else powers
    return log_of(windows)


def add_forward(means: Floats, within: Floats, budget: int, held: Floats) -> list[int]:
    """Add the feature that raises Fisher's criterion most, and take what it explains out of the others."""
    between = means - means.mean(axis=0)
    chosen: list[int] = []
    for _ in range(min(budget, len(within))):
        # With two classes, this is the squared effect size.
        gains = 4 * np.mean(between**2, axis=0) / np.maximum(np.diag(within), 1e-12) - held
        gains[chosen] = -np.inf
        chosen.append(best := int(gains.argmax()))
        slopes = within[best] / within[best, best]
        between, within = (
            between - np.outer(between[:, best], slopes),
            within - np.outer(within[best], slopes),
        )
    return chosen
