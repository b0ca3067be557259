"""What scanning reports as it goes. ``t`` is in seconds of signal."""

from edge.events import Doubt, Event


class Offer(Event, tag="offer"):
    """``items[index]`` is being said, and a press within about ``seconds`` picks it.

    ``path`` holds the items that led to this list. When ``confirming``, the item was picked once already.
    """

    item: str
    index: int
    items: tuple[str, ...]
    path: tuple[str, ...]
    seconds: float
    confirming: bool = False


class Pick(Event, tag="pick"):
    """A press picked ``item``. It may be a further list or a letter; only a ``Choice`` is a message."""

    item: str


class Spelled(Event, tag="spelled"):
    """The text so far, after each change."""

    text: str


class Choice(Event, tag="choice"):
    """The last event. ``text`` is the item chosen or what was spelled, and empty when there is neither.

    ``reason`` is ``chosen``, or else why it ended: ``idle``, ``cancelled``, ``signal``, ``sound`` or ``ended``.
    With those, any text is spelling that the person did not finish.
    """

    text: str
    path: tuple[str, ...]
    reason: str
    seconds: float
    forced: bool = False
    doubts: tuple[Doubt, ...] = ()
