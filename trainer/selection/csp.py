"""Common spatial patterns (Ramoser, Müller-Gerking and Pfurtscheller 2000)."""

from typing import Any, Self

import numpy as np
from scipy.linalg import eigh
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from edge.features import measure
from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.errors import InputError
from trainer.selection.epoched import epochs_array, labelled_epochs

_LOWEST_RANK = 1e-10  # of the largest variance: a direction below it is a flat, repeated or average channel


def csp_filters(epochs: Floats, labels: Ints) -> Floats:
    """``(n_filters, n_channels)`` from band-passed epochs: in turn the largest and the smallest ratio of power.

    With more than two classes each is set against the rest, and they take turns.
    """
    covariances = epochs @ epochs.mT / epochs.shape[-1]
    means = np.array([covariances[labels == k].mean(axis=0) for k in np.unique(labels)])
    variances, axes = eigh(means.sum(axis=0))
    if not (kept := variances > _LOWEST_RANK * variances[-1]).any():
        raise InputError("Every channel is flat, so there is no spatial pattern. Check the recording.")
    rank = int(kept.sum())
    whitening = (axes[:, kept] / np.sqrt(variances[kept])).T
    rising = [
        eigh(whitening @ mean @ whitening.T)[1].T @ whitening
        for mean in means[: 1 if len(means) == 2 else None]
    ]
    ends = [i for pair in zip(reversed(range(rank)), range(rank), strict=True) for i in pair][:rank]
    return np.array([filters[i] for i in ends for filters in rising])


class CSP(TransformerMixin, BaseEstimator):
    """From band-passed epochs, as an array or MNE's, to the log power of the first ``n_filters`` ``filters_``."""

    def __init__(self, n_filters: int = 4) -> None:
        self.n_filters = n_filters

    def fit(self, X: Any, y: Any) -> Self:
        if self.n_filters < 1:
            raise InputError(f"CSP cannot keep {self.n_filters} filters. Ask for 1 or more.")
        self.filters_ = csp_filters(*labelled_epochs(X, y))[: self.n_filters]
        return self

    def transform(self, X: Any) -> Floats:
        check_is_fitted(self)
        return measure("log_power", self.filters_ @ epochs_array(X, self.filters_.shape[1]), 1.0)[..., 0]
