"""What a question reports as it goes. ``t`` is in seconds of signal."""

from edge.events import Answer, Doubt, Event
from edge.questions.evidence import CHANCE, Side


class Asked(Event, tag="question"):
    """A question begins. ``expected`` is its known answer, if it has one."""

    text: str
    expected: Side | None
    instruction: str
    max_rounds: int
    forced: bool
    chance: float = CHANCE


class Turn(Event, tag="turn"):
    """A cue. For ``seconds``, a person does the class ``if_yes`` to say yes, and ``if_no`` to say no.

    They include the sound of the cue. ``TurnEnd`` comes sooner after a movement or a fault, and later by any
    delay of the loudspeaker.
    """

    round: int
    cue: str
    seconds: float
    if_yes: str
    if_no: str


class TurnEnd(Event, tag="turn_end"):
    """The person is told to stop. The turn was timed from ``start_t``, and has a ``score`` if it counts."""

    start_t: float | None = None
    score: float | None = None


class Round(Event, tag="round"):
    """Two turns are over, or the last one. If not ``counted``, a turn was spoilt and is done again.

    ``lead`` is positive when this round alone leans to yes. It is not an answer.
    """

    round: int
    counted: bool
    lead: float | None = None


class Reply(Answer, tag="answer"):
    """The end of a question. ``reason`` says why there is no answer, and is a key of ``REASONS``.

    ``reliability`` is the level from known-answer questions, this one included, and ``reliability_age_s`` the
    age of the last. ``doubts`` must be shown wherever the answer is. A ``withheld`` answer presses no key or pin.
    """

    question: str = ""
    expected: str | None = None
    reason: str | None = None
    discarded: int = 0
    seconds: float = 0.0
    forced: bool = False
    reliability: str = "unchecked"
    reliability_age_s: float | None = None
    doubts: tuple[Doubt, ...] = ()
    withheld: bool = False
    turns: int = 0
    chance: float = CHANCE
    time: str = ""


def may_act(event: Event) -> bool:
    """Whether ``event`` goes to the outputs. The answer to a known question is only a test, and does not."""
    return not (isinstance(event, Reply) and event.expected)


REASONS = {
    "unclear": "The turns did not agree enough. This does not mean no.",
    "signal": "The signal was too poor. Check the electrodes, then ask again.",
    "headset": "The headset sent no signal. Check its battery and cable, then ask again.",
    "sound": "The sound failed, so the person did not hear everything. Check the loudspeaker.",
    "ended": "The recording or the time ran out.",
    "cancelled": "The question was stopped.",
}
