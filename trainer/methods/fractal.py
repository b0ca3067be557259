"""Fractal dimensions on the channels with the best Fisher scores (Liu, Huang and Huang 2017).

The features that the paper sets beside them are variants: band power, AR coefficients and CSP.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from edge.model import Model
from firmware_bridge.errors import InputError
from trainer.classifiers import find_fit, fit_classifier
from trainer.classifiers.examples import Fit, class_blocks, decisions, run_classifier, success_rate
from trainer.data.filters import band_sos
from trainer.data.trials import Trials
from trainer.features.candidates import (
    Band,
    Candidate,
    Channel,
    assemble,
    candidates_of,
    measure_trials,
    needs_of,
)
from trainer.features.derivations import electrodes_of, plain
from trainer.features.draft import window_for
from trainer.methods.variants import Count, Size, Variant
from trainer.options import Options
from trainer.selection.csp import csp_filters
from trainer.selection.fisher import FisherSelector

WINDOW_S = 3.0
N_ELECTRODES = 5
N_FOLDS = 3
POWER_BANDS = ("8-12", "12-16", "16-20", "20-24", "24-28")
CSP_BANDS = ("8-13", "13-30")
CSP_ORDER = 3
DELAYS_S = (0.04, 0.06, 0.08, 0.1, 0.12, 0.14)
AR_ORDERS = range(2, 8)
CSP_PAIRS = (1, 2)
_HZ = r"[1-9]\d*(\.\d+)?"

Choice = Callable[[Trials], list[Candidate]]


class Fractal(Variant, frozen=True, kw_only=True):
    """What is None or ``search`` is chosen by cross-validation inside the training trials."""

    feature: Literal["gp", "higuchi", "power", "ar", "csp"] = "gp"
    delay_s: Size | Literal["search"] = 0.1
    max_embedding: Annotated[int, Meta(ge=2, le=40)] = 30
    kmax_s: Size = 0.2
    band: Annotated[str, Meta(pattern=f"^{_HZ}-{_HZ}$", description="a band like 20-24")] | None = None
    order: Annotated[int, Meta(ge=1, le=32)] | None = None
    pairs: Count | None = None
    notches: Literal["on", "off"] = (
        "on"  # the paper has none, but hum on a cheap headset would set the dimension
    )


def fit(trials: Trials, options: Options) -> Model:
    variant = Fractal.read(options)
    classifier, settings = variant.classifier(options, "lda")
    variant.only_with(options, "feature=gp", variant.feature == "gp", "delay_s", "max_embedding")
    variant.only_with(options, "feature=power or csp", variant.feature in ("power", "csp"), "band")
    broadband = variant.feature not in ("power", "csp")
    variant.only_with(options, "feature=gp, higuchi or ar", broadband, "notches")
    for feature, name in ("higuchi", "kmax_s"), ("ar", "order"), ("csp", "pairs"):
        variant.only_with(options, f"feature={feature}", variant.feature == feature, name)
    choose, *others = choices = _choices(variant, options, window_for(trials, WINDOW_S))
    if others:
        choose = max(choices, key=partial(_held_out_accuracy, trials, find_fit(classifier, **settings)))
    chosen = choose(trials)
    return assemble(
        trials, chosen, fit_classifier(classifier, measure_trials(trials, chosen), trials.labels, **settings)
    )


def _choices(variant: Fractal, options: Options, window_s: float) -> list[Choice]:
    sites = variant.find_sites((), options)

    def best(kind: str, band_hz: Band | None = None, **settings: float) -> Choice:
        channels = [Channel(plain(site), band_hz, notched=variant.notches == "on") for site in sites]
        return partial(_best_channels, candidates_of(channels, kind, window_s, **settings), options)

    def bands(usual: Sequence[str]) -> list[Band]:
        return [_band(text) for text in ([variant.band] if variant.band else usual)]

    if variant.feature == "gp":
        delays_s = DELAYS_S if variant.delay_s == "search" else [variant.delay_s]
        return [
            best("correlation_dimension", delay_s=s, max_embedding=variant.max_embedding) for s in delays_s
        ]
    if variant.feature == "higuchi":
        return [best("higuchi", kmax_s=variant.kmax_s)]
    if variant.feature == "ar":
        return [
            best("autoregressive", order=order) for order in ([variant.order] if variant.order else AR_ORDERS)
        ]
    if variant.feature == "power":
        return [best("log_power", band_hz) for band_hz in bands(POWER_BANDS)]
    return [
        partial(_spatial_patterns, band_hz, sites, min(2 * pairs, options.max_features or 2 * pairs), options)
        for band_hz in bands(CSP_BANDS)
        for pairs in ([variant.pairs] if variant.pairs else CSP_PAIRS)
    ]


def _band(text: str) -> Band:
    low_hz, high_hz = map(float, text.split("-"))
    if low_hz >= high_hz:
        raise InputError(f"The band {text} Hz is empty. Write the lower edge first, like --set band=20-24")
    return low_hz, high_hz


def _best_channels(pool: list[Candidate], options: Options, trials: Trials) -> list[Candidate]:
    selector = FisherSelector(options.max_features, options.max_electrodes or N_ELECTRODES, needs_of(pool))
    return [pool[i] for i in selector.fit(measure_trials(trials, pool), trials.labels).chosen_]


def _spatial_patterns(
    band_hz: Band, sites: list[str], n_filters: int, options: Options, trials: Trials
) -> list[Candidate]:
    window_s = window_for(trials, WINDOW_S)
    powers = candidates_of(
        [Channel(plain(site), band_hz, CSP_ORDER) for site in sites], "log_power", window_s
    )
    best = _best_channels(powers, Options(options.electrodes, options.max_electrodes), trials)
    electrodes = electrodes_of(candidate.channel.derivation for candidate in best)
    epochs = trials.epochs(band_sos(band_hz, trials.rate_hz, CSP_ORDER), electrodes)
    filters = csp_filters(epochs, trials.labels)[:n_filters]
    filters /= np.abs(filters).max(axis=1, keepdims=True)
    mixes = [tuple(zip(electrodes, weights, strict=True)) for weights in filters.tolist()]
    return candidates_of([Channel(mix, band_hz, CSP_ORDER) for mix in mixes], "log_power", window_s)


def _held_out_accuracy(trials: Trials, fit: Fit, choose: Choice) -> float:
    folds, predictions = class_blocks(trials.labels, N_FOLDS), np.zeros(len(trials), dtype=np.int64)
    for fold in np.unique(folds):
        seen = folds != fold
        features = measure_trials(trials, choose(trials.subset(seen)))
        classifier = fit(features[seen], trials.labels[seen])
        predictions[~seen] = decisions(run_classifier(classifier, features[~seen], len(trials.classes)))
    return success_rate(trials.labels, predictions)
