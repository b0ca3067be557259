"""Utterances that calibration, questions and the speech output share."""

from collections.abc import Sequence

from edge.events import Doubt
from edge.speech.prompts import Prompts
from edge.speech.voice import Utterance

CALL = "call the carer"  # the label of the press that a call sends to the outputs


def stop_cue(prompts: Prompts) -> Utterance:
    return Utterance(prompts.cues.stop, "stop")


def announce(prompts: Prompts, answer: str, forced: bool, doubts: Sequence[Doubt] = ()) -> list[Utterance]:
    """The warnings come first, so that an answer is never heard without them."""
    result = Utterance(getattr(prompts.ask, answer), "end" if answer == "none" else answer)
    return [result] if answer == "none" else [*warnings(prompts, forced, doubts), result]


def warnings(prompts: Prompts, forced: bool, doubts: Sequence[Doubt]) -> list[Utterance]:
    """All the reasons for doubt as one utterance, or nothing."""
    said = [prompts.ask.forced] if forced else []
    said += [prompts.doubts.get(d.code, prompts.doubts["other"]) for d in doubts if d.code != "forced"]
    return [Utterance(" ".join(dict.fromkeys(said)), "trouble")] if said else []


def call_words(prompts: Prompts) -> list[Utterance]:
    """Twice, since the first time only makes someone listen."""
    return [Utterance(prompts.choose.call, "attention")] * 2
