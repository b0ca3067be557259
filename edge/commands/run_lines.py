"""What ``run`` prints as lines: JSON for a program, or words for a log."""

import sys
from collections.abc import Callable

import msgspec

from edge.commands.console import plain
from edge.commands.writing import Writer
from edge.events import Decision, Event, Press, Quality, Release, SourceEvent

_STALLED = "Nothing reads the output, so decisions and presses are left out of it until something does."
_PLAIN_EVERY_S = 1.0


class JsonView:
    """One line for each event. While nobody reads, only the latest release, quality and source are kept."""

    def __init__(self, patient: Callable[[], bool], quiet: bool = False) -> None:
        self._out, self._err = Writer(sys.stdout, patient), Writer(sys.stderr)
        self._encode: Callable[[list[Event]], bytes] = msgspec.json.Encoder().encode_lines
        self._kept: list[Event] = []
        self._stalled, self._quiet = False, quiet

    def show(self, events: list[Event]) -> None:
        if self._quiet:
            events = [event for event in events if not isinstance(event, Decision)]
        if self._kept:
            events, self._kept = self._kept + events, []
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
        self._encode, self._next_decision_t = self._in_words, 0.0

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
