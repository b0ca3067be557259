"""The person starts: a run of presses calls the carer. It must never be the only alarm."""

import math
from collections import deque

from edge.events import Event, Press
from edge.model import Model
from edge.scanning.scanner import usual_step_s
from edge.speech.script import CALL
from firmware_bridge.errors import InputError

PRESSES = 4
MAX_PRESSES = 10
HOLD_S = 1.0  # for which a call holds a key or pin that would otherwise follow the switch

_BETWEEN_S = 1.5  # leaves room for one press of the run to be missed
_MINUTES_A_DAY = 24 * 60


class Call(Press, tag="call"):
    """To an output it is one press of the first button. Send it no other presses."""


class Caller:
    """Hears ``presses`` within ``window_s`` as a call. Give ``hear`` every event of a monitor with a switch."""

    def __init__(self, model: Model, presses: int = PRESSES) -> None:
        if not 2 <= presses <= MAX_PRESSES:
            raise InputError(f"A call cannot be {presses} presses. Give 2 to {MAX_PRESSES}.")
        self.presses = presses
        self.window_s = presses * (usual_step_s(model) + _BETWEEN_S)
        self._held_out = model.switch.held_out if model.switch else None
        self._times: deque[float] = deque(maxlen=presses)

    def hear(self, event: Event) -> Call | None:
        if not isinstance(event, Press):
            return None
        self._times.append(event.t)
        if len(self._times) < self.presses or event.t - self._times[0] > self.window_s:
            return None
        self.forget()
        return Call(event.t, CALL)

    def forget(self) -> None:
        """Presses so far are not part of a call: they answered a question, or picked an item."""
        self._times.clear()

    def false_calls_a_day(self) -> float | None:
        """If false presses came independently at their held-out rate. They cluster, so expect more."""
        if self._held_out is None or self._held_out.false_per_min is None:
            return None
        per_min = self._held_out.false_per_min
        expected = per_min * self.window_s / 60
        too_few = sum(expected**n / math.factorial(n) for n in range(self.presses - 1)) * math.exp(-expected)
        return per_min * _MINUTES_A_DAY * (1 - too_few)

    def warning(self) -> str | None:
        """What a carer must know before relying on calls with this model."""
        if (false_calls := self.false_calls_a_day()) is not None and false_calls >= 1:
            return (
                f"Expect {false_calls:.0f} or more false calls a day with this model. Ask for more presses."
            )
        return None
