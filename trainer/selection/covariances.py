"""Covariances of short pieces of each trial, their robust means, and the filters that contrast them."""

from itertools import pairwise

import numpy as np

from firmware_bridge.arrays import Floats, Ints

# Low and high mu, low and high beta, and the top of beta. Electrodes are chosen on all but the last.
EDGES_HZ = 7.0, 10.0, 14.0, 20.0, 30.0, 40.0
N_RHYTHMS = 4
PIECE_S, MAX_PIECES = 0.5, 8
RIDGE = 1e-3  # of the mean variance: the noise that each electrode is taken to have of its own
INNER_HANDICAP = 60.0  # times the number of trials; chance alone gives 4
_TYLER_STEPS = 2
_HIGHEST = 0.48  # of the rate: the top of the highest band that can be filtered

Band = tuple[float, float]


def narrow_bands(rate_hz: float) -> list[Band]:
    """The adjacent bands that this rate can hold."""
    return [band for band in pairwise(EDGES_HZ) if band[1] <= _HIGHEST * rate_hz]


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
