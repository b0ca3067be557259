"""Whether a new model may take an old one's place."""

import numpy as np
from msgspec.structs import replace

from edge.model import Model
from edge.model.validation import DOUBTS, Comparison
from firmware_bridge.electrodes import find_electrodes
from firmware_bridge.errors import InputError
from trainer.classifiers.examples import decisions
from trainer.data.duplicates import is_among
from trainer.data.trials import Trials
from trainer.options import Progress
from trainer.validation.cross_validation import Fit
from trainer.validation.folds import Fold, contiguous_folds, held_out_scores
from trainer.validation.significance import CROSS_VALIDATED_VARIANCE, in_blocks, p_value
from trainer.validation.trial_scores import trial_scores
from trainer.validation.verdict import CLAIM_P, balanced_accuracy

LEAST_NEW_TRIALS = 10  # of each class


def check_comparable(old: Model, trials: Trials) -> None:
    """Refuse, before the long work, trials on which ``old`` cannot be scored."""
    fix = "Leave out --no-worse-than, or train as the old model was trained."
    if old.classes != trials.classes:
        classes = f"{', '.join(old.classes)}, and the new one {', '.join(trials.classes)}"
        raise InputError(f"The old model has the classes {classes}. {fix}")
    if (old.rate_hz, old.unit) != (trials.rate_hz, trials.recordings[0].unit):
        raise InputError(f"The old model runs at {old.rate_hz:g} Hz in {old.unit}, unlike the new one. {fix}")
    find_electrodes(old.electrodes, trials.electrodes, "The new training", fix)


def compare_with(old: Model, new: Model, fit: Fit, trials: Trials, progress: Progress) -> Comparison:
    """Score both on the cued trials that ``old`` never learnt from. ``fit`` made ``new`` from ``trials``.

    The new way is scored in folds. Unlike the verdict's, they learn from inferred trials, so that any harm
    from those shows. Their labels came from ``old``, which knew nothing of the trials that are scored.
    """
    seen = [is_among(run.pick(old.electrodes[:1]), old.trained_on) for run in trials.recordings]
    unseen = trials.subset(~np.array(seen)[trials.runs] & ~trials.inferred)
    if unseen.counts().min() < LEAST_NEW_TRIALS:
        reason = (
            f"There are too few new trials to compare the models on: {unseen.counts().min()} of one class, and "
            f"each needs {LEAST_NEW_TRIALS}. Practise, or ask questions whose answers you know."
        )
        return Comparison(False, reason, len(unseen))

    assignment = contiguous_folds(unseen)
    folds = []
    for number in range(assignment.max() + 1):
        progress("Comparing with the old model", number, assignment.max() + 1)
        test = unseen.subset(assignment == number)
        folds.append(Fold(fit(trials.subset(~np.isin(trials.rows, test.rows))), test))
    predictions = decisions(held_out_scores(folds))
    new_accuracy = balanced_accuracy(unseen.labels, predictions)
    old_accuracy = balanced_accuracy(unseen.labels, decisions(trial_scores(_as_trained(old), unseen)))
    scores = f"{100 * new_accuracy:.0f} % against {100 * old_accuracy:.0f} % on {len(unseen)} new trials"

    # On the trials of a person who did nothing both models guess, and the new one would win half the time.
    if p_value(unseen, predictions, CROSS_VALIDATED_VARIANCE) > CLAIM_P or in_blocks(unseen):
        objection = f"The new trials show no clear control, so they cannot favour a model ({scores})."
    elif new_accuracy < old_accuracy:
        objection = f"The new model did worse than the old: {scores}."
    else:
        objection = _objection(old, new)
    reason = objection or f"The new model did no worse than the old: {scores}."
    return Comparison(not objection, reason, len(unseen), old_accuracy, new_accuracy)


def _objection(old: Model, new: Model) -> str:
    """Why ``new`` should not be used although it scored as well, if there is a reason."""
    if new.validation is None or new.validation.verdict == "none":
        return "Taken together, the recordings show no control beyond chance."
    # A doubt that no central check can weigh only travels with the answers. It often rests on one band, and
    # would otherwise keep a far worse model in use.
    if new.validation.central is None or new.validation.verdict == "usable":
        return ""
    had = {caution.code for caution in old.warnings}
    doubts = [caution.message for caution in new.warnings if caution.code in DOUBTS - had]
    return f"The new model's score is in doubt, as the old one's was not. {doubts[0]}" if doubts else ""


def _as_trained(model: Model) -> Model:
    """Without its re-centring, which suits one day only."""
    if model.drift is None:
        return model
    return replace(model, drift=replace(model.drift, shift=(0.0,) * len(model.drift.shift)))
