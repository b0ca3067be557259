"""The reasons not to trust an answer, gathered in one place so that each reaches every reader of it."""

from edge.events import Doubt
from edge.model.wiring import moved_wires
from edge.monitor import Monitor
from edge.questions.reliability import Reliability
from edge.switch.suitability import amplitude_warning, confounds, unit_warning

# The doubts whose words never vary. The others name an electrode or a figure.
DOUBTS = {
    "forced": "FORCED: this model has not shown that it works. Do not trust the answer.",
    "unchecked": "Reliability has not been checked today.",
    "unsure": "Today's reliability is not yet shown.",
    "old": "The reliability check is out of date.",
    "poor": "Today's reliability is poor: do not rely on this.",
}


def equipment_doubts(monitor: Monitor, forced: bool) -> list[Doubt]:
    """About the model, and the signal that it is getting now."""
    model = monitor.model
    info = monitor.source.info
    moved = "" if monitor.source.replayed else moved_wires(model, info.channels)
    told = [caution.message for caution in model.warnings]
    found = [
        ("forced", DOUBTS["forced"] if forced else None),
        *((caution.code, caution.message) for caution in confounds(model)),
        ("unit", unit_warning(model, info)),
        ("wiring", moved and f"The wiring differs from that in calibration: it has {moved}."),
        ("swapped_wires", None if monitor.wires.warning in told else monitor.wires.warning),
        ("amplitude", amplitude_warning(model, monitor.watch.amplitudes())),
        ("lag", monitor.lag_warning),
    ]
    return [Doubt(code, message) for code, message in found if message]


def reliability_doubts(reliability: Reliability) -> list[Doubt]:
    if reliability.level not in DOUBTS:
        return []
    return [Doubt(reliability.level, DOUBTS[reliability.level])]
