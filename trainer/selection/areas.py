"""Time-frequency areas, chosen by the one-against-rest F-score of Yang, Chevallier, Wiart and Bloch (2017)."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.errors import InputError
from trainer.selection.epoched import epochs_array, labelled_epochs
from trainer.selection.filter_bank import log_powers
from trainer.selection.fisher import NO_SCATTER

BANDS_HZ = tuple((float(low), float(low + width)) for width in (8, 4) for low in range(8, 31 - width))
WIDTHS_S = (2.0, 2.5, 3.0)
STEP_S = 0.2
N_STEPS = 12


class Area(NamedTuple):
    band_hz: tuple[float, float]
    start_s: float
    stop_s: float


def window_grid(start: int, stop: int, rate_hz: float) -> Ints:
    """``(n_windows, 2)`` in samples: the paper's 36 windows as far as they fit, or else the whole stretch."""
    firsts = [start + round(step * STEP_S * rate_hz) for step in range(N_STEPS)]
    windows = [(first, first + round(width_s * rate_hz)) for width_s in WIDTHS_S for first in firsts]
    return np.array([window for window in windows if window[1] <= stop] or [(start, stop)])


def f_scores(powers: Floats, labels: Ints) -> Floats:
    """Equation 2 for ``(n_trials, n_channels, ...)``: each class against the rest, as ``(n_classes, ...)``."""
    if np.bincount(labels).min() < 2:
        raise InputError("The F-score needs at least 2 trials of each class. Give more.")
    scores = []
    for label in range(labels.max() + 1):
        own, rest = powers[labels == label], powers[labels != label]
        distance = np.sum((own.mean(axis=0) - rest.mean(axis=0)) ** 2, axis=0)
        scores.append(
            distance / (np.sum(own.var(axis=0, ddof=1) + rest.var(axis=0, ddof=1), axis=0) + NO_SCATTER)
        )
    return np.array(scores)


def best_areas(scores: Floats, bands_hz: Sequence[tuple[float, float]], windows_s: Floats) -> list[Area]:
    """Each class's best of ``(n_classes, n_bands, n_windows)``, without repeats."""
    places = dict.fromkeys(divmod(int(of_class.argmax()), len(windows_s)) for of_class in scores)
    return [Area(bands_hz[band], *windows_s[window].tolist()) for band, window in places]


class AreaSelector(TransformerMixin, BaseEstimator):
    """From unfiltered epochs, as an array or MNE's, to each channel's log power in each of ``areas_``.

    Windows begin ``start_s`` into an epoch, which lets the filters settle. ``scores_`` is
    ``(n_classes, n_bands, n_windows)``. An epoch of 5.7 s holds all 1,224 areas of the paper.
    """

    def __init__(
        self, rate_hz: float, start_s: float = 0.5, bands_hz: Sequence[tuple[float, float]] = BANDS_HZ
    ) -> None:
        self.rate_hz = rate_hz
        self.start_s = start_s
        self.bands_hz = bands_hz

    def fit(self, X: Any, y: Any) -> Self:
        epochs, labels = labelled_epochs(X, y)
        windows = window_grid(round(self.start_s * self.rate_hz), epochs.shape[-1], self.rate_hz)
        self.n_channels_ = epochs.shape[1]
        self.scores_ = f_scores(self._powers(epochs, self.bands_hz, windows), labels)
        self.areas_ = best_areas(self.scores_, self.bands_hz, windows / self.rate_hz)
        return self

    def transform(self, X: Any) -> Floats:
        """``(n_trials, n_areas * n_channels)``"""
        check_is_fitted(self)
        epochs, (bands_hz, *edges_s) = epochs_array(X, self.n_channels_), zip(*self.areas_, strict=True)
        windows = np.rint(np.transpose(edges_s) * self.rate_hz).astype(np.int64)
        return self._powers(epochs, bands_hz, windows).diagonal(0, 2, 3).mT.reshape(len(epochs), -1)

    def _powers(self, epochs: Floats, bands_hz: Sequence[tuple[float, float]], windows: Ints) -> Floats:
        signals = (epochs - epochs[..., :1]).reshape(
            -1, epochs.shape[-1]
        )  # an offset would ring in the filters
        powers = log_powers(signals, self.rate_hz, bands_hz, windows)
        return powers.reshape(*epochs.shape[:2], *powers.shape[1:])
