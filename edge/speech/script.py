"""Utterances that calibration, questions and the speech output share."""

from collections.abc import Sequence

from edge.events import Doubt
from edge.speech.prompts import Prompts
from edge.speech.voice import Utterance


def stop_cue(prompts: Prompts) -> Utterance:
    return Utterance(prompts.cues.stop, "stop")


def announce(prompts: Prompts, answer: str, forced: bool, doubts: Sequence[Doubt] = ()) -> list[Utterance]:
    """The warnings come first, so that an answer is never heard without them."""
    result = Utterance(getattr(prompts.ask, answer), "end" if answer == "none" else answer)
    warnings = [prompts.ask.forced] if forced else []
    warnings += [prompts.doubts.get(d.code, prompts.doubts["other"]) for d in doubts if d.code != "forced"]
    if answer == "none" or not warnings:
        return [result]
    return [Utterance(" ".join(dict.fromkeys(warnings)), "trouble"), result]
