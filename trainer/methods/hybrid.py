"""Time-domain and wavelet packet features, chosen by correlation and a wrapper (Attallah et al. 2020)."""

from typing import Literal

import numpy as np

from edge.features.time_domain import ACTIVITY
from edge.model import Model
from trainer.classifiers import find_fit, fit_classifier
from trainer.data.trials import Trials
from trainer.features.candidates import Candidate, Channel, assemble, candidates_of, measure_trials, needs_of
from trainer.features.derivations import plain
from trainer.features.draft import window_for
from trainer.methods.variants import Variant
from trainer.options import Options
from trainer.selection.correlation import CorrelationSelector
from trainer.selection.fisher import FisherSelector

SITES = "C5 C3 C1 C2 C4 C6 CP5 CP3 CP1 CP2 CP4 CP6 P5 P3 P1 P2 P4 P6".split()  # noqa: SIM905
BAND_HZ = (10.0, 30.0)
ORDER = 5
WINDOW_S = 3.0
KINDS = {"time": ["time_domain"], "wavelet": ["wavelet_packet"], "both": ["time_domain", "wavelet_packet"]}


class Hybrid(Variant, frozen=True, kw_only=True):
    features: Literal["time", "wavelet", "both"] = "both"
    selection: Literal["wrapper", "correlation", "none"] = "wrapper"


def fit(trials: Trials, options: Options) -> Model:
    variant = Hybrid.read(options)
    classifier, settings = variant.classifier(options, "svm")
    window_s = window_for(trials, WINDOW_S)
    pool = [
        candidate
        for site in variant.find_sites(SITES, options)
        for kind in KINDS[variant.features]
        for candidate in candidates_of([Channel(plain(site), BAND_HZ, ORDER)], kind, window_s)
        if (kind, candidate.output) != ("time_domain", ACTIVITY)  # the paper's six leave out RMS squared
    ]
    budgets = options.max_features, options.max_electrodes, needs_of(pool)
    wrapped = find_fit(classifier, **settings) if variant.selection == "wrapper" else None
    selector = (
        FisherSelector(*budgets) if variant.selection == "none" else CorrelationSelector(wrapped, *budgets)
    )
    # Selection does not depend on a channel's scale, so it can work before the z-score, on values that folds share.
    selector.fit(measure_trials(trials, pool), trials.labels)
    chosen = _z_scored(trials, [pool[i] for i in selector.get_support(indices=True)])
    fitted = fit_classifier(classifier, measure_trials(trials, chosen), trials.labels, **settings)
    return assemble(trials, chosen, fitted)


def _z_scored(trials: Trials, candidates: list[Candidate]) -> list[Candidate]:
    """Each channel over its standard deviation in these trials. The band-pass has left it no mean."""
    channels = list(dict.fromkeys(candidate.channel for candidate in candidates))
    powers = np.exp(measure_trials(trials, candidates_of(channels, "log_power", candidates[0].window_s)))
    scaled = {
        channel: channel._replace(derivation=((channel.derivation[0][0], weight),))
        for channel, weight in zip(channels, (powers.mean(axis=0) ** -0.5).tolist(), strict=True)
    }
    return [candidate._replace(channel=scaled[candidate.channel]) for candidate in candidates]
