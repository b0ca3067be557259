"""Whether a new model may take an old one's place."""

from typing import get_args

import numpy as np
from msgspec.structs import replace

from edge.model import Model
from edge.model.validation import DOUBTS, Comparison, Verdict
from firmware_bridge.electrodes import find_electrodes, match_key
from firmware_bridge.errors import InputError
from trainer.classifiers.examples import decisions
from trainer.data.duplicates import is_among
from trainer.data.trials import Trials
from trainer.options import Progress
from trainer.validation.confounds import other_sources
from trainer.validation.cross_validation import Fit
from trainer.validation.folds import contiguous_folds, fit_without, held_out_scores, split
from trainer.validation.significance import CROSS_VALIDATED_VARIANCE, in_blocks, p_value
from trainer.validation.trial_scores import trial_scores
from trainer.validation.verdict import CLAIM_P, balanced_accuracy

LEAST_NEW_TRIALS = 10  # of each class
_LEAST_KEPT = 0.5  # of as many trials as the old model had
_VERDICTS = get_args(Verdict)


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
    if missing := _missing_history(old, trials, any(seen)):
        return Comparison(False, missing, len(unseen))
    if unseen.counts().min() < LEAST_NEW_TRIALS:
        reason = (
            f"There are too few new trials to compare the models on: {unseen.counts().min()} of one class, and "
            f"each needs {LEAST_NEW_TRIALS}. Practise, or ask questions whose answers you know."
        )
        return Comparison(False, reason, len(unseen))

    folds = fit_without(
        fit, trials, split(unseen, contiguous_folds(unseen)), progress, "Comparing with the old model"
    )
    predictions = decisions(held_out_scores(folds))
    new_accuracy = balanced_accuracy(unseen.labels, predictions)
    old_accuracy = balanced_accuracy(unseen.labels, decisions(trial_scores(_as_trained(old), unseen)))
    scores = f"{100 * new_accuracy:.0f} % against {100 * old_accuracy:.0f} % on {len(unseen)} new trials"

    # On the trials of a person who did nothing both models guess, and the new one would win half the time.
    if p_value(unseen, predictions, CROSS_VALIDATED_VARIANCE) > CLAIM_P or in_blocks(unseen):
        objection = f"The new trials show no clear control, so they cannot favour a model ({scores})."
    elif new_accuracy < old_accuracy:
        objection = f"The new model did worse than the old: {scores}."
    elif signs := other_sources(new, unseen):
        objection = f"The new score may come from eyes or muscle, and so is in doubt: {signs[0]}."
    else:
        objection = _objection(old, new)
    added = [name for name in new.electrodes if match_key(name) not in map(match_key, old.electrodes)]
    wiring = f" It also needs {', '.join(added)}." if added else ""
    reason = objection or f"The new model did no worse than the old: {scores}.{wiring}"
    return Comparison(not objection, reason, len(unseen), old_accuracy, new_accuracy)


def _missing_history(old: Model, trials: Trials, any_seen: bool) -> str:
    """Folds from one sitting beat a model from another day on that sitting, and then fail on the next."""
    fix = "Give its recordings as well, or leave out --no-worse-than to start afresh."
    if old.trained_on and not any_seen:
        return f"The old model learnt from none of these recordings, so the new one would forget all it knew. {fix}"
    n_cued = np.sum(~trials.inferred)
    if old.validation and n_cued < _LEAST_KEPT * old.validation.n_trials:
        return f"The old model learnt from {old.validation.n_trials} cued trials, and these are only {n_cued}. {fix}"
    return ""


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
    if doubts:
        return f"The new model's score is in doubt, as the old one's was not. {doubts[0]}"
    before = (old.validation.central or old.validation).verdict if old.validation else "none"
    if _VERDICTS.index(new.validation.central.verdict) < _VERDICTS.index(before):
        return "The new model's score is in doubt, and the central electrodes show less control than before."
    return ""


def _as_trained(model: Model) -> Model:
    """Without its re-centring, which suits one day only."""
    if model.drift is None:
        return model
    return replace(model, drift=replace(model.drift, shift=(0.0,) * len(model.drift.shift)))
