"""Setting the self-paced switch on held-out rest, and testing it on new recordings."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from edge.classifiers.hold import Hold
from edge.model import Model
from edge.model.switch_settings import SwitchFigures, SwitchSettings
from firmware_bridge.errors import InputError
from trainer.data.trials import Trials
from trainer.options import FALSE_PER_MIN, MOST_PER_MIN
from trainer.switch.scoring import Trace, count_presses, rest_seconds, switch_figures, trace_switch
from trainer.validation.folds import Fold
from trainer.validation.trial_scores import trial_hops

LEAST_REST_S = 10.0
_HYSTERESIS = 0.35  # in standard deviations of the evidence at rest
_STEADY_COUNT = (
    5  # a level that so many false presses reach is known far better than the level of the highest
)
_N_LEVELS, _N_HALVINGS = 10, 5
_SCALES = 0.25, 4.0


def tune_switch(model: Model, folds: Sequence[Fold], false_per_min: float = FALSE_PER_MIN) -> Model:
    """``model`` with a threshold at which the folds' models press ``false_per_min`` on rest that they never saw.

    A model without the class ``rest``, or with too little unbroken rest in its folds, comes back as it was.
    """
    if not 0 < false_per_min <= MOST_PER_MIN:
        raise InputError(
            f"A rate of {false_per_min:g} false presses a minute cannot be set. Give above 0, up to {MOST_PER_MIN:g}."
        )
    if model.idle is None or not folds:
        return model
    everything = dataclasses.replace(
        folds[0].trials, rows=np.sort(np.concatenate([f.trials.rows for f in folds]))
    )
    if not len(_continuous(everything)):
        return model
    if isinstance(model.classifier, Hold):
        return _with_figures(model, folds, false_per_min)
    own_spread, traces = _spread(model, everything), list[Trace]()
    for fold in folds:
        # A model from fewer trials is surer of itself, so its evidence is brought to the final model's scale.
        spread = _spread(fold.model, everything.subset(~np.isin(everything.rows, fold.trials.rows)))
        scale = float(np.clip(own_spread / spread, *_SCALES)) if spread and own_spread else 1.0
        traces += [trace.scaled(scale) for trace in trace_switch(fold.model, _continuous(fold.trials))]
    if rest_seconds(traces) < LEAST_REST_S:
        return model
    settings = _fit(traces, false_per_min, model.switch or SwitchSettings())
    return replace(model, switch=replace(settings, held_out=switch_figures(traces, settings)))


def evaluate_switch(model: Model, trials: Trials, engine: str | None = None) -> SwitchFigures | None:
    """The model's switch on the recordings of ``trials``. None without the class ``rest``, or for epochs."""
    traces = [] if model.idle is None else trace_switch(model, _continuous(trials), engine)
    return switch_figures(traces, model.switch or SwitchSettings()) if traces else None


def _with_figures(model: Model, folds: Sequence[Fold], false_per_min: float) -> Model:
    """A movement's levels come from its size, so the folds only say how the switch did."""
    if false_per_min != FALSE_PER_MIN:
        raise InputError(
            "A movement's switch is not set for a rate of false presses. Leave out --false-per-min, and give "
            "'muswitch run' a --sensitivity if need be."
        )
    settings = model.switch or SwitchSettings()
    traces = [trace for fold in folds for trace in trace_switch(fold.model, _continuous(fold.trials))]
    return replace(model, switch=replace(settings, held_out=switch_figures(traces, settings)))


def _continuous(trials: Trials) -> Trials:
    """Without epochs and files of one trial, which start the filters afresh and so cannot show a switch at work."""
    n_trials = np.bincount(trials.table["run"], minlength=len(trials.recordings))
    unbroken = np.array(
        [max(1, 2 * len(run.breaks)) < n for run, n in zip(trials.recordings, n_trials, strict=True)]
    )
    return trials.subset(unbroken[trials.runs])


def _spread(model: Model, trials: Trials) -> float:
    """The standard deviation of the evidence over the rest trials."""
    idle = model.idle or 0
    scores = np.concatenate([hops.scores for hops in trial_hops(model, trials.subset(trials.labels == idle))])
    return float(np.std(np.delete(scores, idle, axis=1).max(axis=1) - scores[:, idle]))


def _fit(traces: Sequence[Trace], false_per_min: float, start: SwitchSettings) -> SwitchSettings:
    """Above the k-th highest false press in some rest, as much new rest holds k of them on average.

    A few minutes allow only a press or two. So the level is found for more, and carried up by Rice's formula:
    a Gaussian signal crosses z standard deviations at a rate proportional to exp(-z^2 / 2).
    """
    at_rest = np.array([hop.evidence for trace in traces for hop in trace.at_rest()])
    mean, spread = float(at_rest.mean()), float(at_rest.std())
    start = replace(start, hysteresis=_HYSTERESIS * spread, target_per_min=false_per_min)
    top = max(hop.evidence for trace in traces for hop in trace.hops if not math.isnan(hop.evidence))
    levels = [top + 1e-6, *np.quantile(at_rest, 1 - np.geomspace(0.01, 0.5, _N_LEVELS)).tolist()]
    allowed = false_per_min * rest_seconds(traces) / 60
    k = max(_STEADY_COUNT, math.ceil(allowed))
    height = max(0.0, _just_above(traces, start, k, levels) - mean)
    threshold = mean + math.sqrt(height**2 + 2 * spread**2 * math.log(k / allowed))
    if threshold > top and allowed >= 1:  # votes have a ceiling, and no Gaussian tail
        threshold = _just_above(traces, start, math.floor(allowed), levels)
    return replace(start, threshold=max(0.0, threshold))


def _just_above(traces: Sequence[Trace], start: SwitchSettings, k: int, levels: list[float]) -> float:
    """The lowest threshold with under ``k`` false presses, from above: far down, a stuck switch has none either."""

    def too_many(threshold: float) -> bool:
        return count_presses(traces, replace(start, threshold=threshold))[1] >= k

    high = levels[0]
    for low in levels[1:]:
        if too_many(low):
            break
        high = low
    else:
        return high
    for _ in range(_N_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if too_many(middle) else (low, middle)
    return high
