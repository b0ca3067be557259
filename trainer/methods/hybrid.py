"""Time-domain and wavelet packet features, chosen by correlation and a wrapper (Attallah et al. 2020)."""

import math
from typing import Literal

import numpy as np

from edge.features.time_domain import ACTIVITY
from edge.features.wavelet_packet import LEVELS, MAX_LEVELS, N_STATISTICS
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
PAPER_RATE_HZ = 100.0
KINDS = {"time": ["time_domain"], "wavelet": ["wavelet_packet"], "both": ["time_domain", "wavelet_packet"]}


class Hybrid(Variant, frozen=True, kw_only=True):
    features: Literal["time", "wavelet", "both"] = "both"
    selection: Literal["wrapper", "correlation", "none"] = "wrapper"


def fit(trials: Trials, options: Options) -> Model:
    variant = Hybrid.read(options)
    classifier, settings = variant.classifier(options, "svm")
    window_s = window_for(trials, WINDOW_S)
    channels = [Channel(plain(site), BAND_HZ, ORDER) for site in variant.find_sites(SITES, options)]
    pool = []
    for channel in channels:
        if "time_domain" in KINDS[variant.features]:
            # The paper's six leave out the activity, which is the RMS squared.
            pool += [c for c in candidates_of([channel], "time_domain", window_s) if c.output != ACTIVITY]
        if "wavelet_packet" in KINDS[variant.features]:
            pool += _wavelet_candidates(channel, window_s, trials.rate_hz)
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


def _wavelet_candidates(channel: Channel, window_s: float, rate_hz: float) -> list[Candidate]:
    """In bands about as wide as the paper's. Those that the band-pass has emptied hold only its leakage."""
    levels = min(LEVELS + round(math.log2(rate_hz / PAPER_RATE_HZ)), MAX_LEVELS)
    width_hz = rate_hz / 2 / 2**levels
    passed = range(math.floor(BAND_HZ[0] / width_hz), math.ceil(BAND_HZ[1] / width_hz))
    candidates = candidates_of([channel], "wavelet_packet", window_s, levels=levels)
    return [candidate for candidate in candidates if candidate.output // N_STATISTICS in passed]


def _z_scored(trials: Trials, candidates: list[Candidate]) -> list[Candidate]:
    """Each channel over its standard deviation in these trials. The band-pass has left it no mean."""
    channels = list(dict.fromkeys(candidate.channel for candidate in candidates))
    powers = np.exp(measure_trials(trials, candidates_of(channels, "log_power", candidates[0].window_s)))
    scaled = {
        channel: channel._replace(derivation=((channel.derivation[0][0], weight),))
        for channel, weight in zip(channels, (powers.mean(axis=0) ** -0.5).tolist(), strict=True)
    }
    return [candidate._replace(channel=scaled[candidate.channel]) for candidate in candidates]
