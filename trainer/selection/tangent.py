"""Ridge regression in the tangent space of each band (Barachant et al. 2012), written as log band powers.

The regression's weights for a band are a symmetric matrix. Its eigenvectors are spatial filters, and its
eigenvalues are the weights of their log powers, so the runtime needs no matrix logarithm.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from firmware_bridge.arrays import Floats, Ints
from trainer.selection.band_search import BandPower, band_pieces, less_run_levels, peak_at_one
from trainer.selection.covariances import Band, contrasts, log_of, robust_means

NOISE = 0.005  # of the mean variance, added to each electrode's
PENALTY = 1.0  # of a trial's mean squared length in the tangent space


def tangent_band_powers(
    narrow: Mapping[Band, Floats], bands: Sequence[Band], labels: Ints, runs: Ints | None = None
) -> tuple[list[BandPower], Floats]:
    """A filter for each channel, band and contrast, and their weights ``(n_classes, n_filters)``."""
    whitenings, tangents = zip(*(to_tangent(band_pieces(narrow, b), labels) for b in bands), strict=True)
    vectors = np.stack(tangents, axis=1).reshape(len(labels), -1)
    members = labels == np.arange(labels.max() + 1)[:, None]
    differences = np.subtract(*contrasts(np.eye(len(members))))  # contrast, class
    targets = differences @ (members / members.mean(axis=1, keepdims=True))
    matrices = _ridge(less_run_levels(vectors, labels, runs), targets.T).T
    values, axes = np.linalg.eigh(matrices.reshape(len(differences), len(bands), *whitenings[0].shape))
    powers = [
        BandPower(band, weights)
        for contrast in axes
        for band, whitening, columns in zip(bands, whitenings, contrast, strict=True)
        for weights in peak_at_one(whitening @ columns).T
    ]
    return powers, np.einsum("ck,cbf->kcbf", differences, values).reshape(len(members), -1)


def to_tangent(pieces: Floats, labels: Ints) -> tuple[Floats, Floats]:
    """The matrix that whitens the mean, and the logarithm of each trial's covariance after it.

    A trial's pieces are brought to their geometric mean size first, so that a twitch in one counts for little.
    """
    n = pieces.shape[-1]
    variance = np.median(np.trace(pieces.mean(axis=1), axis1=1, axis2=2)) / n + 1e-35
    noise = NOISE * variance * np.eye(n)
    mean = variance * robust_means(pieces, labels).mean(axis=0) + noise
    whitening = _on_eigenvalues(lambda values: values**-0.5, mean)
    noisy = pieces + noise
    log_sizes = log_of(np.einsum("tpij,ij->tp", noisy, whitening @ whitening))
    shares = np.exp(log_sizes.mean(axis=1, keepdims=True) - log_sizes) / pieces.shape[1]
    covariances = np.einsum("tp,tpij->tij", shares, noisy)
    return whitening, _on_eigenvalues(log_of, whitening @ covariances @ whitening)


def _on_eigenvalues(function: Callable[[Floats], Floats], matrices: Floats) -> Floats:
    values, axes = np.linalg.eigh(matrices)
    return (axes * function(values)[..., None, :]) @ axes.mT


def _ridge(vectors: Floats, targets: Floats) -> Floats:
    """Solved over the trials, which are fewer than the dimensions."""
    centred = vectors - vectors.mean(axis=0)
    products = centred @ centred.T
    penalty = PENALTY * np.trace(products) / len(products) + 1e-12
    return centred.T @ np.linalg.solve(products + penalty * np.eye(len(products)), targets)
