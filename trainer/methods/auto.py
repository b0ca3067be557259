"""The default method: a few electrodes, a few spatially filtered band powers, LDA, and drift following.

docs/auto.md gives the reasons for each step.
"""

from collections.abc import Sequence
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
from trainer.drafting import draft_model, window_for
from trainer.drift import fit_drift, trial_and_pause_features
from trainer.filters import band_sos
from trainer.options import Options
from trainer.selection.band_search import choose_band_powers, class_scatter
from trainer.selection.covariances import N_RHYTHMS, Band, count_pieces, narrow_bands, piece_covariances
from trainer.selection.electrode_search import choose_electrodes, motor_nearness
from trainer.trials import Trials

MAX_ELECTRODES, MAX_FEATURES = 5, 4
WINDOW_S = 1.0


def fit(trials: Trials, options: Options) -> Model:
    if options.settings:
        raise InputError(f"The method auto has no setting {', '.join(options.settings)}. Leave out --set.")
    bands, allowed = narrow_bands(trials.rate_hz), np.array(trials.columns(options.electrodes))
    rhythms = (_pieces(trials, band, allowed) for band in bands[:N_RHYTHMS])
    nearness = motor_nearness(options.electrodes)
    kept = allowed[
        choose_electrodes(rhythms, trials.labels, nearness, options.max_electrodes or MAX_ELECTRODES)
    ]

    pieces = {band: _pieces(trials, band, kept) for band in bands}
    powers = choose_band_powers(pieces, trials.labels, options.max_features or MAX_FEATURES)
    signals = [Signal(tuple(mix.tolist()), band, band_sos(band, trials.rate_hz)) for band, mix in powers]
    features = [Feature("log_power", i, window_for(trials, WINDOW_S)) for i in range(len(signals))]
    draft = draft_model(trials, [trials.electrodes[i] for i in kept], signals, features)

    inside, after = trial_and_pause_features(draft, trials)
    classifier = _fit_classifier(options.classifier or "lda", inside, trials.labels)
    return replace(draft, classifier=classifier, drift=fit_drift(draft, trials, inside, after))


def _pieces(trials: Trials, band_hz: Band, columns: Ints) -> Floats:
    """The ``piece_covariances`` of these electrodes. Those of all are computed once, for every fold."""

    def compute(run: Trials) -> Floats:
        # Single precision halves the memory, and its error lies far below the ridge.
        epochs: NDArray[Any] = run.epochs(band_sos(band_hz, run.rate_hz)).astype(np.float32)
        return piece_covariances(epochs, count_pieces(epochs.shape[-1], run.rate_hz))

    pieces = trials.per_trial(("piece covariances", band_hz), compute)
    return (
        pieces if np.array_equal(columns, range(pieces.shape[-1])) else pieces[..., columns[:, None], columns]
    )


def _fit_classifier(name: str, inside: Sequence[Floats], labels: Ints) -> Classifier:
    features = np.array([hops.mean(axis=0) for hops in inside])
    if name != "lda":
        return fit_classifier(name, features, labels)
    # Log powers share one scale, so they allow a firmer shrinkage than features in general do.
    means, within = class_scatter(features, labels)
    centre = means.mean(axis=0)
    weights = np.linalg.solve(within, (means - centre).T).T
    bias = -np.vecdot(weights, means + centre) / 2
    return linear_from(weights, bias)
