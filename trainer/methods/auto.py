"""The default method: a few electrodes, a few spatially filtered band powers, LDA, and drift following.

docs/reference/auto.md gives the reasons for each step.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from edge.classifiers import Classifier
from edge.model import Feature, Model, Signal
from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.errors import InputError
from trainer.classifiers import fit_classifier
from trainer.classifiers.lda import linear_from
from trainer.data.filters import band_sos
from trainer.data.trials import Trials
from trainer.features.draft import draft_model, window_for
from trainer.methods.drift import fit_drift, trial_and_pause_features, usual_offset
from trainer.options import Options
from trainer.selection.band_search import BandPower, choose_band_powers, class_means, discriminant
from trainer.selection.blend import blend_band_powers
from trainer.selection.covariances import (
    THETA_HZ,
    Band,
    count_pieces,
    feature_bands,
    piece_covariances,
    rhythm_bands,
)
from trainer.selection.electrode_search import add_electrodes, choose_electrodes, motor_nearness

MAX_ELECTRODES, MAX_FEATURES = 5, 4
WINDOW_S = 1.0
LEAST_MAX_HZ = 14  # so that the whole mu rhythm stays
SEARCH_TRIALS = 240  # for the choice of electrodes, which is the costly step; the later steps use all


def fit(trials: Trials, options: Options) -> Model:
    max_hz = _max_hz(options.settings)
    allowed = np.array(trials.columns(options.electrodes))
    core, kept = _choose_electrodes(trials, options, allowed)
    narrow, bands = (
        [band for band in group if band[1] <= max_hz]
        for group in feature_bands(trials.rate_hz, len(trials), len(allowed))
    )
    pieces = {band: _pieces(trials, band, kept) for band in narrow}
    n_features = options.max_features or MAX_FEATURES
    if len(kept) > MAX_ELECTRODES:
        pieces[THETA_HZ] = _pieces(trials, THETA_HZ, kept)
        places = np.flatnonzero(np.isin(kept, core))
        powers, weights = blend_band_powers(pieces, bands, trials.labels, n_features, places, trials.runs)
    else:
        powers = choose_band_powers(pieces, bands, trials.labels, n_features, trials.runs)
        weights = None
    draft = _draft(trials, kept, powers)

    inside, after = trial_and_pause_features(draft, trials)
    drift = fit_drift(draft, trials, inside, after)
    features = np.array([hops.mean(axis=0) for hops in inside])
    if weights is not None:
        # Following leans a little towards rest in each feature, and over many features that adds up.
        features -= usual_offset(drift, draft.hop_s, trials, inside, after)
    return replace(
        draft, classifier=_fit_classifier(options.classifier, features, trials, weights), drift=drift
    )


def _max_hz(settings: Mapping[str, str]) -> float:
    """The top of the highest band that a feature may use."""
    if unknown := [name for name in settings if name != "max_hz"]:
        raise InputError(f"The method auto has no setting {', '.join(unknown)}. Its only one is max_hz.")
    text = settings.get("max_hz", "inf")
    with suppress(ValueError):
        if float(text) >= LEAST_MAX_HZ:
            return float(text)
    raise InputError(f"Cannot use --set max_hz={text}. Give a number from {LEAST_MAX_HZ} up.")


def _choose_electrodes(trials: Trials, options: Options, allowed: Ints) -> tuple[Ints, Ints]:
    """The columns of the best few, and of those with as many more as the budget allows."""
    sample = _thinned(trials, SEARCH_TRIALS)
    nearness = motor_nearness(options.electrodes)
    budget = options.max_electrodes or MAX_ELECTRODES

    def rhythms() -> Iterator[Floats]:
        return (_pieces(sample, band, allowed) for band in rhythm_bands(trials.rate_hz))

    core = choose_electrodes(rhythms(), sample.labels, nearness, min(budget, MAX_ELECTRODES))
    if min(budget, len(allowed)) <= MAX_ELECTRODES:
        return allowed[core], allowed[core]
    return allowed[core], allowed[add_electrodes(rhythms(), sample.labels, nearness, core, budget)]


def _draft(trials: Trials, columns: Ints, powers: Sequence[BandPower]) -> Model:
    """A model of these band powers, on the electrodes that any of them uses."""
    used = np.any([power.weights for power in powers], axis=0)
    signals = [
        Signal(tuple(mix[used].tolist()), band, band_sos(band, trials.rate_hz)) for band, mix in powers
    ]
    features = [Feature("log_power", i, window_for(trials, WINDOW_S)) for i in range(len(signals))]
    return draft_model(trials, [trials.electrodes[i] for i in columns[used]], signals, features)


def _thinned(trials: Trials, limit: int) -> Trials:
    """About ``limit`` trials at most, spread over the whole time and shared evenly between the classes."""
    if len(trials) <= limit:
        return trials
    picks = []
    for label in range(len(trials.classes)):
        members = np.flatnonzero(trials.labels == label)
        n_kept = min(len(members), math.ceil(limit / len(trials.classes)))
        picks.append(members[np.arange(n_kept) * len(members) // n_kept])
    return trials.subset(np.sort(np.concatenate(picks)))


def _pieces(trials: Trials, band_hz: Band, columns: Ints) -> Floats:
    """The ``piece_covariances`` of these electrodes. Those of all are computed once, for every fold."""

    def compute(run: Trials) -> NDArray[Any]:
        # Single precision halves the memory, and its error lies far below the ridge.
        epochs: NDArray[Any] = run.epochs(band_sos(band_hz, run.rate_hz)).astype(np.float32)
        pieces = piece_covariances(epochs, count_pieces(epochs.shape[-1], run.rate_hz))
        # As an array of arrays, a fold's rows can be looked up without copying them.
        return np.fromiter(pieces, dtype=object)

    rows = trials.per_trial(("piece covariances", band_hz), compute)
    n = len(trials.electrodes)
    if np.array_equal(columns, range(n)):
        return np.stack(list(rows))
    cells = columns[:, None] * n + columns
    return np.array([row.reshape(len(row), -1).take(cells, axis=1) for row in rows])


def _fit_classifier(name: str | None, features: Floats, trials: Trials, weights: Floats | None) -> Classifier:
    """``weights`` are the linear model's, if the search has settled them. They then need only a bias."""
    if name is not None and name != "lda":
        return fit_classifier(name, features, trials.labels)
    if weights is None:
        weights = discriminant(features, trials.labels, trials.runs)
    means = class_means(features, trials.labels)
    return linear_from(weights, -np.vecdot(weights, means + means.mean(axis=0)) / 2)
