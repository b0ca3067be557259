"""Training from end to end: select, fit, validate, and say what to doubt."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import partial

from msgspec.structs import replace

from edge.model import Caution, Model, Validation
from edge.model.validation import CurvePoint
from edge.model.wiring import with_wiring
from edge.profiling.costs import Costs
from firmware_bridge.arrays import Ints
from firmware_bridge.errors import InputError
from firmware_bridge.files import StrPath
from firmware_bridge.headsets import find_headset
from trainer.data.classes import ClassSpec
from trainer.data.duplicates import fingerprint
from trainer.data.preparation import Recordings, prepare_trials
from trainer.data.screening import screen
from trainer.data.trials import Trials
from trainer.methods import Method, find_method
from trainer.methods.limits import NO_LIMITS, Limits, find_limits, fit_within
from trainer.options import Options, Progress, no_progress
from trainer.switch.threshold import FALSE_PER_MIN, tune_switch
from trainer.validation.confounds import DOUBTFUL_SOURCE, order_cautions, screening_cautions, source_cautions
from trainer.validation.folds import Fold, assign_folds, fit_folds, held_out_scores
from trainer.validation.significance import CROSS_VALIDATED_VARIANCE, accuracy_interval
from trainer.validation.verdict import balanced_accuracy, judge

CURVE_ELECTRODES = 5


def train(
    recordings: Recordings,
    classes: ClassSpec = None,
    *,
    method: str = "auto",
    classifier: str | None = None,
    max_electrodes: int | None = None,
    max_features: int | None = None,
    electrodes: Sequence[str] | str | None = None,
    headset: str | None = None,
    rate_hz: float | None = None,
    trial_s: tuple[float, float] | None = None,
    settings: Mapping[str, str] | None = None,
    budget_ms: float | None = None,
    costs: Costs | StrPath | None = None,
    false_per_min: float = FALSE_PER_MIN,
    validate: bool = True,
    curve: bool = False,
    report: StrPath | None = None,
    progress: Progress = no_progress,
) -> Model:
    """Choose electrodes and features for one person, fit a model, and validate it out of sample.

    Args:
        recordings: Paths or ``Recording`` objects, in the order in which they were made.
        classes: The markers of each class, as ``"rest=T0,imagery=T1+T2"`` or a mapping. By default each
            marker is a class.
        method: ``auto``, or another of ``trainer.methods.METHODS``.
        classifier: One of ``trainer.classifiers.CLASSIFIERS`` in place of the method's own.
        max_electrodes: The most physical electrodes, without reference and ground.
        max_features: The most features.
        electrodes: The electrodes to choose from, by name, or ``"central"``.
        headset: A headset whose rate and inputs the model must fit.
        rate_hz: The rate at which the model will run. By default the recordings' own.
        trial_s: The start and end of the epoch, in seconds after the cue.
        settings: The method's own settings, as ``--set`` gives them.
        budget_ms: The time that a hop may take on the target.
        costs: What each part costs on the target, or the file from ``muswitch profile`` that says so.
        false_per_min: The rate of false presses that the self-paced switch is set for.
        validate: False skips the cross-validation, and so the verdict.
        curve: Also validate each smaller number of electrodes.
        report: Where to write the printable report.
        progress: Called often, as ``progress(stage, done, total)``.
    """
    if report is not None:
        from trainer.report import check_report_target, write_report  # matplotlib is slow to import

        check_report_target(report)
    profile = find_headset(headset) if headset else None
    limits = find_limits(profile, budget_ms, costs, progress)
    trials, cautions = prepare_trials(recordings, classes, electrodes, rate_hz, trial_s, profile)
    options = Options(trials.electrodes, max_electrodes, max_features, classifier, settings or {})
    model = train_on(
        trials,
        method,
        options,
        cautions,
        limits=limits,
        false_per_min=false_per_min,
        validate=validate,
        curve=curve,
        progress=progress,
    )
    model = replace(model, headset=profile.name if profile else None)
    if report is not None:
        write_report(model, trials, report)
    return model


def train_on(
    trials: Trials,
    method: str,
    options: Options,
    cautions: Sequence[Caution] = (),
    *,
    limits: Limits = NO_LIMITS,
    false_per_min: float = FALSE_PER_MIN,
    validate: bool = True,
    curve: bool = False,
    progress: Progress = no_progress,
) -> Model:
    """The model from all of ``trials``. Its validation describes the method, from models that saw fewer."""
    for name, budget in ("electrodes", options.max_electrodes), ("features", options.max_features):
        if budget is not None and budget < 1:
            raise InputError(f"A budget of {budget} {name} leaves nothing to use. Allow at least 1.")
    fit = partial(fit_within, limits, find_method(method))
    progress("Choosing electrodes and features", 0, 1)
    model = fit_screened(fit, options, trials)
    sources = list(source_cautions(model, trials))
    found = (
        *cautions,
        *order_cautions(trials),
        *screening_cautions(screen(trials, options.electrodes)),
        *sources,
    )
    seen = tuple(fingerprint(recording.pick(model.electrodes[:1])) for recording in trials.recordings)
    model = replace(model, method=method, warnings=model.warnings + found, trained_on=seen)
    model = with_wiring(model, trials.recordings)
    if not validate:
        return model

    assignment, scheme = assign_folds(trials)
    folds = fit_folds(partial(fit_screened, fit, options), trials, assignment, progress, "Validating")
    validation = _judge_folds(trials, folds, scheme)
    if sources and validation.verdict != "none":
        validation = replace(validation, advice=f"{validation.advice} {DOUBTFUL_SOURCE}")
    if curve:
        budget = options.max_electrodes or max(len(model.electrodes), CURVE_ELECTRODES)
        own = CurvePoint(min(budget, len(options.electrodes)), validation.accuracy, validation.interval)
        validation = replace(validation, curve=_curve(fit, options, trials, assignment, own, progress))
    return tune_switch(replace(model, validation=validation), folds, false_per_min)


def fit_screened(fit: Method, options: Options, trials: Trials) -> Model:
    """What each fold repeats: leave out bad channels and artifact trials, then run the method."""
    screening = screen(trials, options.electrodes)
    allowed = dataclasses.replace(options, electrodes=screening.electrodes)
    model = fit(trials.subset(~screening.artifacts), allowed)
    return replace(model, amplitudes=tuple(screening.amplitudes[name] for name in model.electrodes))


def _judge_folds(trials: Trials, folds: list[Fold], scheme: str) -> Validation:
    validation = judge(trials, held_out_scores(folds), scheme, CROSS_VALIDATED_VARIANCE)
    if any(fold.model.drift for fold in folds):
        still = [Fold(replace(fold.model, drift=None), fold.trials) for fold in folds]
        validation = replace(validation, accuracy_without_drift=_accuracy(trials, still))
    return validation


def _curve(
    fit: Method, options: Options, trials: Trials, assignment: Ints, own: CurvePoint, progress: Progress
) -> tuple[CurvePoint, ...]:
    """The validated accuracy under each smaller budget, and then the model's ``own``."""
    budgets = range(1, min(own.electrodes, CURVE_ELECTRODES + 1))
    points = []
    for budget in budgets:
        progress("Trying fewer electrodes", budget - 1, len(budgets))
        smaller = partial(fit_screened, fit, dataclasses.replace(options, max_electrodes=budget))
        try:
            accuracy = _accuracy(trials, fit_folds(smaller, trials, assignment))
        except InputError:  # the method cannot work with so few
            continue
        points.append(
            CurvePoint(budget, accuracy, accuracy_interval(trials, accuracy, CROSS_VALIDATED_VARIANCE))
        )
    return (*points, own)


def _accuracy(trials: Trials, folds: list[Fold]) -> float:
    return balanced_accuracy(trials.labels, held_out_scores(folds).argmax(axis=1))
