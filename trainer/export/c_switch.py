"""The constants of the exported switch: its quality check, threshold and timing."""

import math
from typing import NamedTuple

from edge.integer.formats import InputFormat, fixed
from edge.integer.watch import IntegerWatch
from edge.model import Model
from edge.model.switch_settings import SwitchSettings
from edge.quality.watch import CLIPPED_SHARE
from edge.switch.signal_check import allowance_for
from firmware_bridge.sources.source import StreamInfo

_LARGEST_SCORE = 2.0**42  # beyond any that the integer path gives


class SwitchForm(NamedTuple):
    """``constants`` become macros."""

    constants: dict[str, int]
    watch: IntegerWatch


def switch_form(model: Model, entry: InputFormat) -> SwitchForm | None:
    """None for a model without the class ``rest``, which is no switch."""
    if model.idle is None:
        return None
    settings = model.switch or SwitchSettings()
    allowance = allowance_for(model)
    info = StreamInfo("the board", model.rate_hz, model.electrodes, model.unit)
    watch = IntegerWatch(info, range(len(model.electrodes)), model.amplitudes, allowance, entry)
    constants = {
        "REST": model.idle,
        "THRESHOLD": max(1, _score(settings.threshold)),
        "RELEASE_LEVEL": _score(settings.threshold - settings.hysteresis),
        "DWELL": model.samples(settings.dwell_s),
        "REFRACTORY": model.samples(settings.refractory_s),
        "REACH": model.reach,
        "CLIPPED_SHARE": 0 if allowance and allowance.clipped_s else fixed(CLIPPED_SHARE, 30),
    }
    checks = watch.constants._asdict()
    del checks["clip"]  # the firmware gives its own board's
    return SwitchForm(constants | {f"CHECK_{name.upper()}": value for name, value in checks.items()}, watch)


def _score(log_odds: float) -> int:
    """The least Q20 score that reaches ``log_odds``."""
    return math.ceil(math.ldexp(max(-_LARGEST_SCORE, min(log_odds, _LARGEST_SCORE)), 20))
