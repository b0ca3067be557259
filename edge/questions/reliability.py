"""What questions with known answers say about the person and the headset now."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from random import Random

from msgspec import Struct

from edge.questions.evidence import Side
from edge.questions.history import Entry
from edge.speech import Prompts

FRESH_S = 2 * 3600.0  # gel dries, electrodes slip and people tire

_RECENT = 6  # so that refitting the headset can make up for a bad start
_ADVICE = {
    "unchecked": "Ask at least two known-answer questions first.",
    "good": "Both a known yes and a known no came out right.",
    "unsure": "Too few known answers have come out right. Ask more of them before you rely on an answer.",
    "old": "The last checks were hours ago, or before a restart or a refit. Ask two known-answer questions again.",
    "poor": "A known answer came out wrong. Do not rely on answers now. Check the headset, rest, and check again. "
    "This clears after six known answers without a wrong one.",
}


class Reliability(Struct, frozen=True):
    """``level`` is from the last six checks, and the counts are for the whole day. ``age_s`` is the last one's."""

    level: str
    right: int
    wrong: int
    unanswered: int
    advice: str
    age_s: float | None = None


def is_check(entry: Entry) -> bool:
    """Whether this was a known-answer question that ran its course."""
    return entry.expected is not None and entry.reason not in ("cancelled", "ended")


def todays_checks(entries: Iterable[Entry], model: str, replay: bool, today: date) -> list[Entry]:
    """The checks from ``today`` on, with this model and this kind of source."""
    return [
        entry
        for entry in entries
        if is_check(entry) and entry.model == model and entry.replay == replay and entry.time.date() >= today
    ]


def rate(
    checks: Sequence[Entry], n_this_sitting: int | None = None, now: datetime | None = None
) -> Reliability:
    """Only the last ``n_this_sitting`` checks were made since the headset was last put on. By default, all.

    Bad news lasts and good news does not: neither time nor a restart makes ``poor`` any better.
    """
    n_right = sum(check.answer == check.expected for check in checks)
    n_unanswered = sum(check.answer == "none" for check in checks)
    ages_s = [(now - check.time).total_seconds() if now else 0.0 for check in checks]
    first = 0 if n_this_sitting is None else max(0, len(checks) - n_this_sitting)
    fresh = [
        check for check, age_s in zip(checks[first:], ages_s[first:], strict=True) if 0 <= age_s <= FRESH_S
    ]
    level = _level(checks[-_RECENT:])
    if level in ("good", "unsure"):
        level = _level(fresh[-_RECENT:]) if fresh else "old"
    n_wrong = len(checks) - n_right - n_unanswered
    return Reliability(
        level, n_right, n_wrong, n_unanswered, _ADVICE[level], round(ages_s[-1]) if checks else None
    )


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
