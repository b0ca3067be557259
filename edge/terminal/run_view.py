"""What ``run`` shows: a live panel for a person, words for a log, or JSON lines for a program."""

import math
import sys
import time
from collections.abc import Callable

import msgspec

from edge.events import Decision, Event, Press, Quality, Release, SourceEvent
from edge.monitor import Monitor
from edge.profiling.budget import Budget
from edge.quality.advice import FINDINGS
from edge.terminal.console import plain
from edge.terminal.display import STATE_COLOURS, Panel, Row, Writer

_FRAME_S = 0.1
_BAR_WIDTH = 30


class LiveView:
    def __init__(self, monitor: Monitor, budget: Budget) -> None:
        self._monitor = monitor
        self._budget = budget
        self._panel = Panel()
        self._err = Writer(sys.stderr)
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
            self._n_presses = self._n_presses + 1
            self._last_press_t = event.t
        elif isinstance(event, Quality):
            self._quality = event
            self._decision = self._decision if event.ok else None
        elif isinstance(event, SourceEvent) and event.state == "gap":
            self._n_gaps = self._n_gaps + 1
            self._n_lost = self._n_lost + event.lost
            self._decision = None
        elif isinstance(event, SourceEvent) and event.state == "lagging":  # its row would be gone at once
            self.warn(event.message)
        elif isinstance(event, SourceEvent):
            self._source = event
            self._decision = None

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


_STALLED = "Nothing reads the output, so decisions and presses are left out of it until something does."
_PLAIN_EVERY_S = 1.0


class JsonView:
    """One line for each event. While nobody reads, only the latest release, quality and source are kept."""

    def __init__(self, patient: Callable[[], bool], quiet: bool = False) -> None:
        self._out = Writer(sys.stdout, patient)
        self._err = Writer(sys.stderr)
        self._encode: Callable[[list[Event]], bytes] = msgspec.json.Encoder().encode_lines
        self._kept: list[Event] = []
        self._stalled = False
        self._quiet = quiet

    def show(self, events: list[Event]) -> None:
        if self._quiet:
            events = [event for event in events if not isinstance(event, Decision)]
        if self._kept:
            events = self._kept + events
            self._kept = []
        if not self._out.write(self._encode(events)):
            latest = {type(event): event for event in events if not isinstance(event, Decision | Press)}
            self._kept = sorted(latest.values(), key=lambda event: event.t)
            if not self._stalled:
                self.warn(_STALLED)
            self._stalled = True

    def warn(self, text: str) -> None:
        self._err.warn(text)

    def close(self) -> None:
        self._out.close()
        self._err.close()


class PlainView(JsonView):
    """Every change in words, and one decision a second."""

    def __init__(self, patient: Callable[[], bool], quiet: bool = False) -> None:
        super().__init__(patient, quiet)
        self._encode = self._in_words
        self._next_decision_t = 0.0

    def _in_words(self, events: list[Event]) -> bytes:
        lines = []
        for event in events:
            if isinstance(event, Decision):
                if event.t < self._next_decision_t:
                    continue
                self._next_decision_t = (event.t // _PLAIN_EVERY_S + 1) * _PLAIN_EVERY_S
            lines.append(f"{event.t:8.1f} s  {plain(in_words(event))}\n")
        return "".join(lines).encode()


def in_words(event: Event) -> str:
    match event:
        case Decision(label=label, probabilities=probabilities):
            return "undecided" if label is None else f"{label} ({100 * probabilities[label]:.0f} %)"
        case Press(label=label):
            return f"PRESS {label}"
        case Release(reason=reason):
            return "release" + {"quality": " (bad signal)", "source": " (signal lost)"}.get(reason, "")
        case Quality(message=message):
            return message or "The signal is good."
        case SourceEvent(message=message, lost=lost):
            return (message or "Signal is coming in.") + (f" {lost} samples were lost." if lost else "")
    return type(event).__name__
