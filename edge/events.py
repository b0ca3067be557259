"""What the live loop reports. Each event is one JSON line, with ``t`` in seconds of signal."""

from msgspec import Struct

LATE_S = 0.25  # nothing is pressed on account of a sample or an event older than this


class Event(Struct, tag_field="event", gc=False):
    t: float


class Decision(Event, tag="decision"):
    """One hop's result. ``label`` is None when the classifier does not choose."""

    label: str | None
    probabilities: dict[str, float]


class SourceEvent(Event, tag="source"):
    """A ``Status`` of the source, or ``gap`` with the samples ``lost``, or ``behind`` while old ones are skipped.

    ``lagging`` says that the signal is later than it was, and ``streaming`` follows at once.
    """

    state: str
    message: str = ""
    lost: int = 0


class Quality(Event, tag="quality"):
    """A change in the raw signal. While ``ok`` is false there are no decisions."""

    ok: bool
    electrodes: dict[str, str]
    message: str = ""


class Press(Event, tag="press"):
    """The self-paced switch closes. ``button`` counts the classes other than ``rest`` from 1."""

    label: str
    button: int = 1


class Release(Event, tag="release"):
    """The switch opens: ``rest`` when the person stopped, otherwise ``quality``, ``source`` or ``exit``."""

    label: str
    button: int = 1
    reason: str = "rest"


class Answer(Event, tag="answer"):
    """``yes``, ``no`` or ``none``. A subclass with the same tag may add details."""

    answer: str
    rounds: int


class Doubt(Struct, frozen=True):
    """A reason not to trust an answer. ``code`` is for programs and translations."""

    code: str
    message: str
