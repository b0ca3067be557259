"""Noticing swapped wires, or another person, by holding today's rest against that of the calibration.

Wires are taken for swapped when another order of them fits the calibration clearly better. The covariance between
electrodes shows that best on one day, but changes with each fitting. Their phase lags last longer, because noise
that reaches several electrodes at once has none. tools/evaluation/swapped_wires.py measures the rates.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, permutations

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from edge.model import Caution, Model
from edge.model.signature import BANDS_HZ, SPECTRUM_HZ, Matrices, Signature
from firmware_bridge.arrays import Flags, Floats
from firmware_bridge.recordings.recording import Recording, marker_key

SWAPPED = "swapped_wires"
UNLIKE = "unlike_rest"
LEAST_S = 25  # of rest, for a signature or a doubt

_MOST_S = 600
_MOST_ELECTRODES = 16  # the signature grows with their square
_ALL_ORDERS_UP_TO = 5  # electrodes; beyond that only pairs are exchanged
_CALM_SHARE = 0.75  # of the seconds; the rest may hold blinks, muscle or a dropout
_COVARIANCE_WEIGHT = 0.1
_MISFIT_FLOOR = 0.003  # what chance alone leaves, so that two near-perfect fits are never told apart
_SWAPPED_RATIO = 2.0
_UNLIKE_MISFIT = 0.2
_DECIMALS = 3

Spectra = NDArray[np.complex128]


def with_signature(model: Model, recordings: Sequence[Recording]) -> Model:
    """``model`` with the signature of the latest rest in ``recordings``, which are at its rate, if they hold enough."""
    if (
        len(model.electrodes) > _MOST_ELECTRODES or model.method == "movement"
    ):  # the rates are those of imagery
        return model
    seconds: list[Floats] = []
    for recording in reversed(recordings):
        if len(seconds) < _MOST_S:
            seconds = _seconds_of_rest(model, recording.pick(model.electrodes)) + seconds
    if (spectra := _calm_spectra(seconds)) is None:
        return model
    covariance, lag = _between_electrodes(_cross_spectra(spectra))
    spectrum = tuple(_spectral_shape(spectra).round(_DECIMALS).tolist())
    return replace(model, signature=Signature(spectrum, _stored(covariance), _stored(lag)))


def rest_doubts(model: Model, rest: Recording) -> list[Caution]:
    """Why ``rest``, at the model's rate, may be wired otherwise than the calibration or come from someone else.

    There are none if the model has no signature or the rest is too short.
    """
    return doubts_of_seconds(model, _seconds_of_rest(model, rest.pick(model.electrodes)))


def doubts_of_seconds(model: Model, seconds: list[Floats]) -> list[Caution]:
    """``rest_doubts`` for unbroken pieces ``(n_samples, n_electrodes)`` of one second."""
    if model.signature is None or (spectra := _calm_spectra(seconds)) is None:
        return []
    order = _likeliest_order(model.signature, _cross_spectra(spectra))
    doubts = []
    if moved := [name for place, name in enumerate(model.electrodes) if order[place] != place]:
        message = (
            f"The wires of {', '.join(moved[:-1])} and {moved[-1]} may be swapped: the signal fits the "
            "calibration better another way round. Follow each from the head to its input."
        )
        doubts.append(Caution(SWAPPED, message))
    if np.mean((_spectral_shape(spectra) - model.signature.spectrum) ** 2) > _UNLIKE_MISFIT:
        message = (
            "This rest does not look like that of the calibration. Check that the model is this person's, that "
            "they are awake with the eyes open or closed as then, and that the electrodes and ear clips sit as then."
        )
        doubts.append(Caution(UNLIKE, message))
    return doubts


def busy_samples(model: Model, recording: Recording) -> Flags:
    """The samples within a trial of a class other than rest."""
    tasks = [name for k, name in enumerate(model.classes) if k != model.idle]
    keys = {marker_key(marker) for name in tasks for marker in model.markers.get(name, (name,))}
    busy = np.zeros(len(recording.samples), dtype=bool)
    for sample, length, name in recording.markers:
        if marker_key(name) in keys:
            busy[max(sample, 0) : max(sample + max(length, model.samples(model.trial_s[1])), 0)] = True
    return busy


def _seconds_of_rest(model: Model, recording: Recording) -> list[Floats]:
    """Unbroken pieces ``(n_samples, n_channels)`` of one second."""
    busy = busy_samples(model, recording)
    length = model.samples(1)
    edges = sorted({0, len(busy), *recording.breaks, *(np.flatnonzero(np.diff(busy)) + 1).tolist()})
    starts = [
        start
        for first, stop in pairwise(edges)
        if not busy[first]
        for start in range(first, stop - length + 1, length)
    ]
    return [recording.samples[start : start + length] for start in starts[-_MOST_S:]]


def _calm_spectra(seconds: list[Floats]) -> Spectra | None:
    """``(n_seconds, n_hertz, n_channels)`` of the seconds in which all channels are nearest their usual power."""
    if len(seconds) < LEAST_S or len(seconds[0]) < 2 * SPECTRUM_HZ.stop:
        return None
    pieces = np.array(seconds[-_MOST_S:], dtype=np.float64)
    ramp = np.linspace(-1, 1, pieces.shape[1])[:, None]
    pieces -= pieces[:, :1]  # leaves a flat line exactly zero
    pieces -= pieces.mean(axis=1, keepdims=True)
    pieces -= ramp * (pieces * ramp).sum(axis=1, keepdims=True) / (ramp**2).sum()
    spectra = np.fft.rfft(pieces * np.hanning(len(ramp))[:, None], axis=1)[:, : SPECTRUM_HZ.stop]
    powers = (np.abs(spectra[:, BANDS_HZ[0][0] :]) ** 2).sum(axis=1)
    live = powers.all(axis=1)
    if live.sum() < LEAST_S:
        return None
    oddness = np.abs(np.log(powers[live] / np.median(powers[live], axis=0))).max(axis=1)
    return spectra[live][oddness <= np.quantile(oddness, _CALM_SHARE)]


def _spectral_shape(spectra: Spectra) -> Floats:
    level = np.log((np.abs(spectra[:, SPECTRUM_HZ]) ** 2).mean(axis=0)).mean(axis=1)
    log_hz = np.log(SPECTRUM_HZ)
    return level - np.polyval(np.polyfit(log_hz, level, 1), log_hz)


def _cross_spectra(spectra: Spectra) -> Spectra:
    """``(n_bands, n_channels, n_channels)``."""
    bands = [spectra[:, low : high + 1].reshape(-1, spectra.shape[-1]) for low, high in BANDS_HZ]
    return np.array([band.T @ band.conj() for band in bands])


def _between_electrodes(cross: Spectra) -> tuple[Floats, Floats]:
    """The signature's covariance and lag, from cross-spectra ``(..., n_electrodes, n_electrodes)``."""
    values, vectors = np.linalg.eigh(cross.real)
    logs = np.log(np.maximum(values, 1e-6 * values[..., -1:]))  # an average reference leaves one at zero
    logs -= logs.mean(axis=-1, keepdims=True)
    covariance = (vectors * logs[..., None, :]) @ vectors.swapaxes(-1, -2)
    sizes = np.sqrt(np.diagonal(cross.real, axis1=-2, axis2=-1))
    coherency = cross / (sizes[..., :, None] * sizes[..., None, :])
    return covariance, coherency.imag / np.sqrt(np.maximum(1 - coherency.real**2, 1e-6))


def _likeliest_order(signature: Signature, cross: Spectra) -> list[int]:
    """The column that each electrode seems to be in. The order as named has the benefit of the doubt."""
    orders = np.array(list(_orders(cross.shape[-1])))
    covariance, lag = _between_electrodes(cross[:, orders[:, :, None], orders[:, None, :]].swapaxes(0, 1))
    squares = (lag - signature.lag) ** 2 + _COVARIANCE_WEIGHT * (covariance - signature.covariance) ** 2
    misfits = squares.sum(axis=-1).mean(axis=(1, 2)) + _MISFIT_FLOOR
    best = misfits.argmin()
    return orders[best if misfits[0] > _SWAPPED_RATIO * misfits[best] else 0].tolist()


def _orders(n_electrodes: int) -> Iterator[Sequence[int]]:
    """The first is the order as named."""
    places = range(n_electrodes)
    if n_electrodes <= _ALL_ORDERS_UP_TO:
        yield from permutations(places)
        return
    yield places
    for one, other in combinations(places, 2):
        yield [{one: other, other: one}.get(place, place) for place in places]


def _stored(matrices: Floats) -> Matrices:
    return tuple(tuple(map(tuple, matrix)) for matrix in matrices.round(_DECIMALS).tolist())
