"""A model and its figures, for a person and for a program."""

from collections.abc import Sequence
from typing import Any

from edge.model import Model, Validation
from edge.switch.summary import model_switch_rows
from edge.terminal.console import print_table, say

_LISTED_FEATURES, _BAR_WIDTH = 24, 30


def model_facts(model: Model) -> dict[str, Any]:
    """The JSON object of ``train`` and ``inspect``."""
    return {
        "version": model.version,
        "method": model.method,
        "rate_hz": model.rate_hz,
        "channels": model.electrodes,
        "electrodes": model.electrodes,
        "classes": model.classes,
        "markers": model.markers,
        "trial_s": model.trial_s,
        "features": model.feature_names(),
        "window_s": model.reach / model.rate_hz,
        "hop_s": model.hop_s,
        "classifier": type(model.classifier).__struct_config__.tag,
        "switch": model.switch,
        "validation": model.validation,
        "warnings": model.warnings,
    }


def show_model(model: Model) -> None:
    names = model.feature_names()
    rows = [
        ("Electrodes", f"{', '.join(model.electrodes)} (plus reference and ground)"),
        ("Classes", ", ".join(f"{c} ({'+'.join(model.markers.get(c, (c,)))})" for c in model.classes)),
        ("Trials", "{:g} to {:g} s after each marker".format(*model.trial_s)),
        ("Method", model.method),
        ("Rate", f"{model.rate_hz:g} Hz"),
        ("Decisions", f"{1 / model.hop_s:.3g} a second, on the last {model.reach / model.rate_hz:.2g} s"),
    ]
    rows += [(f"Feature f{i + 1}", name) for i, name in enumerate(names[:_LISTED_FEATURES])]
    if len(names) > _LISTED_FEATURES:
        rows.append(("", f"and {len(names) - _LISTED_FEATURES} more, which --json lists"))
    print_table(rows)
    say()
    if model.validation:
        show_figures(model.validation, model.classes)
    else:
        say("This model was not validated, so its accuracy is unknown.")
    say()
    print_table(model_switch_rows(model))


def show_figures(figures: Validation, classes: Sequence[str]) -> None:
    print_table(figure_rows(figures))
    say()
    confusion = [(name, *row) for name, row in zip(classes, figures.confusion, strict=True)]
    print_table(confusion, ("true \\ predicted", *classes))
    if len(figures.curve) > 1:
        say()
        bars = [
            (point.electrodes, percent(point.accuracy), "#" * round(_BAR_WIDTH * point.accuracy))
            for point in figures.curve
        ]
        print_table(bars, ("electrodes", "accuracy", ""))
    say()
    print_table([("Verdict", f"{figures.verdict}. {figures.advice}")])


def figure_rows(figures: Validation) -> list[tuple[str, str]]:
    low, high = map(percent, figures.interval)
    accuracy = (
        f"{percent(figures.accuracy)} (95 % interval {low} to {high}; chance {percent(figures.chance)})"
    )
    rows = [("Balanced accuracy", accuracy), ("Tested on", f"{figures.n_trials} trials, {figures.scheme}")]
    if figures.accuracy_without_drift is not None:
        rows.append(("Without following drift", percent(figures.accuracy_without_drift)))
    return [
        *rows,
        ("p-value", f"{figures.p_value:.2g}"),
        ("Kappa, AUC", f"{figures.kappa:.2f}, " + ("none" if figures.auc is None else f"{figures.auc:.2f}")),
        ("Sensitivity, specificity", f"{percent(figures.sensitivity)}, {percent(figures.specificity)}"),
        ("Precision, F1", f"{percent(figures.precision)}, {figures.f1:.2f}"),
    ]


def percent(fraction: float) -> str:
    return f"{100 * fraction:.0f} %"
