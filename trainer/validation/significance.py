"""How far a score can be told from chance, given the order in which the trials came."""

import math

import numpy as np
from scipy.stats import norm

from firmware_bridge.arrays import Flags, Ints
from trainer.data.trials import Trials

N_PERMUTATIONS = 9999
# In cross-validation each pair of trials counts twice, once with either one held out, so the variance of the
# score can be twice that of independent predictions. The p-value and the interval assume that worst case.
CROSS_VALIDATED_VARIANCE = 2.0
_BLOCKED_Z = 3.0
_LONG_STRETCH, _LONG_RUN = 4, 8  # in trials


def in_blocks(trials: Trials) -> bool:
    """Whether some class was, or may have been, recorded apart from the others rather than among them."""
    present = np.unique(trials.labels)
    cued = trials.labels[np.sort(np.unique(trials.cues, return_index=True)[1])]
    apart = any(_clumped(cued == k) or _once_a_run(trials, k) for k in present)
    return len(present) > 1 and (apart or not trials.order_known)


def _strata(trials: Trials) -> Ints:
    """Each trial's run, within which labels can be dealt afresh. The files of one class each make one run."""
    return np.where(trials.in_one_class_run, -1, trials.runs)


def _clumped(member: Flags) -> bool:
    """Far fewer stretches than a random order has (Wald-Wolfowitz runs test)."""
    n, pairs = len(member), 2.0 * member.sum() * (~member).sum()
    if pairs <= n:
        return False
    deviation = math.sqrt(pairs * (pairs - n) / (n**2 * (n - 1)))
    return bool(pairs / n - np.count_nonzero(np.diff(member)) > _BLOCKED_Z * deviation)


def _once_a_run(trials: Trials, label: int) -> bool:
    """Whether the class fills one stretch of each run that has it: a long one, or one at the edge of a long run."""
    strata, member = _strata(trials), trials.labels == label
    members = [member[strata == stratum] for stratum in np.unique(strata[member])]
    if any(np.ptp(np.flatnonzero(m)) >= m.sum() for m in members):
        return False
    at_edge = len(members) > 1 and all(len(m) >= _LONG_RUN and (m[0] or m[-1]) for m in members)
    return at_edge or all(m.sum() >= _LONG_STRETCH for m in members)


def exchangeable_units(trials: Trials) -> Ints:
    """Numbers the groups of trials that were labelled as one: a cue, a file of one class, or a whole block.

    Files whose order is unknown each count, although they may be one block. ``in_blocks`` warns of that.
    """
    if trials.order_known and in_blocks(trials):
        keys = _strata(trials), trials.labels
    else:
        keys = trials.runs, np.where(trials.in_one_class_run, -1, trials.cues)
    return np.concatenate([[0], np.cumsum(np.diff(keys).any(axis=0))])


def p_value(trials: Trials, predictions: Ints, variance_factor: float = 1.0) -> float:
    """The chance of a balanced accuracy this high if labels were dealt afresh to the units of each run."""
    units = exchangeable_units(trials)
    first = np.unique(units, return_index=True)[1]
    labels = trials.labels[first]
    runs = _strata(trials)[first]
    n_classes = len(trials.classes)
    votes = np.zeros((len(first), n_classes + 1))  # the last is for -1, no decision
    np.add.at(votes, (units, predictions), 1)

    # Row 0 keeps the true labels.
    hits, sizes = np.zeros((2, N_PERMUTATIONS + 1, n_classes))
    random = np.random.default_rng(0)
    for run in np.unique(runs):
        dealt = np.tile(labels[runs == run].astype(np.int16), (N_PERMUTATIONS + 1, 1))
        random.permuted(dealt[1:], axis=1, out=dealt[1:])
        for label in range(n_classes):
            hits[:, label] += (dealt == label) @ votes[runs == run, label]
            sizes[:, label] += (dealt == label) @ votes[runs == run].sum(axis=1)
    present = sizes[0] > 0
    scores = (hits[:, present] / sizes[:, present]).mean(axis=1)
    null = scores[1:].mean() + math.sqrt(variance_factor) * (scores[1:] - scores[1:].mean())
    return float(1 + np.sum(null >= scores[0] - 1e-9)) / (N_PERMUTATIONS + 1)


def accuracy_interval(trials: Trials, accuracy: float, variance_factor: float = 1.0) -> tuple[float, float]:
    """A 95 % Wilson interval for a balanced accuracy, on the number of independent units."""
    first = np.unique(exchangeable_units(trials), return_index=True)[1]
    counts = np.unique(trials.labels[first], return_counts=True)[1]
    n = len(counts) ** 2 / np.sum(1 / counts) / variance_factor
    z = norm.ppf(0.975)
    centre = (accuracy + z**2 / (2 * n)) / (1 + z**2 / n)
    half = z * math.sqrt(accuracy * (1 - accuracy) / n + z**2 / (4 * n**2)) / (1 + z**2 / n)
    return float(np.clip(centre - half, 0, accuracy)), float(np.clip(centre + half, accuracy, 1))
