"""The events of a question in words: spoken for the person, and written for the carer."""

from edge.events import Event, Quality, SourceEvent
from edge.questions.events import REASONS, Asked, Reply, Round, Turn, TurnEnd
from edge.questions.plan import Plan
from edge.speech import Prompts, Utterance
from edge.speech.prompts import fill
from edge.speech.script import announce, stop_cue

FORCED = "FORCED: this model has not shown that it works. Do not trust the answer."

_CUE_TONES = {"yes": "high", "no": "low", "answer": "high", "opposite": "low"}
_DOUBTS = {
    "unchecked": "Reliability has not been checked today.",
    "unsure": "Today's reliability is not yet shown.",
    "poor": "Today's reliability is poor: do not rely on this.",
}


def instruction(plan: Plan, prompts: Prompts) -> str:
    first, second = map(prompts.imagine, plan.classes)
    if plan.cues[0] == "yes":
        return fill(prompts.ask.one_task, task=first)
    return fill(prompts.ask.two_tasks, yes=first, no=second)


def turn_cue(prompts: Prompts, cue: str) -> Utterance:
    return Utterance(getattr(prompts.cues, cue), _CUE_TONES[cue])


def spoken(event: Event, prompts: Prompts) -> list[Utterance]:
    match event:
        case Asked():
            opening = prompts.ask.known if event.expected else prompts.ask.question
            text = fill(opening, question=event.text) if event.text else prompts.ask.asked_aloud
            return [Utterance(text, "attention", True), Utterance(event.instruction, None, True)]
        case Turn():
            return [turn_cue(prompts, event.cue)]
        case TurnEnd():
            return [stop_cue(prompts)]
        case Round(counted=False):
            return [Utterance(prompts.ask.repeat, "trouble")]
        case Reply():
            return announce(prompts, event.answer, event.forced)
    return []


def describe(event: Event) -> str | None:
    """A line for the carer. It never tells which way a round leant, since that is not an answer."""
    match event:
        case Asked():
            kind = f"Known-answer question (expected: {event.expected})" if event.expected else "Question"
            return f"{kind}: {event.text or '(asked aloud)'}\n  {event.instruction}"
        case Turn():
            return f'  Round {event.round}: giving the cue "{event.cue}"'
        case Round(counted=False):
            return f"  Round {event.round} was disturbed and does not count."
        case Reply():
            answer = "NO ANSWER" if event.answer == "none" else f"Answer: {event.answer.upper()}"
            headline = f"{answer} (rounds: {event.rounds}, {event.seconds:.0f} s)."
            return " ".join([headline, *remarks(event)])
        case Quality() | SourceEvent():
            return event.message or None
    return None


def remarks(reply: Reply) -> list[str]:
    """What must stand beside an answer."""
    lines = [FORCED] if reply.forced else []
    if reply.reason:
        return [*lines, REASONS[reply.reason]]
    if reply.expected:
        return [*lines, "That is right." if reply.answer == reply.expected else "That is WRONG."]
    return [*lines, _DOUBTS[reply.reliability]] if reply.reliability in _DOUBTS else lines
