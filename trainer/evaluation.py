"""A finished model on new recordings, through the runtime."""

import dataclasses
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from edge.model import Caution, Model, Validation
from edge.model.switch_settings import SwitchFigures
from edge.model.validation import CONFOUNDS
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Recording
from firmware_bridge.recordings.recording import marker_key
from trainer.classifiers.examples import decisions
from trainer.data.classes import ClassMap, ClassSpec, check_markers, listed, parse_classes, unknown_markers
from trainer.data.duplicates import is_among, repeated_trials
from trainer.data.epoching import cut_trials, marker_counts
from trainer.data.gathering import Read, Recordings, gather
from trainer.data.preparation import marker_cautions, require_markers
from trainer.data.runs import recorded_order, without_long_lead_in
from trainer.data.trials import Trials
from trainer.switch.threshold import evaluate_switch
from trainer.validation.confounds import order_cautions
from trainer.validation.trial_scores import trial_scores
from trainer.validation.verdict import doubted, judge


class Evaluation(NamedTuple):
    """``predictions`` holds a class name for each of ``trials``, in time order, or "" for a tie.

    ``switch`` may be None. ``warnings`` are about these recordings. The model's own hold as well.
    """

    figures: Validation
    predictions: list[str]
    trials: Trials
    warnings: list[Caution]
    switch: SwitchFigures | None


def evaluate(
    model: Model,
    recordings: Recordings,
    classes: ClassSpec = None,
    *,
    class_from: str | None = None,
    follow_drift: bool = True,
    engine: str | None = None,
    read: Read | None = None,
) -> Evaluation:
    """Score a finished model on new recordings, each trial from past signal alone.

    Args:
        model: The model to score.
        recordings: Files, folders or ``Recording`` objects.
        classes: The markers of each class, as for ``train``. By default those that the model remembers.
        class_from: ``file`` or ``folder``, where each recording is of one class that this name gives.
        follow_drift: False holds the model's adaptation still.
        engine: ``float``, ``integer`` or ``onnx``. By default the one that the model needs.
        read: Reads one file. By default ``read_recording``.
    """
    given, warnings = gather(recordings, class_from, classes or _remembered(model), read)
    require_markers(given)
    runs = [run.pick(model.electrodes).resampled(model.rate_hz) for run in given]
    trials, n_unused = cut_trials(runs, _class_map(model, classes, runs), model.trial_s)
    if n_inferred := trials.inferred.sum():
        message = f"{n_inferred} trials are labelled by a model's own answers, and so are not scored."
        warnings.append(Caution("inferred", message))
        trials = trials.subset(~trials.inferred)
    if not len(trials):
        raise InputError(
            f"No trial can be scored: the model needs {model.trial_s[1]:g} s of unbroken signal after each marker. "
            "Use recordings with longer trials."
        )
    played = model if follow_drift else replace(model, drift=None)
    scores = trial_scores(played, trials, engine)
    repeated = repeated_trials(trials)
    ordered, ordered_scores = _in_time_order(trials.subset(~repeated), scores[~repeated])
    warnings += [*marker_cautions(n_unused, trials), *order_cautions(ordered), *_mismatches(model, runs)]
    if absent := [name for name, n in zip(trials.classes, trials.counts(), strict=True) if not n]:
        message = (
            f"There is no trial of {', '.join(absent)}, so this score covers only part of the model. Add "
            f"recordings, or say with --classes which of {', '.join(sorted(marker_counts(runs))[:20])} is meant."
        )
        warnings.append(Caution("missing_classes", message))
    if repeated.any():
        message = (
            f"The same data was given twice: {repeated.sum()} duplicate trials do not count in the figures."
        )
        warnings.append(Caution("duplicates", message))
    figures = judge(ordered, ordered_scores, "given recordings")
    if any(caution.code == "trained_on" for caution in warnings):
        figures = doubted(
            figures, doubt="But the model has learnt from some of them, so this score is too high."
        )
    elif any(caution.code in CONFOUNDS for caution in model.warnings):
        figures = doubted(figures, model.validation.central if model.validation else None)
    switch = evaluate_switch(played, trials.subset(~repeated), engine)
    predictions = [model.classes[k] if k >= 0 else "" for k in decisions(scores)]
    return Evaluation(figures, predictions, trials, warnings, switch)


def _in_time_order(trials: Trials, scores: Floats) -> tuple[Trials, Floats]:
    """Files of one class each may have been given in any order, and significance depends on the true one."""
    used = np.unique(trials.runs)
    order = recorded_order([trials.recordings[run] for run in used], trials.class_map)
    if order is None:
        return dataclasses.replace(trials, order_known=False), scores
    rows = np.concatenate([np.flatnonzero(trials.runs == run) for run in used[order]])
    return trials.subset(rows), scores[rows]


def _remembered(model: Model) -> ClassMap:
    return {name: model.markers.get(name, (name,)) for name in model.classes}


def _class_map(model: Model, spec: ClassSpec, runs: list[Recording]) -> ClassMap:
    """The markers of each of the model's classes, in its order."""
    present = marker_counts(runs)
    remembered = _remembered(model)
    given = remembered if spec is None else parse_classes(spec, present)
    if given == remembered:  # then a class may be absent, as in a recording of rest
        markers = [marker for group in remembered.values() for marker in group]
        if not set(map(marker_key, markers)) & set(map(marker_key, present)):
            raise unknown_markers(markers, sorted(present))
        return remembered
    check_markers(given, present)
    if foreign := [name for name in given if marker_key(name) not in map(marker_key, model.classes)]:
        raise InputError(
            f"The model has no class {', '.join(foreign)}. Use its names in --classes: {', '.join(model.classes)}."
        )
    by_key = {marker_key(name): markers for name, markers in given.items()}
    return {name: by_key.get(marker_key(name), ()) for name in model.classes}


def _mismatches(model: Model, runs: list[Recording]) -> list[Caution]:
    cautions = []
    if seen := [run.name for run in runs if is_among(without_long_lead_in(run), model.trained_on)]:
        message = f"The model was trained on {listed(seen)}, so this score is too high. Use new recordings."
        cautions.append(Caution("trained_on", message))
    if others := [run for run in runs if run.unit != model.unit]:
        message = f"{others[0].name} is in {others[0].unit}, but the model was trained on {model.unit}."
        cautions.append(Caution("units", message))
    return cautions
