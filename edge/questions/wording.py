"""The events of a question in words: spoken for the person, and written for the carer."""

from edge.events import Event, Quality, SourceEvent
from edge.questions.doubts import DOUBTS
from edge.questions.events import REASONS, Asked, Reply, Round, Turn, TurnEnd
from edge.questions.plan import Plan
from edge.speech import Prompts, Utterance
from edge.speech.prompts import fill
from edge.speech.script import announce, stop_cue

FORCED = DOUBTS["forced"]
WITHHELD = "No key or pin was pressed."

_CUE_TONES = {"yes": "high", "no": "low", "answer": "high", "opposite": "low"}


def instruction(plan: Plan, prompts: Prompts) -> str:
    if plan.movement:
        name = prompts.movement_name(plan.classes[0])
        order = prompts.movements[name].do if name else fill(prompts.ask.other_movement, name=plan.classes[0])
        return fill(prompts.ask.movement, movement=order)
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
            return announce(prompts, event.answer, event.forced, event.doubts)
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
            return f"  A turn of round {event.round} was disturbed and does not count."
        case Reply():
            answer = "NO ANSWER" if event.answer == "none" else f"Answer: {event.answer.upper()}"
            headline = f"{answer} (rounds: {event.rounds}, {event.seconds:.0f} s)."
            return " ".join([headline, *remarks(event)])
        case Quality() | SourceEvent():
            return event.message or None
    return None


def remarks(reply: Reply) -> list[str]:
    """What must stand beside an answer."""
    lines = [doubt.message for doubt in reply.doubts]
    if reply.forced and FORCED not in lines:
        lines.insert(0, FORCED)
    if reply.reason:
        lines.append(REASONS[reply.reason])
    elif reply.expected:
        lines.append("That is right." if reply.answer == reply.expected else "That is WRONG.")
    if reply.reliability_age_s is not None and not reply.expected:
        lines.append(
            f"Reliability: {reply.reliability}, last checked {reply.reliability_age_s / 60:.0f} min ago."
        )
    return [*lines, WITHHELD] if reply.withheld else lines
