"""Choosing a few electrodes: backward elimination on class covariances, then swaps judged trial by trial."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.electrodes import grid_place, is_position
from trainer.selection.covariances import RIDGE, contrasts, handicaps, log_of, robust_means, spatial_filters

Merit = Callable[[Ints], Floats]

FAR_RIDGE = 1.5  # an electrode far from the motor cortex is taken to have this much more noise
PRIOR_DIVERGENCE = 0.5  # credited to an electrode on the hand area, divided by the number of trials
PRIOR_MERIT = 3.0  # likewise in merit, where a useless feature shows 4
VARIANCE_FLOOR = 0.05  # of a trial's log power: a feature that looks steadier than this is not believed
SWAP_ROUNDS = 2
MAX_SWAPPED = 8  # among more electrodes than this no single one matters, and swaps are slow
NEEDLESS = 0.02  # an electrode that adds less than this share of the merit is left off

_HAND_COLUMN = _PRIOR_WIDTH = 2  # in steps of the 10-10 grid
_UNKNOWN_NEARNESS = 0.5


def motor_nearness(names: Sequence[str]) -> Floats:
    """1 at C3 and C4, 0.6 at Cz or P3, and near 0 at the eyes and the back of the head."""

    def nearness(name: str) -> float:
        if not (place := grid_place(name)):
            return 0.0 if is_position(name) else _UNKNOWN_NEARNESS  # an ear, or anywhere
        return math.exp(-(place[0] ** 2 + (abs(place[1]) - _HAND_COLUMN) ** 2) / (2 * _PRIOR_WIDTH**2))

    return np.array([nearness(name) for name in names])


def choose_electrodes(bands: Iterable[Floats], labels: Ints, nearness: Floats, budget: int) -> Ints:
    """At most ``budget`` channels, in rising order, from each band's ``piece_covariances``.

    ``nearness`` is a soft prior: it settles what few trials leave open, and fades as trials are added.
    """
    robust, whole = zip(*((robust_means(p, labels), p.mean(axis=1)) for p in bands), strict=True)
    own, others = _noisy_contrasts(robust, nearness)
    prior = nearness / len(labels)
    chosen = eliminate(own, others, budget, PRIOR_DIVERGENCE * prior)
    if len(chosen) > MAX_SWAPPED:
        return chosen
    merit = _trial_merit(own, others, whole, labels)
    chosen = _swap(lambda sets: merit(sets) + PRIOR_MERIT * prior[sets].sum(axis=1), chosen, len(nearness))
    return np.sort(_prune(merit, chosen))


def add_electrodes(bands: Iterable[Floats], labels: Ints, nearness: Floats, core: Ints, budget: int) -> Ints:
    """``core`` and the channels that add most to it, ``budget`` in all, in rising order."""
    own, others = _noisy_contrasts([robust_means(pieces, labels) for pieces in bands], nearness)
    credit = PRIOR_DIVERGENCE * nearness / len(labels)
    credit[core] = np.inf
    return eliminate(own, others, budget, credit)


def _noisy_contrasts(means: Sequence[Floats], nearness: Floats) -> tuple[Floats, Floats]:
    noise = np.diag(RIDGE * (1 + FAR_RIDGE * (1 - nearness)))
    return contrasts(np.stack(means, axis=1) + noise)


def eliminate(own: Floats, others: Floats, budget: int, credit: Floats) -> Ints:
    """Drop, one by one, the channel that costs the least symmetric Kullback-Leibler divergence.

    The cost of every channel follows in closed form from the inverses, which a rank-one update keeps current.
    """
    n = own.shape[-1]
    inverse = np.linalg.inv(np.stack([own, others])).reshape(-1, n, n)
    opposite = np.stack([others, own]).reshape(-1, n, n)
    dropped = np.zeros(n, dtype=bool)
    for _ in range(n - budget):
        pivots = np.diagonal(inverse, axis1=1, axis2=2) + dropped
        cost = 2 * (np.vecdot(inverse @ opposite, inverse) / pivots - 1).mean(axis=0) + credit
        worst = np.where(dropped, np.inf, cost).argmin()
        inverse -= inverse[:, :, worst, None] * (inverse[:, None, worst] / pivots[:, worst, None, None])
        dropped[worst] = True
    return np.flatnonzero(~dropped)


def _trial_merit(own: Floats, others: Floats, whole: Sequence[Floats], labels: Ints) -> Merit:
    """For sets ``(n_sets, size)``: the squared effect sizes of their filters' log powers, summed in a band.

    Unlike a distance between class means, it marks down a difference that varies much from trial to trial.
    """
    covariances = np.stack([band.transpose(1, 2, 0) for band in whole])  # band, channel, channel, trial
    members = labels == np.arange(labels.max() + 1)[:, None]
    averaging = members / members.sum(axis=1, keepdims=True)
    differences = np.subtract(*contrasts(np.eye(len(members))))

    def merit(sets: Ints) -> Floats:
        block = ..., sets[:, :, None], sets[:, None, :]
        filters = spatial_filters(own[block], others[block]).mT  # contrast, band, set, filter, channel
        products = (filters[..., :, None] * filters[..., None, :]).reshape(*filters.shape[:-1], -1)
        picked = covariances[*block, :].reshape(len(covariances), len(sets), -1, len(labels))
        features = log_of(products.astype(picked.dtype) @ picked)
        means = features @ averaging.T
        variances = np.mean((features - means[..., labels]) ** 2, axis=-1)
        effects = np.einsum("cbsfk,ck->cbsf", means, differences) ** 2 / (variances + VARIANCE_FLOOR)
        effects = np.maximum(effects - handicaps(sets.shape[1], len(labels)), 0)
        return effects.sum(axis=3).mean(axis=(0, 1))

    return merit


def _swap(merit: Merit, chosen: Ints, n_channels: int) -> Ints:
    """Replace each channel in turn by the best of all, itself included."""
    unchanged = 0
    for _ in range(SWAP_ROUNDS * len(chosen)):
        spare = np.setdiff1d(np.arange(n_channels), chosen[1:])
        if len(spare) == 1 or unchanged == len(chosen):
            break
        sets = np.column_stack([np.tile(chosen[1:], (len(spare), 1)), spare])
        best = sets[merit(sets).argmax()]
        chosen, unchanged = best, unchanged + 1 if best[-1] == chosen[0] else 1
    return chosen


def _prune(merit: Merit, chosen: Ints) -> Ints:
    """Each electrode costs a carer time, so leave off those that bring next to nothing."""
    enough = (1 - NEEDLESS) * merit(chosen[None])[0]
    while len(chosen) > 1:
        sets = np.array([np.delete(chosen, i) for i in range(len(chosen))])
        merits = merit(sets)
        if merits.max() < enough:
            break
        chosen = sets[merits.argmax()]
    return chosen
