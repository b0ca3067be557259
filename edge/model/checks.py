"""The checks that make a model safe to run. Kernels do not test their bounds, so all is tested here."""

from typing import Any

import msgspec

from edge.features import find_family
from edge.model.schema import Feature, Model, Signal
from firmware_bridge.electrodes import is_wiring, match_key

MAX_RATE_HZ = 20_000
MAX_SECONDS = 60
MAX_WINDOW_VALUES = 1 << 24
MAX_MAGNITUDE = 1e60  # so that no product in a kernel overflows


def check_model(model: Model) -> None:
    """Raise ValueError, naming the fault, unless the model is whole and consistent."""
    _require(_in_range(msgspec.to_builtins(model)), "a number is not finite or is out of range")
    _require(
        _distinct([match_key(name) for name in model.electrodes], 1), "electrodes are missing or repeated"
    )
    wired = not model.inputs or is_wiring(model.electrodes, model.inputs)
    _require(wired, "inputs does not give each electrode an input of its own, counted from 1")
    _require(_distinct(list(model.classes), 2), "it needs two or more distinct classes")
    _require(len(model.amplitudes) in (0, len(model.electrodes)), "amplitudes do not match the electrodes")
    _require(all(size >= 0 for size in model.amplitudes), "an amplitude is negative")
    _require(set(model.markers) <= set(model.classes), "markers are given for an unknown class")
    _require(1 <= model.rate_hz <= MAX_RATE_HZ, f"rate_hz is not between 1 and {MAX_RATE_HZ}")
    _require(1 <= model.hop <= model.rate_hz, "hop is not between one sample and one second")
    _require(0 <= model.highpass_hz < model.rate_hz / 2, "highpass_hz is out of range")
    _require(0 <= model.settle_s <= MAX_SECONDS, "settle_s is out of range")
    _require(0 <= model.trial_s[0] < model.trial_s[1] <= MAX_SECONDS, "trial_s is not a span after the cue")
    _require(bool(model.features), "it has no features")
    for signal in model.signals:
        _check_signal(signal, len(model.electrodes))
    for feature in model.features:
        _check_feature(feature, model)
    _require(len(model.signals) * model.reach <= MAX_WINDOW_VALUES, "its windows are too large")
    model.classifier.check(len(model.features), len(model.classes))
    if model.drift:
        model.drift.check(len(model.features), len(model.classes))
    if model.switch:
        model.switch.check(model.classes)
    if model.signature:
        model.signature.check(len(model.electrodes))
    if model.validation:
        n_classes = len(model.classes)
        shape = [len(row) for row in model.validation.confusion]
        _require(shape == [n_classes] * n_classes, "the confusion matrix does not match the classes")
        _require(0 <= model.validation.accuracy <= 1, "the validated accuracy is not a fraction")


def _check_signal(signal: Signal, n_electrodes: int) -> None:
    _require(len(signal.weights) == n_electrodes, "a signal needs one weight for each electrode")
    for *_, a0, a1, a2 in signal.sos:
        _require(a0 == 1, "a filter section's a0 is not 1")
        _require(abs(a2) < 1 and abs(a1) < 1 + a2, "a filter is unstable")


def _check_feature(feature: Feature, model: Model) -> None:
    family = find_family(feature.kind)
    _require(0 <= feature.signal < len(model.signals), "a feature uses a signal that does not exist")
    _require(0 <= feature.lag_s <= MAX_SECONDS, "a feature's lag_s is out of range")
    fits = feature.window_s <= MAX_SECONDS and model.samples(feature.window_s) >= 1
    _require(fits, f"a feature's window is not between one sample and {MAX_SECONDS} s")
    n_outputs = len(family.outputs(family.settle(feature.settings)))
    _require(0 <= feature.index < n_outputs, f"{feature.kind} has no output {feature.index}")


def _in_range(value: Any) -> bool:
    if isinstance(value, dict):
        return all(map(_in_range, value.values()))
    if isinstance(value, list | tuple):
        return all(map(_in_range, value))
    return not isinstance(value, int | float) or abs(value) <= MAX_MAGNITUDE


def _distinct(names: list[str], at_least: int) -> bool:
    return all(names) and len(set(names)) == len(names) >= at_least


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
