"""Band power in each class's best time-frequency area (Yang, Chevallier, Wiart and Bloch 2017)."""

from functools import partial

import numpy as np

from edge.model import Model
from firmware_bridge.arrays import Floats, Ints
from trainer.classifiers import fit_classifier
from trainer.data.trials import Trials
from trainer.features.candidates import Channel, assemble, candidates_of, measure_trials
from trainer.features.derivations import Derivation, Form, electrodes_of
from trainer.methods.variants import Count, Variant
from trainer.options import Options
from trainer.selection.areas import BANDS_HZ, best_areas, f_scores, window_grid
from trainer.selection.budget import Budget
from trainer.selection.filter_bank import ORDER, log_powers
from trainer.selection.fisher import FisherSelector

SITES = "C3", "Cz", "C4"


class TimeFrequency(Variant, frozen=True, kw_only=True):
    derivation: Form | None = None
    channels: Count = len(SITES)


def fit(trials: Trials, options: Options) -> Model:
    variant = TimeFrequency.read(options)
    classifier, settings = variant.classifier(options, "lda")
    derivations = variant.find_montage(SITES, options, variant.derivation)
    windows = window_grid(*trials.span, trials.rate_hz)
    powers = np.stack([area_powers(trials, derivation, windows) for derivation in derivations], axis=1)

    alone = np.array([f_scores(powers[:, [i]], trials.labels).max() for i in range(len(derivations))])
    n_channels = min(variant.channels, options.max_features or variant.channels)
    needs = [electrodes_of([derivation]) for derivation in derivations]
    kept = sorted(Budget(n_channels, options.max_electrodes, needs).take_best(alone))

    pool, columns = [], []
    windows_s = (windows - trials.span[0]) / trials.rate_hz
    for band_hz, start_s, stop_s in best_areas(f_scores(powers[:, kept], trials.labels), BANDS_HZ, windows_s):
        channels = [Channel(derivations[i], band_hz, ORDER) for i in kept]
        in_area = candidates_of(channels, "log_power", round(stop_s - start_s, 6))
        pool += in_area
        columns.append(measure_trials(trials, in_area, stop_s))
    features = np.hstack(columns)
    # Live, the windows slide and all end now, so areas that differ only in their start are one feature.
    distinct = [i for i, candidate in enumerate(pool) if candidate not in pool[:i]]
    selector = FisherSelector(options.max_features)
    chosen = [
        distinct[i] for i in selector.fit(features[:, distinct], trials.labels).get_support(indices=True)
    ]
    fitted = fit_classifier(classifier, features[:, chosen], trials.labels, **settings)
    return assemble(trials, [pool[i] for i in chosen], fitted)


def area_powers(trials: Trials, derivation: Derivation, windows: Ints) -> Floats:
    """``(n_trials, n_bands, n_windows)``, for ``windows`` in samples after the cue."""
    return trials.per_trial(("areas", derivation, windows.tobytes()), partial(_of_run, derivation, windows))


def _of_run(derivation: Derivation, windows: Ints, run: Trials) -> Floats:
    recording, rows = run.recordings[run.runs[0]], []
    signal = Channel(derivation).filtered(recording)
    for start, stop in recording.segments():
        if (onsets := run.onsets[(start <= run.onsets) & (run.onsets < stop)]).size:
            placed = (onsets[:, None, None] - start + windows).reshape(-1, 2)
            powers = log_powers(signal[None, start:stop], run.rate_hz, BANDS_HZ, placed)
            rows.append(powers.reshape(len(BANDS_HZ), len(onsets), -1).swapaxes(0, 1))
    return np.concatenate(rows)
