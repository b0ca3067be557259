"""A model on the live signal, for as long as the headset stays on: it asks, and between questions it is a switch."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import NamedTuple

from edge.bedside.view import View
from edge.events import Event, Press
from edge.model import Model
from edge.monitor import Monitor
from edge.questions import Asker, History
from edge.scanning import Caller
from edge.speech import Prompts, Voice
from edge.station.headset import Tap
from edge.switch.self_paced import Switch
from edge.switch.suitability import distrust

TAKEN_OFF_S = 120.0


class Equipment(NamedTuple):
    """When any of these changes, listening starts afresh, and so the day's checks do too."""

    model: Model
    tap: Tap
    voice: Voice | None
    prompts: Prompts


class Listening(AbstractContextManager["Listening"]):
    """Questions, scanning and the call all poll this one ``monitor``."""

    def __init__(self, equipment: Equipment, history: History, note: Callable[[str], None]) -> None:
        self.model, tap, voice, prompts = equipment
        tap.rejoin()
        self.monitor = Monitor(self.model, tap)
        self.asker = Asker(self.monitor, voice, prompts=prompts, history=history, note=note)
        self.view = View(self.asker, "")
        self.n_presses = 0
        self.caller: Caller | None = None
        self._good_s = time.monotonic()
        self._tuning: tuple[Model, int] | None = None

    @property
    def is_pressed(self) -> bool:
        return self.monitor.switch is not None and self.monitor.switch.pressed is not None

    def tune(self, adjusted: Model, call_presses: int) -> None:
        """Give the switch the settings of ``adjusted``, if this model can be trusted as a switch."""
        if (adjusted, call_presses) != self._tuning and not distrust(adjusted):
            self._tuning = adjusted, call_presses
            self.monitor.switch = Switch(adjusted)
            self.caller = Caller(adjusted, call_presses) if call_presses else None
            self.n_presses = 0

    def notice_refit(self) -> None:
        """Call it now and then. After a long time without good signal, the headset may have been off."""
        now_s = time.monotonic()
        if self.view.signal()["level"] == "good":
            self._good_s = now_s
        elif now_s - self._good_s > TAKEN_OFF_S:
            self.asker.forget_checks()

    def follow(self, event: Event) -> None:
        self.view.follow(event)
        self.n_presses += isinstance(event, Press)

    def __exit__(self, *exception: object) -> None:
        self.asker.close()
