"""The self-paced switch's figures as rows of text."""

from edge.classifiers.hold import Hold
from edge.model import Model
from edge.model.switch_settings import SwitchFigures
from edge.switch.self_paced import NO_REST
from edge.switch.suitability import ask_instead, distrust

_HEADING = "Self-paced switch"
_PRESSES_TO_KNOW = 5  # the rest must be long enough to expect this many at the target rate
_OFTEN_PER_MIN = 0.5


def model_switch_rows(model: Model) -> list[tuple[str, str]]:
    """How the model's switch was set, for ``train`` and ``inspect``."""
    if model.idle is None:
        return [(_HEADING, NO_REST)]
    if not (model.switch and model.switch.held_out):
        return [
            (
                _HEADING,
                "Not set on held-out rest, so its rate of false presses is unknown. Setting it takes validation "
                "on continuous recordings, not epochs."
                + (" Until then use 'muswitch ask'." if _may_ask(model) else ""),
            )
        ]
    figures, target = model.switch.held_out, model.switch.target_per_min
    rows = [(_HEADING, f"{_setting(model)}, on held-out data that gave:"), *_figure_rows(figures)]
    if target and target * figures.rest_s / 60 < _PRESSES_TO_KNOW:
        wanted_min = _PRESSES_TO_KNOW / target
        rows.append(
            ("", f"That is too little rest to be sure of the rate. Record {wanted_min:.3g} minutes or more.")
        )
    return rows + _advice(model, figures)


def switch_rows(model: Model, figures: SwitchFigures | None) -> list[tuple[str, str]]:
    """How the switch did on new recordings, for ``evaluate``."""
    if figures is None:
        return [
            (_HEADING, NO_REST if model.idle is None else "Not tested: that takes continuous recordings.")
        ]
    return [(_HEADING, _setting(model)), *_figure_rows(figures), *_advice(model, figures)]


def _setting(model: Model) -> str:
    if isinstance(hold := model.classifier, Hold):
        return f"set for a movement that is held for {hold.shortest_s:.1f} to {hold.longest_s:.1f} s"
    if target := model.switch and model.switch.target_per_min:
        return f"set for {target:g} false press{'' if target == 1 else 'es'} a minute"
    return "with a threshold that was not set on held-out rest"


def _figure_rows(figures: SwitchFigures) -> list[tuple[str, str]]:
    rows = []
    if figures.attempts:
        share = 100 * figures.hits / figures.attempts
        chance = f"chance would give {figures.chance_hits:.1f}"
        rows.append(("Hits", f"{figures.hits} of {figures.attempts} attempts ({share:.0f} %; {chance})"))
    if figures.delay_s is not None:
        rows.append(("Delay", f"{figures.delay_s:.1f} s from cue to press (median)"))
    if figures.false_per_min is None or figures.false_per_min_bound is None:
        return [*rows, ("False presses", "unknown, since there is no rest")]
    count = f"{figures.false_presses} in {figures.rest_s / 60:.1f} minutes of rest"
    rate = f"{figures.false_per_min:.1f} a minute (95 % upper bound {figures.false_per_min_bound:.1f})"
    return [*rows, ("False presses", f"{count}: {rate}")]


def _may_ask(model: Model) -> bool:
    """``ask`` refuses a model that has shown no control, so it is no way out for one."""
    return distrust(model) is None


def _advice(model: Model, figures: SwitchFigures) -> list[tuple[str, str]]:
    advice = _may_ask(model) and ask_instead(figures)
    if not advice and isinstance(model.classifier, Hold) and _often_false(figures):
        advice = (
            "Ordinary movements often press this switch. Ask the person to hold the movement for longer and "
            "record again, or give 'muswitch run' a longer --dwell or a lower --sensitivity."
        )
    return [("Advice", advice)] if advice else []


def _often_false(figures: SwitchFigures) -> bool:
    return figures.false_presses > max(1, _OFTEN_PER_MIN * figures.rest_s / 60)
