"""From held-out scores to figures, and from figures to a verdict in plain words."""

import numpy as np
from msgspec.structs import replace
from scipy.special import log_softmax
from scipy.stats import rankdata

from edge.model import Validation
from edge.model.schema import idle_index
from edge.model.validation import CentralCheck, Verdict
from firmware_bridge.arrays import Flags, Floats, Ints
from trainer.classifiers.examples import decisions
from trainer.data.trials import Trials
from trainer.validation.significance import accuracy_interval, exchangeable_units, in_blocks, p_value

CLAIM_P, USABLE_P = 0.05, 0.01
USABLE_SKILL = 0.4  # the share of the way from chance to perfect: 70 % with two classes
NEARLY = 0.05  # as accurate
_FEW_UNITS = 8  # with fewer, even a perfect score can hardly be told from chance

_ADVICE: dict[Verdict, str] = {
    "none": "These recordings show no control beyond chance. Do not use this model for answers. That says "
    "nothing about what the person understands. Check the electrodes, try another task, or record more runs.",
    "weak": "There is some control, but single decisions will often be wrong. Use 'muswitch ask', which "
    "repeats a question until it is sure, and expect many questions to get no answer. More runs may help.",
    "usable": "The person has usable control in these recordings. Use 'muswitch ask' for answers, and start "
    "each day with questions whose answers you know.",
}
_BLOCKED_ADVICE = (
    "The classes were not interleaved, so drift may pass for control: record again with 'muswitch record'."
)
_UNORDERED_ADVICE = "The classes may not have been interleaved, and then drift can pass for control."
_DOUBTED_ADVICE = "The classes can be told apart in these recordings."
DOUBTFUL_SOURCE = "But read the warnings first: this score may not come from imagery."
_CENTRAL_ADVICE: dict[Verdict, str] = {
    "none": "The central electrodes alone show no control.",
    "weak": "The central electrodes alone show some control: train with --electrodes central.",
    "usable": "The central electrodes alone show usable control: train with --electrodes central.",
}


def balanced_accuracy(labels: Ints, predictions: Ints) -> float:
    """The mean hit rate of the classes that occur."""
    return float(np.mean([np.mean(predictions[labels == k] == k) for k in np.unique(labels)]))


def judge(trials: Trials, scores: Floats, scheme: str, variance_factor: float = 1.0) -> Validation:
    """Judge ``scores`` ``(n_trials, n_classes)``, each from a model that never saw its trial."""
    labels = trials.labels
    predictions = decisions(scores)
    n_classes = len(trials.classes)
    # A tie is -1, so it falls in a last column of its own, and is a miss for every class.
    confusion = np.zeros((n_classes + 1, n_classes + 1), dtype=np.int64)
    np.add.at(confusion, (labels, predictions), 1)
    accuracy, chance = balanced_accuracy(labels, predictions), 1 / n_classes
    p, blocked = p_value(trials, predictions, variance_factor), in_blocks(trials)
    verdict = _verdict((accuracy - chance) / (1 - chance), p, blocked)
    advice = _ADVICE[verdict]
    if verdict == "none" and (n_units := exchangeable_units(trials).max() + 1) < _FEW_UNITS:
        advice += f" There are only {n_units} separate cues, files or blocks: too few to prove any score."
    if blocked:
        advice += f" {_BLOCKED_ADVICE if trials.order_known else _UNORDERED_ADVICE}"
    active = _active_classes(trials.classes)
    sensitivity, specificity, precision, f1 = _rates(confusion)[:, active].mean(axis=1).tolist()
    return Validation(
        verdict=verdict,
        advice=advice,
        accuracy=accuracy,
        interval=accuracy_interval(trials, accuracy, variance_factor),
        chance=chance,
        p_value=p,
        kappa=_kappa(confusion),
        auc=_mean_auc(labels, log_softmax(scores, axis=1)),
        sensitivity=sensitivity,
        specificity=specificity,
        precision=precision,
        f1=f1,
        confusion=tuple(map(tuple, confusion[:-1, :-1].tolist())),
        n_trials=len(trials),
        scheme=scheme,
    )


def doubted(
    figures: Validation, central: CentralCheck | None = None, doubt: str = DOUBTFUL_SOURCE
) -> Validation:
    """The figures of a score that may be false. It stays ``usable`` only if ``central`` bears it out."""
    if figures.verdict == "none":
        return figures
    sentences = [_DOUBTED_ADVICE if figures.verdict == "usable" else figures.advice, doubt]
    borne_out = False
    if central and central.confounded:
        sentences.append("Eyes or muscle show on the central electrodes too.")
    elif central:
        sentences.append(_CENTRAL_ADVICE[central.verdict])
        borne_out = central.verdict == "usable" and central.accuracy >= figures.accuracy - NEARLY
    return replace(figures, verdict=figures.verdict if borne_out else "weak", advice=" ".join(sentences))


def auc(member: Flags, values: Floats) -> float:
    """The chance that a member's value exceeds another trial's."""
    n_members, n_others = member.sum(), (~member).sum()
    return float((rankdata(values)[member].sum() - n_members * (n_members + 1) / 2) / (n_members * n_others))


def _verdict(skill: float, p: float, blocked: bool) -> Verdict:
    if p > CLAIM_P or skill <= 0:
        return "none"
    return "usable" if p <= USABLE_P and skill >= USABLE_SKILL - 1e-9 and not blocked else "weak"


def _active_classes(classes: tuple[str, ...]) -> list[int]:
    """Every class but ``rest``; of two classes without it, the second."""
    idle = idle_index(classes)
    if idle is None and len(classes) == 2:
        return [1]
    return [k for k in range(len(classes)) if k != idle]


def _rates(confusion: Ints) -> Floats:
    """Sensitivity, specificity, precision and F1 of each class against the others; 0 where undefined."""
    hits = np.diag(confusion)
    true = confusion.sum(axis=1)
    called = confusion.sum(axis=0)
    others = confusion.sum() - true
    above = np.array([hits, others - called + hits, hits, 2 * hits])
    return above / np.maximum([true, others, called, true + called], 1)


def _kappa(confusion: Ints) -> float:
    shares = confusion / confusion.sum()
    expected = shares.sum(axis=0) @ shares.sum(axis=1)
    return float((np.trace(shares) - expected) / (1 - expected)) if expected < 1 else 0.0


def _mean_auc(labels: Ints, log_probabilities: Floats) -> float | None:
    present = np.unique(labels)
    if len(present) < 2:
        return None
    return float(np.mean([auc(labels == k, log_probabilities[:, k]) for k in present]))
