"""A switch from one deliberate movement: a long blink, a look upwards, or a twitch of the jaw or brow.

Sizes and timing are medians and quantiles of the person's own trials, so a few missed cues do no harm.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from edge.classifiers.hold import HELD, MAX_HOLD_S, SCORE, Hold
from edge.model import Feature, Model, Signal
from edge.model.switch_settings import SwitchSettings
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError
from trainer.data.trials import Trials
from trainer.features.draft import draft_model, hop_for
from trainer.methods.movement.allowance import clipped_s, noise_ratio
from trainer.methods.movement.classes import movement_label, movement_trials
from trainer.methods.movement.signs import Sign, find_signs, hop_series, measures_for
from trainer.options import Options

__all__ = ["fit", "movement_trials"]

ORDINARY_S = 0.25  # an ordinary blink is over by then, and so is a pop. It holds even if the rest shows none
SWITCH = SwitchSettings(threshold=SCORE / 2, dwell_s=0.0, hysteresis=SCORE / 4, refractory_s=0.25)
_MOST_ELECTRODES = 2  # both must agree, so that one loose electrode cannot press
_N_SIGNS_TRIED = 3
_PARTNER_CONTRAST = 0.5  # of the first electrode's
_LARGEST = 4.0
_SAG_MARGIN = 0.2  # of the movement's size: a held swing may sink so much further than it usually does
_SAG_SPREADS = 1.5  # and as many standard deviations of the rest
_LEAST_REBOUND = -0.1
_CLEAR_GAIN = 0.1  # in skill. Less may be one lucky trial, which is no reason to leave the usual choice
_LEAST_LONGEST_S = 1.5
_SPARE_S = 0.5  # of a turn, after the slowest movement in training


class _Rule(NamedTuple):
    """``skill`` is the share of movements caught less that of rest trials pressed. ``ends_s`` are after the cue."""

    signs: tuple[Sign, ...]
    hold: Hold
    skill: float
    ends_s: list[float]


class _Tried(NamedTuple):
    """A rule, with the mean skill of its stricter and laxer neighbours too: a margin for another day."""

    rule: _Rule
    steady_skill: float


def fit(trials: Trials, options: Options) -> Model:
    """Choose the signal and the electrodes on which the movement stands out best, and time it."""
    if options.classifier or options.settings:
        raise InputError(
            "The method movement has its own rule and no settings. Leave out --classifier and --set."
        )
    label = movement_label(trials)
    most = min(options.max_electrodes or _MOST_ELECTRODES, options.max_features or _MOST_ELECTRODES)
    tried = [
        _try_measure(trials, label, find_signs(trials, label, measure, options.electrodes), most > 1)
        for measure in measures_for(trials.classes[label], trials.rate_hz)
    ]
    return _model(trials, label, max(tried, key=_merit).rule)


def _merit(tried: _Tried) -> tuple[float, float]:
    sign = tried.rule.signs[0]
    return tried.steady_skill - sign.measure.handicap, sign.contrast


def _try_measure(trials: Trials, label: int, signs: Sequence[Sign], may_pair: bool) -> _Tried:
    """The best of the clearest electrodes, with a second one unless that costs over one movement in 25."""
    singles = [_try_signs(trials, label, (sign,)) for sign in signs[:_N_SIGNS_TRIED]]
    best = max(singles, key=lambda each: each.steady_skill)
    first = best.rule.signs[0]
    partner = next((sign for sign in signs if sign.electrode != first.electrode), None)
    if not may_pair or partner is None or partner.contrast < _PARTNER_CONTRAST * first.contrast:
        return best
    pair = _try_signs(trials, label, (first, partner))
    return pair if pair.rule.skill >= best.rule.skill - 1 / 25 else best


def _try_signs(trials: Trials, label: int, signs: tuple[Sign, ...]) -> _Tried:
    series = hop_series(trials, signs[0].measure)[:, trials.columns([sign.electrode for sign in signs])]
    by_hop = np.ascontiguousarray(series.transpose(0, 2, 1))
    swing_back = float(np.mean([sign.swing_back for sign in signs]))
    lowest_sag = min(sign.sag - _SAG_MARGIN - _SAG_SPREADS / max(sign.contrast, 1.0) for sign in signs)
    rules = []
    for start, end in signs[0].measure.levels(swing_back):
        untimed = Hold(
            label=label,
            resting=tuple(sign.resting for sign in signs),
            moving=tuple(sign.moving for sign in signs),
            start=start,
            end=end,
            rebound=end if end > 0 else max(end, min(lowest_sag, _LEAST_REBOUND)),
            largest=_LARGEST,
            shortest_s=0.0,
            longest_s=MAX_HOLD_S,
            noise_ratio=0.0,
        )
        rules.append(_timed(trials, by_hop, signs, untimed))
    return _Tried(_first_unless_beaten(rules), float(np.mean([rule.skill for rule in rules])))


def _timed(trials: Trials, by_hop: Floats, signs: tuple[Sign, ...], untimed: Hold) -> _Rule:
    """The shortest hold lies between the longer holds at rest and the shorter deliberate ones."""
    hop_s = hop_for(trials.rate_hz) / trials.rate_hz
    moved = trials.labels == untimed.label
    longest_s = np.array(
        [max((held_s for _, held_s in found), default=0.0) for found in _holds(untimed, by_hop, hop_s)]
    )
    # The median serves where the rest holds a few real movements, made in the wrong trial.
    ordinary_s = np.unique(np.maximum(ORDINARY_S, np.quantile(longest_s[~moved], [0.9, 0.5])))[::-1]
    holds = [_between(untimed, each_s, longest_s[moved], hop_s) for each_s in ordinary_s.tolist()]
    return _first_unless_beaten([_scored(trials, by_hop, signs, hold, hop_s) for hold in holds])


def _between(untimed: Hold, ordinary_s: float, moved_s: Floats, hop_s: float) -> Hold:
    deliberate_s = moved_s[moved_s > ordinary_s]
    brief_s, usual_s = np.quantile(deliberate_s, [0.1, 0.5]) if deliberate_s.size else (ordinary_s,) * 2
    return replace(
        untimed,
        shortest_s=max(math.sqrt(ordinary_s * brief_s), ordinary_s + hop_s / 2),
        longest_s=min(max(_LEAST_LONGEST_S, 2 * float(usual_s)), MAX_HOLD_S),
    )


def _first_unless_beaten(rules: Sequence[_Rule]) -> _Rule:
    best = max(rules, key=lambda rule: rule.skill)
    return best if best.skill > rules[0].skill + _CLEAR_GAIN else rules[0]


def _scored(trials: Trials, by_hop: Floats, signs: tuple[Sign, ...], hold: Hold, hop_s: float) -> _Rule:
    moved = trials.labels == hold.label
    holds = _holds(hold, by_hop, hop_s)
    pressed = np.array([bool(found) for found in holds])
    ends_s = [holds[i][0][0] for i in np.flatnonzero(pressed & moved)]
    return _Rule(signs, hold, float(pressed[moved].mean() - pressed[~moved].mean()), ends_s)


def _holds(hold: Hold, by_hop: Floats, hop_s: float) -> list[list[tuple[float, float]]]:
    """For each trial, the end and the length in seconds of each hold that the runtime's kernel reports."""
    kernel, parameters, n_state, _ = hold.pack(hop_s)
    scores = np.zeros(2)
    holds: list[list[tuple[float, float]]] = []
    for trial in by_hop:
        state = np.zeros(n_state)
        holds.append([])
        for hop, features in enumerate(trial):
            n_held = state.item(HELD)
            kernel(features, parameters, state, scores)
            if n_held and scores[hold.label] > 0:
                holds[-1].append((hop * hop_s, n_held * hop_s))
    return holds


def _model(trials: Trials, label: int, rule: _Rule) -> Model:
    electrodes = [sign.electrode for sign in rule.signs]
    measure = rule.signs[0].measure
    signals = [Signal(tuple(row), measure.band_hz, measure.sos) for row in np.eye(len(electrodes)).tolist()]
    features = [Feature(measure.kind, i, measure.window_s) for i in range(len(signals))]
    start_s, stop_s = trials.span_s
    slowest_s = float(np.quantile(rule.ends_s, 0.95)) if rule.ends_s else stop_s
    return replace(
        draft_model(trials, electrodes, signals, features),
        method="movement",
        settle_s=measure.settle_s,
        trial_s=(start_s, min(stop_s, max(slowest_s, start_s) + _SPARE_S)),
        classifier=replace(
            rule.hold,
            noise_ratio=noise_ratio(trials, label, electrodes),
            clipped_s=clipped_s(trials, label, electrodes),
        ),
        switch=SWITCH,
    )
