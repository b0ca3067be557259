"""A whole model in integers: what the engine runs and what the C export writes down."""

import math
import pkgutil
from typing import NamedTuple

from edge.integer import drift
from edge.integer.filters import IntegerSignal, convert_signal
from edge.integer.formats import InputFormat, NoIntegerForm, choose_input_format, follow_rate
from edge.integer.parts import Measure, Stage
from edge.model import Model
from edge.model.checks import check_model
from edge.pipeline.layout import Group, group_features, prepare_groups, used_signals
from firmware_bridge.errors import InputError

# Each is a function (Request, the signal's step) -> Measure.
FAMILIES = {
    "log_power": "edge.integer.features.log_power:convert",
    "mean": "edge.integer.features.mean:convert",
    "spectrum": "edge.integer.features.spectrum:convert",
    "statistics": "edge.integer.features.statistics:convert",
    "time_domain": "edge.integer.features.time_domain:convert",
    "higuchi": "edge.integer.features.higuchi:convert",
}
# Each is a function (classifier, the features' steps, hop_s) -> Stage.
CLASSIFIERS = {
    "linear": "edge.integer.linear:convert",
    "hold": "edge.integer.hold:convert",
    "sdfasart": "edge.integer.sdfasart:convert",
}


class IntegerModel(NamedTuple):
    """``offset_gain`` is Q30. There is a measure for each group, and a step for each of the model's features."""

    input: InputFormat
    offset_gain: int
    signals: list[IntegerSignal]
    groups: list[Group]
    measures: list[Measure]
    steps: list[float]
    drift: Stage
    classifier: Stage


def convert(model: Model, resolution: float | None = None) -> IntegerModel:
    """Raises InputError, naming each part that has no integer form."""
    _require_sound(model)
    _require_parts(model)
    entry = choose_input_format(model, resolution)
    signals = [convert_signal(model.signals[index], entry.step) for index in used_signals(model)]
    groups = group_features(model)
    measures, steps = [], [0.0] * len(model.features)
    for group in groups:
        measures.append(pkgutil.resolve_name(FAMILIES[group.kind])(group.request, signals[group.signal].step))
        for position, index in zip(group.positions, group.request.wanted, strict=True):
            steps[position] = measures[-1].steps[index]
    return IntegerModel(
        entry,
        follow_rate(2 * math.pi * model.highpass_hz / model.rate_hz),
        signals,
        groups,
        measures,
        steps,
        drift.convert(model.drift, steps, model.hop_s),
        pkgutil.resolve_name(CLASSIFIERS[classifier_kind(model)])(model.classifier, steps, model.hop_s),
    )


def classifier_kind(model: Model) -> str:
    return str(model.classifier.__struct_config__.tag)


def _require_sound(model: Model) -> None:
    """What floating point refuses is refused here too."""
    try:
        check_model(model)
        prepare_groups(model)
    except ValueError as error:
        raise InputError(f"This model cannot run: {error}. Train it again.") from error


def _require_parts(model: Model) -> None:
    kinds = sorted({feature.kind for feature in model.features} - set(FAMILIES))
    lacking = [f"the feature {kind}" for kind in kinds]
    if classifier_kind(model) not in CLASSIFIERS:
        lacking.append(f"the classifier {classifier_kind(model)}")
    if lacking:
        raise NoIntegerForm(f"there is none for {' or '.join(lacking)}")
