"""Whether a model suits the switch and the signal that it is given."""

import math
from collections.abc import Callable, Sequence

from edge.model import Caution, Model
from edge.model.switch_settings import SwitchFigures
from edge.model.validation import DOUBTS
from edge.quality.watch import Watch
from edge.switch.self_paced import NO_REST
from firmware_bridge.sources.source import StreamInfo

_FAR_RATIO = 3.0
_AMPLITUDES_KNOWN_S = 2.0
_USEFUL_HIT_SHARE = 0.6
_UNITS = {"uV": "microvolts", "counts": "ADC counts"}


def distrust(model: Model) -> str | None:
    """Why this model should not drive anything, if there is a reason."""
    if model.idle is None:
        return NO_REST
    if model.validation is None:
        return "This model was never validated, so its presses may be chance. Train it without --no-validate."
    if model.validation.verdict == "none":
        return (
            "This model's verdict is 'none': it showed no control, so its presses are chance. "
            "Record more runs or another task, and train again."
        )
    return None


def switch_warning(model: Model) -> str | None:
    """What to know before relying on this model's presses."""
    if reason := distrust(model):
        return reason
    if model.switch is None or model.switch.held_out is None:
        return "The switch was adjusted, or was not set on held-out rest, so its rate of false presses is unknown."
    return ask_instead(model.switch.held_out)


def ask_instead(figures: SwitchFigures) -> str | None:
    """The advice for a person whose switch misses too often to be of use."""
    if figures.hits - figures.chance_hits >= _USEFUL_HIT_SHARE * (figures.attempts - figures.chance_hits):
        return None
    return (
        f"As a self-paced switch this caught only {figures.hits} of {figures.attempts} attempts. "
        "Use 'muswitch ask' instead, which adds up evidence over several tries."
    )


def confounds(model: Model) -> list[Caution]:
    """Reasons from training and re-centring to think that the model's score is false. A carer never saw those."""
    return [caution for caution in model.warnings if caution.code in DOUBTS]


def training_doubts(model: Model) -> list[str]:
    return [caution.message for caution in confounds(model)]


def unit_warning(model: Model, info: StreamInfo) -> str | None:
    if info.unit == model.unit:
        return None
    return (
        f"{info.name} gives {_UNITS[info.unit]}, but the model was trained on {_UNITS[model.unit]}, so its "
        "decisions may mean nothing. Record with this headset and train again."
    )


def amplitude_warning(model: Model, amplitudes: Sequence[float]) -> str | None:
    """Names the electrodes whose ``amplitudes`` are far from those in training. NaN is not yet known."""
    far = [
        f"{name} has {now / then:.2g} times"
        for name, now, then in zip(model.electrodes, amplitudes, model.amplitudes, strict=False)
        if then and math.isfinite(now) and not then / _FAR_RATIO <= now <= then * _FAR_RATIO
    ]
    if not far:
        return None
    return (
        f"{', '.join(far)} the amplitude seen in training, so decisions may be wrong. Check the contacts, "
        "--channels and the headset's gain, or record with this headset and train again."
    )


class AmplitudeCheck:
    """Gives ``amplitude_warning`` once, as soon as an electrode has been heard for long enough."""

    def __init__(self, model: Model, watch: Watch, warn: Callable[[str], None]) -> None:
        self._model = model
        self._watch = watch
        self._warn = warn
        self._due_t = _AMPLITUDES_KNOWN_S

    def follow(self, t: float) -> None:
        if t >= self._due_t:
            amplitudes = self._watch.amplitudes()
            if warning := amplitude_warning(self._model, amplitudes):
                self._warn(warning)
            again = not warning and any(map(math.isnan, amplitudes))
            self._due_t = t + _AMPLITUDES_KNOWN_S if again else math.inf
