"""Covariances of short pieces of each trial, their robust means, and the filters that contrast them."""

from itertools import pairwise

import numpy as np

from firmware_bridge.arrays import Floats, Ints

RHYTHM_EDGES_HZ = 7.0, 10.0, 14.0, 20.0, 30.0  # low and high mu, low and high beta
EDGES_HZ = *RHYTHM_EDGES_HZ, 40.0
THETA_HZ = 4.0, 7.0  # too weak to be chosen by itself, but of some use in a sum over many features
WIDE_HZ = (7.0, 14.0), (14.0, 30.0), (10.0, 30.0), (7.0, 30.0)
FINE_EDGES_HZ = 7.0, 10.0, 12.0, 14.0, 20.0, 25.0, 30.0, 40.0
AMPLE_TRIALS, AMPLE_PER_CHANNEL = 150, 30
PIECE_S, MAX_PIECES = 0.5, 8
RIDGE = 1e-3  # of the mean variance: the noise that each electrode is taken to have of its own
INNER_HANDICAP = 60.0  # times the number of trials; chance alone gives 4
_TYLER_STEPS = 2
_HIGHEST = 0.48  # of the rate: the top of the highest band that can be filtered

Band = tuple[float, float]


def rhythm_bands(rate_hz: float) -> list[Band]:
    """The bands on which electrodes are chosen, as far as this rate holds them."""
    return _bands(RHYTHM_EDGES_HZ, rate_hz)


def feature_bands(rate_hz: float, n_trials: int, n_channels: int) -> tuple[list[Band], list[Band]]:
    """The adjacent bands to filter, and the bands made of them that a feature may use.

    Few trials would only overfit a wide choice, so it comes with ample data.
    """
    if n_trials >= max(AMPLE_TRIALS, AMPLE_PER_CHANNEL * n_channels):
        narrow = _bands(FINE_EDGES_HZ, rate_hz)
        return narrow, [(low, high) for low, _ in narrow for _, high in narrow if low < high]
    narrow = _bands(EDGES_HZ, rate_hz)
    return narrow, narrow + [band for band in WIDE_HZ if band[1] <= _HIGHEST * rate_hz]


def _bands(edges_hz: tuple[float, ...], rate_hz: float) -> list[Band]:
    return [band for band in pairwise(edges_hz) if band[1] <= _HIGHEST * rate_hz]


def count_pieces(n_times: int, rate_hz: float) -> int:
    return min(max(round(n_times / rate_hz / PIECE_S), 1), MAX_PIECES, n_times)


def piece_covariances(epochs: Floats, n_pieces: int) -> Floats:
    """``(n_trials, n_pieces, n_channels, n_channels)`` from band-passed ``(n_trials, n_channels, n_times)``."""
    length = epochs.shape[-1] // n_pieces
    pieces = epochs[..., : n_pieces * length].reshape(*epochs.shape[:2], n_pieces, length).swapaxes(1, 2)
    return pieces @ pieces.mT / length


def robust_means(pieces: Floats, labels: Ints) -> Floats:
    """The class means ``(n_classes, n_channels, n_channels)``, scaled to a mean variance of 1.

    Each piece counts in inverse proportion to its size after whitening (Tyler's estimator), so a blink or a
    twitch weighs no more than quiet signal. The weights use no labels.
    """
    _, n_pieces, n, _ = pieces.shape
    flat = pieces.reshape(-1, n * n)
    weights = np.ones(len(flat), dtype=flat.dtype)
    for _ in range(_TYLER_STEPS):
        pooled = (weights @ flat).reshape(n, n).astype(np.float64)
        if not (variance := np.trace(pooled) / n) > 0:
            return np.zeros((labels.max() + 1, n, n))
        sizes = flat @ np.linalg.inv(pooled / variance + RIDGE * np.eye(n)).ravel().astype(flat.dtype)
        # A piece of dropout must not count without bound.
        weights = sizes.mean() / np.maximum(sizes, 1e-2 * np.median(sizes) + 1e-6 * sizes.mean())
    members = np.repeat(labels == np.arange(labels.max() + 1)[:, None], n_pieces, axis=1)
    shares = (members * weights / members.sum(axis=1, keepdims=True)).astype(flat.dtype)
    means = (shares @ flat).reshape(-1, n, n).astype(np.float64)
    return means / (np.trace(means.mean(axis=0)) / n)


def contrasts(means: Floats) -> tuple[Floats, Floats]:
    """Each class's mean beside that of the others, along the first axis. Two classes give one pair."""
    own = means[1:] if len(means) == 2 else means
    return own, (means.sum(axis=0) - own) / (len(means) - 1)


def spatial_filters(own: Floats, others: Floats) -> Floats:
    """Common spatial patterns ``(..., n_channels, n_filters)`` of stacks of positive definite matrices.

    The first is the mix whose power falls most from ``others`` to ``own``, and the last that where it rises most.
    """
    whitening = np.linalg.inv(np.linalg.cholesky(others))
    return whitening.mT @ np.linalg.eigh(whitening @ own @ whitening.mT)[1]


def handicaps(n_filters: int, n_trials: int) -> Floats:
    """The squared effect size that is held against each of ``spatial_filters``.

    Those between the first and the last mostly fit noise, but count where there is clearly a further source.
    """
    held = np.full(n_filters, INNER_HANDICAP / n_trials)
    held[[0, -1]] = 0
    return held


def log_of(powers: Floats) -> Floats:
    """The logarithm, which stays finite where a signal is flat."""
    return np.log(np.maximum(powers, 1e-9 * powers.mean() + 1e-35))
