"""A calibration in a terminal: its events as lines, and Enter for a pause."""

import os
import sys
import threading
from contextlib import suppress

from edge.calibration import Cue, CueEnd, FreeRest, Pause, Paused, Spoken
from edge.events import Event, Quality, SourceEvent


def describe(event: Event) -> str | None:
    match event:
        case Spoken():
            return f'"{event.text}"'
        case Cue():
            return f"  {event.number}/{event.total}  {event.label}"
        case CueEnd(kept=False):
            return "  That trial was disturbed, and will come again."
        case Pause():
            return f"A break of {event.seconds:g} s."
        case Paused():
            return "Paused. Enter goes on."
        case FreeRest():
            return f"Free rest for {event.seconds:g} s. Keep the room quiet."
        case Quality() | SourceEvent():
            return event.message or None
    return None


def pause_on_enter() -> threading.Event | None:
    """An event that each Enter sets or clears. None unless a person at a terminal can press it."""
    try:
        keyboard = sys.stdin.fileno()
        # A job in the background would be stopped for reading its terminal.
        if not os.isatty(keyboard) or (hasattr(os, "tcgetpgrp") and os.tcgetpgrp(keyboard) != os.getpgrp()):
            return None
    except (OSError, ValueError, AttributeError):  # standard input is closed, or is not a file
        return None
    pause = threading.Event()
    threading.Thread(target=_toggle, args=(pause, keyboard), name="keyboard", daemon=True).start()
    return pause


def _toggle(pause: threading.Event, keyboard: int) -> None:
    with suppress(OSError):
        while os.read(keyboard, 1024):  # Python could not shut down while this waited inside sys.stdin
            if pause.is_set():
                pause.clear()
            else:
                pause.set()
    pause.clear()
