"""What questions with known answers say about today."""

from collections.abc import Iterable, Sequence
from datetime import date
from random import Random

from msgspec import Struct

from edge.questions.evidence import Side
from edge.questions.history import Entry
from edge.speech import Prompts

_RECENT = 6  # so that refitting the headset can make up for a bad start
_ADVICE = {
    "unchecked": "Ask at least two known-answer questions first.",
    "good": "Both a known yes and a known no came out right.",
    "unsure": "Too few known answers have come out right. Ask more of them before you rely on an answer.",
    "poor": "A known answer came out wrong. Do not rely on answers now. Check the headset, rest, and check again.",
}


class Reliability(Struct, frozen=True):
    """``level`` is from the last six checks, and the counts are for the whole day."""

    level: str
    right: int
    wrong: int
    unanswered: int
    advice: str


def todays_checks(entries: Iterable[Entry], model: str, replay: bool, today: date) -> list[Entry]:
    """The known-answer questions that ran their course today, with this model and this kind of source."""
    return [
        entry
        for entry in entries
        if entry.expected
        and entry.reason not in ("cancelled", "ended")
        and (entry.model, entry.replay, entry.time.date()) == (model, replay, today)
    ]


def rate(checks: Sequence[Entry]) -> Reliability:
    n_right = sum(check.answer == check.expected for check in checks)
    n_unanswered = sum(check.answer == "none" for check in checks)
    level = _level(checks[-_RECENT:])
    return Reliability(level, n_right, len(checks) - n_right - n_unanswered, n_unanswered, _ADVICE[level])


def next_check(checks: Sequence[Entry], prompts: Prompts, coin: Random) -> tuple[str, Side]:
    """A question and its answer: of the side, and then with the words, that have been used least today."""
    sides: list[Side] = ["yes", "no"]
    side = min(coin.sample(sides, 2), key=[check.expected for check in checks].count)
    texts = prompts.questions.known_yes if side == "yes" else prompts.questions.known_no
    return min(coin.sample(texts, len(texts)), key=[check.question for check in checks].count), side


def _level(checks: Sequence[Entry]) -> str:
    if not checks:
        return "unchecked"
    if any(check.answer not in (check.expected, "none") for check in checks):
        return "poor"
    right = [check.answer for check in checks if check.answer == check.expected]
    return "good" if len(set(right)) == 2 and 2 * len(right) >= len(checks) else "unsure"
