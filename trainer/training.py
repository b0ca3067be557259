"""Training from end to end: select, fit, validate, and say what to doubt."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from msgspec import to_builtins
from msgspec.structs import replace

from edge.model import Caution, Model, Validation
from edge.model.training_options import TrainingOptions
from edge.model.validation import CentralCheck, CurvePoint
from edge.model.wiring import with_wiring
from edge.profiling.costs import Costs
from edge.quality.signature import with_signature
from firmware_bridge.electrodes import is_central, match_key
from firmware_bridge.errors import InputError
from firmware_bridge.files import StrPath
from firmware_bridge.headsets import find_headset
from firmware_bridge.recordings import ReadOptions, read_recording
from trainer.data.arguments import with_headset
from trainer.data.classes import ClassSpec
from trainer.data.duplicates import fingerprint
from trainer.data.gathering import Read, Recordings, gather
from trainer.data.preparation import prepare_trials
from trainer.data.screening import screen
from trainer.data.trials import Trials
from trainer.methods import ALL_METHODS, MOVEMENT, Method, find_method
from trainer.methods.limits import NO_LIMITS, Limits, find_limits, fit_within
from trainer.methods.movement import movement_trials
from trainer.options import FALSE_PER_MIN, Options, Progress, no_progress
from trainer.switch.threshold import tune_switch
from trainer.validation.confounds import order_cautions, other_sources, screening_cautions, source_cautions
from trainer.validation.cross_validation import CrossValidation, Fit
from trainer.validation.fewer_electrodes import CURVE_ELECTRODES as CURVE_ELECTRODES
from trainer.validation.fewer_electrodes import likely_enough, surely_enough, try_fewer
from trainer.validation.folds import Fold, fit_without
from trainer.validation.replacement import check_comparable, compare_with
from trainer.validation.verdict import NEARLY, doubted


def train(
    recordings: Recordings,
    classes: ClassSpec = None,
    *,
    class_from: str | None = None,
    method: str | None = None,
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
    false_per_min: float | None = None,
    validate: bool = True,
    curve: bool = False,
    no_worse_than: Model | None = None,
    report: StrPath | None = None,
    read: Read | None = None,
    progress: Progress = no_progress,
) -> Model:
    """Choose electrodes and features for one person, fit a model, and validate it out of sample.

    Args:
        recordings: Files, folders or ``Recording`` objects, in the order in which they were made.
        classes: The markers of each class, as ``"rest=T0,imagery=T1+T2"`` or a mapping. By default each
            marker is a class.
        class_from: ``file`` or ``folder``, where each recording is of one class that this name gives.
        method: ``auto`` by default, or another of ``trainer.methods.ALL_METHODS``.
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
        false_per_min: The rate of false presses that the self-paced switch is set for. By default 1.
        validate: False skips the cross-validation, and so the verdict.
        curve: Also validate each smaller number of electrodes. Unless ``max_electrodes`` is given, ``auto``
            then takes the fewest that are nearly perfect.
        no_worse_than: The model in use, whose options, except ``budget_ms``, become the defaults. Replace it
            only if the result's ``validation.comparison.accepted`` is true; otherwise no report is written.
        report: Where to write the printable report.
        read: Reads one file. By default ``read_recording``, with what the headset says of a file.
        progress: Called often, as ``progress(stage, done, total)``.
    """
    if report is not None:
        from trainer.report import check_report_target, write_report  # matplotlib is slow to import

        check_report_target(report)
    asked = TrainingOptions((), max_electrodes, max_features, classifier, dict(settings or {}))
    if old := no_worse_than:
        if not validate:
            raise InputError("--no-worse-than needs the validation. Leave out --no-validate.")
        classes = classes or {name: old.markers.get(name, (name,)) for name in old.classes}
        method = method or (old.method if old.method in ALL_METHODS else None)
        headset = headset or old.headset
        rate_hz = rate_hz or old.rate_hz
        trial_s = trial_s or (None if method == MOVEMENT else old.trial_s)  # that method sets its own
        asked = _inherited(asked, old, method)
        if false_per_min is None and old.switch:
            false_per_min = old.switch.target_per_min
    profile = find_headset(headset) if headset else None
    limits = find_limits(profile, budget_ms, costs, progress)
    reading = with_headset(ReadOptions(), headset)
    runs, left_out = gather(recordings, class_from, classes, read or partial(read_recording, options=reading))
    trials, cautions = prepare_trials(runs, classes, electrodes, rate_hz, trial_s, profile)
    if electrodes is not None:
        asked = replace(asked, electrodes=trials.electrodes)
        if old and not set(old.electrodes) <= set(trials.electrodes):  # it is scored on its own electrodes
            trials, cautions = prepare_trials(runs, classes, None, rate_hz, trial_s, profile)
    if method == MOVEMENT:
        trials = movement_trials(trials)
    options = _options(asked, trials)
    model = train_on(
        trials,
        method or "auto",
        options,
        left_out + cautions,
        limits=limits,
        false_per_min=FALSE_PER_MIN if false_per_min is None else false_per_min,
        validate=validate,
        curve=curve,
        no_worse_than=old,
        progress=progress,
    )
    model = replace(model, headset=profile.name if profile else None, training=asked)
    comparison = model.validation.comparison if model.validation else None
    if report is not None and (comparison is None or comparison.accepted):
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
    no_worse_than: Model | None = None,
    progress: Progress = no_progress,
) -> Model:
    """The model from all of ``trials``. Its validation describes the method, from models that saw fewer."""
    for name, budget in ("electrodes", options.max_electrodes), ("features", options.max_features):
        if budget is not None and budget < 1:
            raise InputError(f"A budget of {budget} {name} leaves nothing to use. Allow at least 1.")
    if no_worse_than:
        check_comparable(no_worse_than, trials)
    recipe = _Recipe(method, options, limits)
    progress("Choosing electrodes and features", 0, 1)
    model = recipe.fit(trials)
    if not validate:
        return _annotated(model, recipe, trials, cautions)[0]

    validation = CrossValidation(trials)
    folds = validation.fit(recipe.fit, progress, "Validating")
    figures = replace(
        validation.judge(folds), accuracy_without_drift=validation.accuracy_without_drift(folds)
    )
    if trials.inferred.any() and (
        why := _against_inferred(trials, recipe, folds, figures, validation, progress)
    ):
        message = f"{trials.inferred.sum()} trials labelled by a model's own answers were left out: {why}."
        cautions = [*cautions, Caution("inferred", message)]
        trials = validation.trials
        model = recipe.fit(trials)
    trained = _Trained(recipe, model, folds, figures)
    recipe, model, folds, figures = _with_curve(trained, trials, validation, progress) if curve else trained

    model, confounded = _annotated(model, recipe, trials, cautions)
    if confounded and figures.verdict != "none":
        central = _central_check(model, recipe, validation, progress)
        figures = doubted(replace(figures, central=central, enough_electrodes=()), central)
    model = tune_switch(replace(model, validation=figures), folds, false_per_min)
    if no_worse_than:
        comparison = compare_with(no_worse_than, model, recipe.fit, trials, progress)
        model = replace(model, validation=replace(figures, comparison=comparison))
    return model


def fit_screened(fit: Method, options: Options, trials: Trials) -> Model:
    """What each fold repeats: leave out bad channels and artifact trials, then run the method."""
    screening = screen(trials, options.electrodes)
    allowed = dataclasses.replace(options, electrodes=screening.electrodes)
    model = fit(trials.subset(~screening.artifacts), allowed)
    return replace(model, amplitudes=tuple(screening.amplitudes[name] for name in model.electrodes))


@dataclasses.dataclass(frozen=True)
class _Recipe:
    """A method with everything that it is asked for."""

    method: str
    options: Options
    limits: Limits

    def fit(self, trials: Trials) -> Model:
        return fit_screened(partial(fit_within, self.limits, find_method(self.method)), self.options, trials)

    def within(self, **options: Any) -> "_Recipe":
        return dataclasses.replace(self, options=dataclasses.replace(self.options, **options))

    def fit_with(self, n_electrodes: int) -> Fit:
        return self.within(max_electrodes=n_electrodes).fit


class _Trained(NamedTuple):
    recipe: _Recipe
    model: Model
    folds: list[Fold]
    figures: Validation


def _inherited(asked: TrainingOptions, old: Model, method: str | None) -> TrainingOptions:
    """What is not asked for is as it was for ``old``. Another method keeps only its electrodes."""
    before = old.training if method == old.method else TrainingOptions(old.training.electrodes)
    return replace(before, **to_builtins(asked))


def _options(asked: TrainingOptions, trials: Trials) -> Options:
    keys = set(map(match_key, asked.electrodes or trials.electrodes))
    allowed = tuple(name for name in trials.electrodes if match_key(name) in keys)
    if not allowed:
        names = ", ".join(asked.electrodes)
        raise InputError(
            f"The old model was limited to {names}, which these recordings lack. Check the files."
        )
    return Options(allowed, asked.max_electrodes, asked.max_features, asked.classifier, asked.settings)


def _against_inferred(
    trials: Trials,
    recipe: _Recipe,
    folds: list[Fold],
    figures: Validation,
    validation: CrossValidation,
    progress: Progress,
) -> str:
    """Why the model must not learn from inferred trials, if there is a reason. The verdict never saw them.

    Folds that learn from them are flattered, so their score can speak against them but never for them.
    """
    if figures.verdict == "none":
        return "without control, those answers were chance"
    tests = [fold.trials for fold in folds]
    accuracy = validation.accuracy(
        fit_without(recipe.fit, trials, tests, progress, "Checking earlier answers")
    )
    if accuracy < figures.accuracy - NEARLY:
        return f"with them the accuracy fell to {100 * accuracy:.0f} %, so some of those answers may be wrong"
    return ""


def _with_curve(
    trained: _Trained, trials: Trials, validation: CrossValidation, progress: Progress
) -> _Trained:
    """Validate smaller budgets. Fewer electrodes are taken if surely enough, and recommended if likely so."""
    recipe, model, _, figures = trained
    asked = recipe.options.max_electrodes
    budget = min(asked or max(len(model.electrodes), CURVE_ELECTRODES), len(recipe.options.electrodes))
    budget = min(budget, recipe.limits.n_inputs or budget)
    tried = try_fewer(validation, recipe.fit_with, budget, progress)
    own = CurvePoint(budget, figures.accuracy, figures.interval)
    figures = replace(figures, curve=(*(each.point for each in tried), own))
    # A movement's second electrode is there so that one loose contact cannot press.
    if figures.verdict == "none" or trials.moving:
        return trained._replace(figures=figures)

    fewer = [each for each in tried if each.point.electrodes < len(model.electrodes)]
    if recipe.method == "auto" and not asked and (sure := surely_enough(fewer, figures.accuracy)):
        # The figures stay those of the full budget, which was fixed beforehand, so choosing cannot raise them.
        recipe = recipe.within(max_electrodes=sure.point.electrodes)
        remark = f"These electrodes did as well as {budget}. To have more, give --max-electrodes."
        figures = replace(figures, advice=f"{figures.advice} {remark}")
        return _Trained(recipe, recipe.fit(trials), sure.folds, figures)
    if likely := likely_enough(fewer, figures.accuracy):
        enough = recipe.fit_with(likely.point.electrodes)(trials).electrodes
        if len(enough) == likely.point.electrodes:  # so that --max-electrodes gives these very ones
            figures = replace(figures, enough_electrodes=enough)
    return trained._replace(figures=figures)


def _annotated(
    model: Model, recipe: _Recipe, trials: Trials, cautions: Sequence[Caution]
) -> tuple[Model, bool]:
    """The model with its origin and its warnings, and whether it may be reading something other than imagery."""
    model = replace(model, method=recipe.method)
    cued = trials.subset(~trials.inferred)
    sources = [] if trials.moving else list(source_cautions(model, cued))
    found = [*cautions, *order_cautions(cued), *screening_cautions(screen(trials, recipe.options.electrodes))]
    if n_inferred := len(trials) - len(cued):
        message = f"{n_inferred} trials labelled by a model's own answers were learnt from, but not scored."
        found.append(Caution("inferred", message))
    seen = tuple(fingerprint(recording.pick(model.electrodes[:1])) for recording in trials.recordings)
    model = replace(model, warnings=(*model.warnings, *found, *sources), trained_on=seen)
    return with_signature(with_wiring(model, trials.recordings), trials.recordings), bool(sources)


def _central_check(
    model: Model, recipe: _Recipe, validation: CrossValidation, progress: Progress
) -> CentralCheck | None:
    """None where it would show nothing new: there is no central electrode, or the model has no other."""
    central = tuple(filter(is_central, recipe.options.electrodes))
    if not central or all(map(is_central, model.electrodes)):
        return None
    try:
        folds = validation.fit(
            recipe.within(electrodes=central).fit, progress, "Validating central electrodes"
        )
    except InputError:  # they have no usable signal, or the method needs others
        return None
    figures = validation.judge(folds)
    confounded = bool(other_sources(folds[-1].model, validation.trials))
    return CentralCheck(figures.verdict, figures.accuracy, figures.interval, figures.p_value, confounded)
