"""Utterances that calibration, questions and the speech output share."""

from edge.speech.prompts import Prompts
from edge.speech.voice import Utterance


def stop_cue(prompts: Prompts) -> Utterance:
    return Utterance(prompts.cues.stop, "stop")


def announce(prompts: Prompts, answer: str, forced: bool) -> list[Utterance]:
    """The warning comes first, so that a forced answer is never heard without it."""
    result = Utterance(getattr(prompts.ask, answer), "end" if answer == "none" else answer)
    return [Utterance(prompts.ask.forced, "trouble"), result] if forced and answer != "none" else [result]
