"""Seven statistics in five narrow windows; each channel is an instance, and they vote (Wijaya, Adji and Setiawan)."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta

from edge.model import Model
from firmware_bridge.arrays import Floats, Ints
from trainer.classifiers import fit_classifier
from trainer.data.trials import Trials
from trainer.features.candidates import Candidate, Channel, assemble, candidates_of, measure_trials, needs_of
from trainer.features.derivations import plain
from trainer.features.draft import window_for
from trainer.methods.variants import Variant
from trainer.options import Options
from trainer.selection.budget import Budget
from trainer.selection.fisher import FisherSelector, fisher_scores

SITES = "FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4".split()  # noqa: SIM905
BAND_HZ = (8.0, 30.0)
SLOT_S = 1.5
N_WINDOWS = 5
FEATURES_WITHOUT_VOTING = 16


class NarrowWindow(Variant, frozen=True, kw_only=True):
    windows: Annotated[str, Meta(pattern=r"^[1-5](,?[1-5])*$", description="window numbers like 1,2,5")] = (
        "12345"
    )


def fit(trials: Trials, options: Options) -> Model:
    variant = NarrowWindow.read(options)
    classifier, settings = variant.classifier(options, "knn")
    sites = variant.find_sites(SITES, options)
    pool, features = measure_windows(trials, sites, variant.windows)
    if classifier == "knn":
        grid = _within_budgets(features.reshape(len(trials), len(sites), -1), trials.labels, options)
        chosen, settings = grid.ravel().tolist(), {"metric": "canberra", **settings, "n_channels": len(grid)}
    else:  # only k-NN can vote by channel, and the others are lost among hundreds of features
        budgets = options.max_features or FEATURES_WITHOUT_VOTING, options.max_electrodes
        chosen = FisherSelector(*budgets, needs_of(pool)).fit(features, trials.labels).chosen_
    fitted = fit_classifier(classifier, features[:, chosen], trials.labels, **settings)
    return assemble(trials, [pool[i] for i in chosen], fitted)


def measure_windows(
    trials: Trials, sites: list[str], windows: str = "12345"
) -> tuple[list[Candidate], Floats]:
    """The statistics of the numbered windows, site by site, and their values ``(n_trials, n_candidates)``."""
    numbers = sorted({int(digit) for digit in windows if digit != ","})
    width_s = int(window_for(trials, SLOT_S) * trials.rate_hz / N_WINDOWS + 1e-9) / trials.rate_hz
    pool = [
        candidate
        for site in sites
        for number in numbers
        for candidate in candidates_of(
            [Channel(plain(site), BAND_HZ)], "statistics", width_s, round((numbers[-1] - number) * width_s, 6)
        )
    ]
    return pool, measure_trials(trials, pool, numbers[-1] * width_s)


def _within_budgets(features: Floats, labels: Ints, options: Options) -> Ints:
    """``(n_channels, width)`` indices: the same statistics on each channel, both the best by Fisher score."""
    scores = fisher_scores(features.reshape(len(features), -1), labels).reshape(features.shape[1:])
    room = min(options.max_features or scores.size, scores.size)
    n_channels = max(math.isqrt(room), room // features.shape[-1])  # a small budget goes to both alike
    channels = sorted(Budget(n_channels, options.max_electrodes).take_best(scores.sum(axis=1)))
    columns = sorted(Budget(room // len(channels)).take_best(scores[channels].sum(axis=0)))
    return np.arange(scores.size).reshape(scores.shape)[np.ix_(channels, columns)]
