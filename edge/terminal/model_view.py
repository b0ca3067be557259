"""A model and its figures, for a person and for a program."""

from collections.abc import Sequence
from typing import Any

from edge.model import Model, Validation
from edge.model.validation import doubts_among
from edge.switch.summary import model_switch_rows
from edge.terminal.console import print_table, say
from firmware_bridge.electrodes import describe_wiring

_LISTED_FEATURES, _BAR_WIDTH = 24, 30


def model_facts(model: Model) -> dict[str, Any]:
    """The JSON object of ``train`` and ``inspect``."""
    return {
        "version": model.version,
        "method": model.method,
        "rate_hz": model.rate_hz,
        "channels": model.electrodes,
        "electrodes": model.electrodes,
        "inputs": model.inputs,
        "wiring": model.wiring,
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
        "doubts": doubts_among(model.warnings),
    }


def headline(model: Model) -> str:
    """The validated accuracy in a sentence or two. Where it is in doubt, the central electrodes' comes first."""
    figures = model.validation
    if figures is None:
        return "This model was not validated, so its accuracy is unknown."
    guessing = f"Guessing gives {percent(figures.chance)}."
    if figures.central and not figures.central.confounded:
        return (
            f"With the central electrodes alone, {percent(figures.central.accuracy)} of unseen trials were right. "
            f"{guessing} This model's own {percent(figures.accuracy)} is in doubt."
        )
    doubt = " That score is in doubt." if doubts_among(model.warnings) else ""
    return f"{percent(figures.accuracy)} of unseen trials were right. {guessing}{doubt}"


def verdict_label(figures: Validation, doubtful: bool) -> str:
    return f"{figures.verdict}, and doubtful" if doubtful and figures.verdict != "none" else figures.verdict


def electrode_advice(enough: Sequence[str]) -> str:
    return (
        f"Fewer electrodes did as well on unseen trials. To fit only {', '.join(enough)}, train again in the "
        f"same way, but with --max-electrodes {len(enough)}."
    )


def show_model(model: Model) -> None:
    names = model.feature_names()
    rows = [
        ("Electrodes", f"{', '.join(model.electrodes)} (plus reference and ground)"),
        ("Wiring", describe_wiring(model.wiring) if model.inputs else "not known; as during the recording"),
        ("Classes", ", ".join(f"{c} ({'+'.join(model.markers.get(c, (c,)))})" for c in model.classes)),
        ("Trials", "{:.4g} to {:.4g} s after each marker".format(*model.trial_s)),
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
        show_figures(model.validation, model.classes, bool(doubts_among(model.warnings)))
    else:
        say(headline(model))
    say()
    print_table(model_switch_rows(model))


def show_figures(figures: Validation, classes: Sequence[str], doubtful: bool = False) -> None:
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
    rows = [("Verdict", f"{verdict_label(figures, doubtful)}. {figures.advice}")]
    if figures.enough_electrodes:
        rows.append(("Electrodes", electrode_advice(figures.enough_electrodes)))
    if figures.comparison:
        rows.append(("Old model", figures.comparison.reason))
    print_table(rows)


def figure_rows(figures: Validation) -> list[tuple[str, str]]:
    def scored(accuracy: float, interval: tuple[float, float]) -> str:
        low, high = map(percent, interval)
        return f"{percent(accuracy)} (95 % interval {low} to {high}; chance {percent(figures.chance)})"

    own = scored(figures.accuracy, figures.interval)
    rows = [("Balanced accuracy", own)]
    if central := figures.central:
        alone = f"{scored(central.accuracy, central.interval)}, p = {central.p_value:.2g}"
        alone += ", in doubt too" if central.confounded else ""
        rows = [("Central electrodes alone", alone), ("Balanced accuracy", f"{own}, in doubt")]
    rows.append(("Tested on", f"{figures.n_trials} trials, {figures.scheme}"))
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
