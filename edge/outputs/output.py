"""The interface of an output, and what it is opened with."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from edge.events import Answer, Event, Press, Release
from firmware_bridge.errors import InputError


class Output(ABC):
    """Somewhere for events to go. It runs on a thread of its own, so it may block or raise.

    It gets the events that are instances of ``wants``. A press or an answer that has waited too long is
    dropped, unless ``keeps_late`` says that nothing acts on this output. An answer may take ``answer_s`` to
    come out whole, and is given that long when the program ends.
    """

    name = "output"
    wants: tuple[type[Event], ...] = (Press, Release, Answer)
    keeps_late = False
    answer_s = 0.0

    @abstractmethod
    def send(self, event: Event) -> None:
        """Act on one event."""

    def tend(self) -> float | None:
        """Called when no more events wait. Returns the seconds until it wants another call, if it does."""
        return None

    def close(self) -> None:
        """Release whatever is held, and free the device."""
        return


class Request(NamedTuple):
    """An ``--output`` as written, the part after its colon, and the hold time."""

    spec: str
    address: str
    hold_s: float

    def split(self, *allowed: str) -> tuple[list[str], dict[str, str]]:
        """The values and the settings of an address such as ``17,27,active=low``."""
        parts = [part.strip() for part in self.address.split(",") if part.strip()]
        pairs = [part.partition("=") for part in parts if "=" in part]
        settings = {name.strip().lower(): value.strip() for name, _, value in pairs}
        if unknown := sorted(set(settings) - set(allowed)):
            raise self.error(f"there is no setting {unknown[0]!r}. Use {' or '.join(allowed)}")
        return [part for part in parts if "=" not in part], settings

    def error(self, cause_and_fix: str) -> InputError:
        return InputError(f"--output {self.spec}: {cause_and_fix}.")
