"""What ``run`` shows to a person at a terminal."""

import math
import sys
import time

from edge.budget import Budget
from edge.commands.panel import STATE_COLOURS, Panel, Row
from edge.commands.writing import Writer
from edge.events import Decision, Event, Press, Quality, SourceEvent
from edge.monitor import Monitor
from edge.switch.quality import FINDINGS

_FRAME_S = 0.1
_BAR_WIDTH = 30


class LiveView:
    def __init__(self, monitor: Monitor, budget: Budget) -> None:
        self._monitor, self._budget = monitor, budget
        self._panel, self._err = Panel(), Writer(sys.stderr)
        self._decision: Decision | None = None
        self._quality: Quality | None = None
        self._source = SourceEvent(0.0, "starting", "Waiting for the headset.")
        self._n_presses = self._n_gaps = self._n_lost = 0
        self._last_press_t = self._next_frame_s = 0.0
        self._marks = "█·" if sys.stdout.encoding.lower().startswith("utf") else "#."
        self._draw()

    def show(self, events: list[Event]) -> None:
        for event in events:
            self._note(event)
        urgent = self._monitor.source.info.paced and not all(isinstance(event, Decision) for event in events)
        if urgent or time.perf_counter() >= self._next_frame_s:
            self._draw()

    def warn(self, text: str) -> None:
        self._panel.erase()
        self._err.warn(text)

    def close(self) -> None:
        self._draw()
        self._panel.close()
        self._err.close()

    def _note(self, event: Event) -> None:
        if isinstance(event, Decision):
            self._decision = event
        elif isinstance(event, Press):
            self._n_presses, self._last_press_t = self._n_presses + 1, event.t
        elif isinstance(event, Quality):
            self._quality, self._decision = event, self._decision if event.ok else None
        elif isinstance(event, SourceEvent) and event.state == "gap":
            self._n_gaps, self._n_lost, self._decision = self._n_gaps + 1, self._n_lost + event.lost, None
        elif isinstance(event, SourceEvent):
            self._source, self._decision = event, None

    def _draw(self) -> None:
        self._next_frame_s = time.perf_counter() + _FRAME_S
        blank: Row = ("", "", None)
        self._panel.draw([*self._switch_rows(), blank, *self._class_rows(), blank, *self._signal_rows()])

    def _switch_rows(self) -> list[Row]:
        switch = self._monitor.switch
        if switch is None:
            return [("Switch", "none: this model has no class rest", None)]
        last = f", the last at {_clock(self._last_press_t)}" if self._n_presses else ""
        presses: Row = ("Presses", f"{self._n_presses}{last}", None)
        if switch.pressed:
            return [("Switch", f"PRESSED: {switch.pressed.label}", "green"), presses]
        if self._monitor.ended:
            return [("Switch", "stopped", None), presses]
        if switch.evidence == -math.inf:
            return [("Switch", "waiting for clean signal", "yellow"), presses]
        return [("Switch", "open", None), presses]

    def _class_rows(self) -> list[Row]:
        if self._decision is None:
            return [(name, self._marks[1] * _BAR_WIDTH, None) for name in self._monitor.model.classes]
        return [
            (
                name,
                f"{self._marks[0] * round(_BAR_WIDTH * p):{self._marks[1]}<{_BAR_WIDTH}} {100 * p:3.0f} %",
                None,
            )
            for name, p in self._decision.probabilities.items()
        ]

    def _signal_rows(self) -> list[Row]:
        rows: list[Row] = []
        if self._source.state != "streaming":
            rows.append(("Headset", self._source.message, None if self._monitor.ended else "red"))
        elif self._quality:
            states = self._quality.electrodes
            rows += [
                (name, FINDINGS[state], STATE_COLOURS.get(state, "red")) for name, state in states.items()
            ]
            rows += [("What to do", self._quality.message, None)] if self._quality.message else []
        gaps = f", {self._n_gaps} gaps with {self._n_lost} samples lost" if self._n_gaps else ""
        hop = f"{1000 * self._budget.latest_s:.2f} ms of {self._budget.budget_ms:.3g} ms"
        return [
            *rows,
            ("", "", None),
            ("Source", f"{self._monitor.source.info.name}, {_clock(self._monitor.t)}{gaps}", None),
            ("Last hop", hop if self._monitor.ended else f"{hop}. Ctrl-C stops.", None),
        ]


def _clock(t: float) -> str:
    return f"{int(t // 3600)}:{int(t // 60 % 60):02}:{int(t % 60):02}"
