"""What the live loop reports. Each event is one JSON line, with ``t`` in seconds of signal."""

from msgspec import Struct


class Event(Struct, tag_field="event", gc=False):
    t: float


class Decision(Event, tag="decision"):
    """One hop's result. ``label`` is None when the classifier does not choose."""

    label: str | None
    probabilities: dict[str, float]


class SourceEvent(Event, tag="source"):
    """A ``Status`` of the source, or the state ``gap`` with the number of samples ``lost``."""

    state: str
    message: str = ""
    lost: int = 0


class Quality(Event, tag="quality"):
    """A change in the raw signal. While ``ok`` is false there are no decisions."""

    ok: bool
    electrodes: dict[str, str]
    message: str = ""
