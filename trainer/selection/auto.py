"""The two selection steps of the method ``auto``, as scikit-learn estimators."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import sosfilt
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.errors import InputError
from trainer.data.filters import band_sos
from trainer.selection.band_search import choose_band_powers, log_powers
from trainer.selection.budget import class_indices
from trainer.selection.covariances import Band, count_pieces, feature_bands, piece_covariances, rhythm_bands
from trainer.selection.electrode_search import choose_electrodes, motor_nearness

_AS_GIVEN = [(0.0, np.inf)]  # the bands of a signal whose rate is not known


class _Epochs(NamedTuple):
    values: Any
    rate_hz: float | None = None
    names: Sequence[str] | None = None


class _EpochSelector(TransformerMixin, BaseEstimator):
    rate_hz: float | None

    def _fitting_data(self, X: Any, y: ArrayLike, budget: int) -> tuple[_Epochs, Ints]:
        """Checked ``(n_trials, n_channels, n_times)`` and class indices. MNE's own rate comes first."""
        if not isinstance(budget, int | np.integer) or budget < 1:
            raise InputError(f"A budget of {budget} leaves nothing to choose. Give a whole number from 1 up.")
        given = _unwrap(X)
        values, names = validate_data(self, given.values, y, allow_nd=True, dtype=np.float64)
        self.rate_hz_ = given.rate_hz or self.rate_hz
        if self.rate_hz_ is not None and not rhythm_bands(self.rate_hz_):
            raise InputError(f"A rate of {self.rate_hz_:g} Hz cannot hold a motor rhythm. Check rate_hz.")
        self._names = given.names
        return given._replace(values=_three_axes(values)), class_indices(names)

    def _new_data(self, X: Any) -> Floats:
        check_is_fitted(self)
        given = _unwrap(X)
        if given.names and self._names and (given.names, given.rate_hz) != (self._names, self.rate_hz_):
            raise InputError(
                "These epochs differ in channels or rate from those in fit. Pick and resample them."
            )
        return validate_data(self, given.values, allow_nd=True, dtype=np.float64, reset=False)

    def _pieces(self, epochs: Floats, band: Band) -> Floats:
        if not self.rate_hz_:
            return piece_covariances(epochs, 1)
        filtered = sosfilt(np.array(band_sos(band, self.rate_hz_)), epochs - epochs[..., :1])
        return piece_covariances(filtered, count_pieces(epochs.shape[-1], self.rate_hz_))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.input_tags.three_d_array = True
        return tags


class ElectrodeSelector(_EpochSelector):
    """Keeps at most ``max_electrodes`` channels of MNE epochs or of ``(n_trials, n_channels, n_times)``.

    MNE epochs bring their own rate and names; for an array give ``rate_hz`` and ``names``. Without a rate the
    signal is taken as already band-passed, and without names no position is preferred. With ``covariances``,
    input and output are ``(n_trials, n_channels, n_channels)``. After ``fit``, ``chosen_`` holds the channels'
    indices and ``electrodes_`` their names.
    """

    def __init__(
        self,
        max_electrodes: int = 5,
        rate_hz: float | None = None,
        names: Sequence[str] | None = None,
        covariances: bool = False,
    ) -> None:
        self.max_electrodes = max_electrodes
        self.rate_hz = rate_hz
        self.names = names
        self.covariances = covariances

    def fit(self, X: Any, y: ArrayLike) -> Self:
        (values, _, names), labels = self._fitting_data(X, y, self.max_electrodes)
        n_channels = values.shape[1]
        names = names or ([str(i) for i in range(n_channels)] if self.names is None else self.names)
        if len(names) != n_channels:
            raise InputError(f"There are {n_channels} channels and {len(names)} names. Name each channel.")
        if self.covariances and (values.shape[2] != n_channels or not _symmetric(values)):
            raise InputError("These are not covariance matrices. For signals, leave covariances off.")
        bands = rhythm_bands(self.rate_hz_) if self.rate_hz_ else _AS_GIVEN
        pieces = [values[:, None]] if self.covariances else (self._pieces(values, band) for band in bands)
        self.chosen_ = choose_electrodes(pieces, labels, motor_nearness(names), self.max_electrodes)
        self.electrodes_ = [names[i] for i in self.chosen_.tolist()]
        return self

    def transform(self, X: Any) -> Floats:
        """The chosen channels, unfiltered, as an array."""
        picked = self._new_data(X)[:, self.chosen_]
        return picked[:, :, self.chosen_] if self.covariances else picked


class BandPowerSelector(_EpochSelector):
    """Turns MNE epochs or ``(n_trials, n_channels, n_times)`` into at most ``max_features`` log band powers.

    For an array give ``rate_hz``; without it the signal is taken as already band-passed. After ``fit``,
    ``weights_`` ``(n_features, n_channels)`` holds each feature's spatial filter and ``bands_`` its band.
    """

    def __init__(self, max_features: int = 4, rate_hz: float | None = None) -> None:
        self.max_features = max_features
        self.rate_hz = rate_hz

    def fit(self, X: Any, y: ArrayLike) -> Self:
        epochs, labels = self._fitting_data(X, y, self.max_features)
        rate_hz, shape = self.rate_hz_, epochs.values.shape[:2]
        narrow, bands = feature_bands(rate_hz, *shape) if rate_hz else (_AS_GIVEN, _AS_GIVEN)
        pieces = {band: self._pieces(epochs.values, band) for band in narrow}
        chosen = choose_band_powers(pieces, bands, labels, self.max_features)
        self.weights_ = np.array([power.weights for power in chosen])
        self.bands_ = [power.band_hz for power in chosen]
        return self

    def transform(self, X: Any) -> Floats:
        """``(n_trials, n_features)``."""
        epochs = _three_axes(self._new_data(X))
        signals = self.weights_ @ epochs
        powers = [self._pieces(signals[:, [i]], band) for i, band in enumerate(self.bands_)]
        return np.hstack([log_powers(pieces, np.eye(1)) for pieces in powers])


def _unwrap(X: Any) -> _Epochs:
    """Cross-validation hands MNE epochs on as a list with one epoch in each."""
    parts = X if isinstance(X, list) else [X]
    if not parts or not hasattr(parts[0], "get_data"):
        return _Epochs(X)
    from mne import pick_types

    info = parts[0].info
    picks = pick_types(info, eeg=True, csd=True, exclude="bads")
    if not len(picks):
        raise InputError("The epochs have no good EEG channel. Set the channel types, or pass an array.")
    values = np.concatenate([part.get_data(picks=picks) for part in parts])
    return _Epochs(values, info["sfreq"], [info["ch_names"][i] for i in picks])


def _three_axes(values: Floats) -> Floats:
    """A table counts as epochs of one sample, as it does in MNE's own estimators."""
    if values.ndim > 3:
        raise InputError(f"The data have {values.ndim} axes. Give (n_trials, n_channels, n_times).")
    return np.atleast_3d(values)


def _symmetric(matrices: Floats) -> bool:
    return bool(np.abs(matrices - matrices.mT).max() <= 1e-5 * np.abs(matrices).max())
