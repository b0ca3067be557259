"""What keys and pins share: which button an event means, and for how long it stays down."""

import math
import time
from abc import abstractmethod

from edge.events import Answer, Event, Press, Quality, Release, SourceEvent
from edge.outputs.output import Output

_ANSWER_BUTTONS = {"yes": 1, "no": 2}
_TAP_S = 0.1


class Buttons(Output):
    """One button is down at a time, for ``hold_s``, or with 0 until the switch opens. A fault lifts it at once.

    A button that this output does not have does nothing, so a single pin never pulses for "no". Nor does an
    answer that is ``withheld``, since a button cannot show a doubt.
    """

    wants = Press, Release, Answer, Quality, SourceEvent

    def __init__(self, n_buttons: int, hold_s: float) -> None:
        self._n_buttons = n_buttons
        self._hold_s = hold_s
        self.answer_s = hold_s
        self._down: int | None = None
        self._lift_at_s = math.inf

    @abstractmethod
    def set(self, index: int, down: bool) -> None:
        """Move the button with this index, which counts from 0."""

    @abstractmethod
    def free(self) -> None:
        """Give the device back."""

    def send(self, event: Event) -> None:
        match event:
            case Press(button=button):
                self._push(button, self._hold_s or math.inf)
            case Answer(answer=answer) if answer in _ANSWER_BUTTONS and not getattr(event, "withheld", False):
                self._push(_ANSWER_BUTTONS[answer], self._hold_s or _TAP_S)
            case Release(reason=reason) if reason != "rest" or not self._hold_s:
                self._lift()
            case Quality(ok=False):
                self._lift()
            case SourceEvent(state=state) if state not in ("streaming", "ended"):
                self._lift()

    def tend(self) -> float | None:
        if time.perf_counter() >= self._lift_at_s:
            self._lift()
        return None if self._lift_at_s == math.inf else max(0.0, self._lift_at_s - time.perf_counter())

    def close(self) -> None:
        try:
            self._lift()
        finally:
            self.free()

    def _push(self, button: int, hold_s: float) -> None:
        self._lift()
        if button <= self._n_buttons:
            # Counted as down and due before the attempt, so that a press that half worked is lifted too.
            self._down = button - 1
            self._lift_at_s = 0.0
            self.set(self._down, True)
            self._lift_at_s = time.perf_counter() + hold_s

    def _lift(self) -> None:
        if self._down is not None:
            self._lift_at_s = 0.0  # if this fails, tend tries again
            self.set(self._down, False)
            self._down = None
            self._lift_at_s = math.inf
