"""Presses and answers, said aloud."""

import os

from edge.events import Answer, Event, Press
from edge.outputs.output import Output, Request
from edge.speech import Utterance, Voice, load_prompts
from edge.speech.script import CALL, announce, call_words
from edge.speech.speakers import SPEAKER_VARIABLE, find_speaker
from firmware_bridge.errors import InputError, RunError

_LAST_WORDS_S = 1.5


class Speech(Output):
    """Says ``words[0]`` for the first button, and so on."""

    wants = Press, Answer
    answer_s = 15.0  # with its doubts

    def __init__(self, voice: Voice, words: list[str]) -> None:
        self._voice = voice
        self._words = words
        voice.prepare(*(self._word(button, "") for button in range(1, max(len(words), 1) + 1)))

    def send(self, event: Event) -> None:
        self._voice.hush()  # words that queued up would be heard long after they were meant
        if isinstance(event, Press) and event.label == CALL and not self._words:
            self._voice.say(*call_words(self._voice.prompts))
        elif isinstance(event, Press):
            self._voice.say(self._word(event.button, event.label))
        elif isinstance(event, Answer):
            forced = getattr(event, "forced", False)
            self._voice.say(
                *announce(self._voice.prompts, event.answer, forced, getattr(event, "doubts", ()))
            )

    def tend(self) -> float | None:
        busy = self._voice.busy
        if failure := self._voice.take_failure():
            raise RunError(failure)
        return 0.2 if busy else None

    def close(self) -> None:
        self._voice.wait(_LAST_WORDS_S)
        self._voice.close()

    def _word(self, button: int, label: str) -> Utterance:
        prompts, tones = self._voice.prompts, "high" if button == 1 else "low"
        if button <= len(self._words):
            return Utterance(self._words[button - 1], tones)
        if button == 1:
            return Utterance(prompts.switch.press, tones)
        task = prompts.task_name(label)
        return Utterance(prompts.tasks[task].cue if task else label, tones)


def connect(request: Request) -> Output:
    words, settings = request.split("prompts", "speaker")
    prompts = load_prompts(settings.get("prompts"))
    speaker = settings.get("speaker") or os.environ.get(SPEAKER_VARIABLE)
    if speaker:
        find_speaker(speaker)
    try:
        return Speech(Voice(prompts, speaker), words)
    except InputError as error:
        raise request.error(
            "no sound can be played. Connect a loudspeaker, and install alsa-utils"
        ) from error
