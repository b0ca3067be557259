"""What a question reports as it goes. ``t`` is in seconds of signal."""

from edge.events import Answer, Event


class Asked(Event, tag="question"):
    """A question begins. ``expected`` is its known answer, if it has one."""

    text: str
    expected: str | None
    instruction: str
    max_rounds: int
    forced: bool


class Turn(Event, tag="turn"):
    """A cue. For ``seconds``, a person does the class ``if_yes`` to say yes, and ``if_no`` to say no."""

    round: int
    cue: str
    seconds: float
    if_yes: str
    if_no: str


class TurnEnd(Event, tag="turn_end"):
    """The person is told to stop."""


class Round(Event, tag="round"):
    """A round is over. One that is not ``counted`` is done again under the same number.

    ``lead`` is positive when this round alone leans to yes. It is not an answer.
    """

    round: int
    counted: bool
    lead: float | None = None


class Reply(Answer, tag="answer"):
    """The end of a question. ``reason`` says why there is no answer, and is a key of ``REASONS``.

    ``reliability`` is today's level from known-answer questions, this one included.
    """

    question: str = ""
    expected: str | None = None
    reason: str | None = None
    discarded: int = 0
    seconds: float = 0.0
    forced: bool = False
    reliability: str = "unchecked"


REASONS = {
    "unclear": "The rounds did not agree enough. This does not mean no.",
    "signal": "The signal was too poor. Check the electrodes, then ask again.",
    "headset": "The headset sent no signal. Check its battery and cable, then ask again.",
    "sound": "The sound failed, so the person did not hear everything. Check the loudspeaker.",
    "ended": "The recording or the time ran out.",
    "cancelled": "The question was stopped.",
}
