"""Making use of many electrodes: three linear models are averaged, and the average is cut to the budget.

A few chosen band powers do best on few trials and one clear source; the tangent space does best on many trials
and an effect that is spread out. Their errors differ, so the average is as good as the better one.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from firmware_bridge.arrays import Floats, Ints
from trainer.selection.band_search import (
    BandPower,
    add_forward,
    band_pieces,
    choose_band_powers,
    class_means,
    discriminant,
    window_log_powers,
)
from trainer.selection.covariances import THETA_HZ, WIDE_HZ, Band
from trainer.selection.tangent import tangent_band_powers

CORE_FEATURES = 4
EVEN_TRIALS = 60  # with so many, the tangent space counts as much as the other two together
WINDOW_SHARE = 0.3  # how much it counts to match the average window by window too
SHRINKAGE = 0.03  # of the mean variance


def blend_band_powers(
    narrow: Mapping[Band, Floats],
    bands: Sequence[Band],
    labels: Ints,
    budget: int,
    core: Ints,
    runs: Ints | None = None,
) -> tuple[list[BandPower], Floats]:
    """At most ``budget`` features and their weights ``(n_classes, n_features)``.

    The arguments are those of ``choose_band_powers``, but ``narrow`` holds theta too, and ``core`` gives the few
    channels that would be kept on a small budget.
    """
    n_channels = narrow[THETA_HZ].shape[-1]
    at_core = {band: pieces[..., core[:, None], core] for band, pieces in narrow.items()}
    few = [
        BandPower(band, weights @ np.eye(n_channels)[core])
        for band, weights in choose_band_powers(at_core, bands, labels, CORE_FEATURES, runs)
    ]
    many = choose_band_powers(narrow, bands, labels, budget, runs)
    spread, spread_weights = tangent_band_powers(
        narrow, [*narrow, *(band for band in WIDE_HZ if band in bands)], labels, runs
    )
    windows = [_windows(narrow, powers) for powers in (few, many, spread)]
    features = [part.mean(axis=1) for part in windows]
    weights = [*(discriminant(part, labels, runs) for part in features[:2]), spread_weights]

    # Ridge scores are no log odds, and LDA on many features overstates them, so all take the first one's scale.
    gaps = np.array([_class_gap(part, labels, own) for part, own in zip(features, weights, strict=True)])
    trust = len(labels) / (len(labels) + EVEN_TRIALS)
    shares = np.array([(1 - trust) / 2, (1 - trust) / 2, trust]) * gaps[0] / gaps
    average = np.hstack([share * own for share, own in zip(shares, weights, strict=True)])
    chosen, cut = cut_to_budget(np.concatenate(windows, axis=-1), average, budget)
    pool = [*few, *many, *spread]
    return [pool[i] for i in chosen], cut


def cut_to_budget(windows: Floats, weights: Floats, budget: int) -> tuple[list[int], Floats]:
    """The few features, with new weights, whose scores come closest to those of all, by least squares.

    ``windows`` is ``(n_trials, n_windows, n_features)``. No label is used, so none can be fitted twice.
    """
    features = windows.mean(axis=1)
    between_trials = features - features.mean(axis=0)
    in_trials = (windows - features[:, None]).reshape(-1, features.shape[1])
    covariance = between_trials.T @ between_trials / len(features)
    covariance += WINDOW_SHARE * in_trials.T @ in_trials / len(in_trials)
    covariance += (SHRINKAGE * np.mean(np.diag(covariance)) + 1e-12) * np.eye(len(covariance))
    with_scores = weights @ covariance
    chosen = add_forward(with_scores, covariance, budget, np.zeros(len(covariance)))
    return chosen, np.linalg.solve(covariance[np.ix_(chosen, chosen)], with_scores[:, chosen].T).T


def _windows(narrow: Mapping[Band, Floats], powers: Sequence[BandPower]) -> Floats:
    """``(n_trials, n_windows, n_powers)``, with one pass over each band."""
    columns: dict[int, Floats] = {}
    for band in dict.fromkeys(power.band_hz for power in powers):
        members = [i for i, power in enumerate(powers) if power.band_hz == band]
        filters = np.column_stack([powers[i].weights for i in members])
        values = window_log_powers(band_pieces(narrow, band), filters)
        columns.update(zip(members, np.moveaxis(values, -1, 0), strict=True))
    return np.stack([columns[i] for i in range(len(powers))], axis=-1)


def _class_gap(features: Floats, labels: Ints, weights: Floats) -> float:
    """How far apart the classes' mean scores lie."""
    scores = class_means(features, labels) @ weights.T
    return max(float(np.linalg.norm(scores - scores.mean(axis=0))), 1e-12)
