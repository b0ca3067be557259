"""A few spectral bins, chosen for and classified by S-dFasArt (Martinez-Leon, Cano-Izquierdo and Ibarrola 2015)."""

from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from edge.model import Model
from trainer.classifiers import fit_classifier
from trainer.classifiers.sdfasart import Learning, fit_calibrated, three_sessions
from trainer.data.trials import Trials
from trainer.features.candidates import Channel, assemble, candidates_of, measure_frames, needs_of
from trainer.features.derivations import Form
from trainer.features.draft import hop_for, window_for
from trainer.methods.variants import Count, Size, Variant
from trainer.options import Options
from trainer.selection.fisher import FisherSelector
from trainer.selection.neurofuzzy import Criterion, NeurofuzzySelector

SITES = "C3", "Cz", "C4", "CP1", "CP2", "P3", "Pz", "P4"
WINDOW_S, FRAMES = 1.0, 8
TAU_PER_TRIAL = 2 / 15  # the paper's 15 s tasks do best with 2 s; a longer memory would span short trials


class Neurofuzzy(Variant, frozen=True, kw_only=True):
    criterion: Criterion = "fuzzy"
    selection: Literal["gmdh", "order", "score", "none"] = "gmdh"
    share: Annotated[float, Meta(ge=0, le=1)] = 0.85
    derivation: Form | None = None
    margin: Size | None = None
    vigilance: Size | None = None
    tau_s: Annotated[float, Meta(ge=0, le=60)] | None = None
    frames: Count = FRAMES
    tuning: Literal["off", "on"] = "off"


def fit(trials: Trials, options: Options) -> Model:
    variant = Neurofuzzy.read(options)
    classifier, settings = variant.classifier(options, "sdfasart")
    variant.only_with(options, "--classifier sdfasart", classifier == "sdfasart", "frames", "tuning")
    variant.only_with(options, "a selection", variant.selection != "none", "criterion", "share")
    derivations = variant.find_montage(SITES, options, variant.derivation)
    pool = candidates_of(
        [Channel(derivation) for derivation in derivations], "spectrum", window_for(trials, WINDOW_S)
    )
    frames = measure_frames(trials, pool)
    features = frames.reshape(-1, len(pool))
    labels, sessions = np.repeat(
        [trials.labels, three_sessions(trials.labels, trials.runs)], frames.shape[1], axis=1
    )

    tau_s = round(TAU_PER_TRIAL * trials.span_s[1], 2) if variant.tau_s is None else variant.tau_s
    learning = Learning(variant.margin, variant.vigilance, tau_s, hop_for(trials.rate_hz) / trials.rate_hz)
    budgets = options.max_features, options.max_electrodes, needs_of(pool)
    selector = (
        FisherSelector(*budgets)
        if variant.selection == "none"
        else NeurofuzzySelector(variant.criterion, variant.selection, variant.share, learning, *budgets)
    )
    chosen = selector.fit(features, labels, sessions).chosen_
    if classifier == "sdfasart":
        learning = learning._replace(tuned=variant.tuning == "on")
        fitted = fit_calibrated(features[:, chosen], labels, learning, variant.frames, sessions)
    else:
        fitted = fit_classifier(classifier, features[:, chosen], labels, **settings)
    return assemble(trials, [pool[i] for i in chosen], fitted)
