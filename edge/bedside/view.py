"""What the page shows, kept up to date from the events of an ``Asker``."""

import time
from collections.abc import Mapping
from typing import Any

from edge.events import Event, Quality, SourceEvent
from edge.questions import Asked, Asker, Reply, Round, Turn, TurnEnd
from edge.questions.wording import remarks
from edge.speech import Voice

STALLED_S = 3.0  # without a turn of the live loop, whose turns take 0.1 s
SHOWN_ENTRIES = 100
ANSWER_SHOWN_S = 1800.0  # after that it is only in the history

_GAP_SHOWN_S = 5.0


class View:
    """``follow`` runs on the polling thread and ``state`` on the server's, so parts are replaced whole."""

    def __init__(self, asker: Asker, banner: str) -> None:
        self._asker = asker
        self._banner = banner
        self._quality: Quality | None = None
        self._fault: SourceEvent | None = None
        self._gap_until_s = 0.0
        self._progress: dict[str, Any] | None = None
        self._reply: tuple[Reply, float] | None = None

    def follow(self, event: Event) -> None:
        match event:
            case Quality():
                self._quality = event
            case SourceEvent(state="gap"):
                self._gap_until_s = time.monotonic() + _GAP_SHOWN_S
            case SourceEvent():
                self._fault = None if event.state == "streaming" else event
            case Asked():
                self._reply = None
                self._progress = {"asked": event, "done": 0, "step": "Reading the question"}
            case Turn():
                step = f"Round {event.round} of at most {self._asker.plan.max_rounds}"
                self._update(step=step, cue=event.cue, repeating=False)
            case TurnEnd():
                self._update(cue=None)
            case Round(counted=True):
                self._update(done=event.round)
            case Round():
                self._update(step=f"Round {event.round} was disturbed and will be repeated", repeating=True)
            case Reply():
                self._reply = event, time.time()  # the wall clock goes on while a laptop sleeps
                self._progress = None

    def state(self) -> dict[str, Any]:
        asker = self._asker
        question = self.question()
        is_stalled = time.monotonic() - asker.polled_s > STALLED_S
        return {
            "notices": self._notices(),
            "signal": signal_state("stalled") if is_stalled else self.signal(),
            "busy": asker.busy or question["progress"] is not None,
            **question,
            "reliability": asker.reliability(),
            "everyday": asker.prompts.questions.everyday,
            "history": asker.entries()[::-1][:SHOWN_ENTRIES],
        }

    def question(self) -> dict[str, Any]:
        """The ``progress`` of the question under way, or else the ``result`` of the last."""
        progress = self._progress
        result = None
        if (last := self._reply) and not (progress or self._asker.busy):
            reply, answered_s = last
            if (age_s := abs(time.time() - answered_s)) < ANSWER_SHOWN_S:
                result = {"reply": reply, "remarks": remarks(reply), "age_s": round(age_s)}
        return {"progress": progress, "result": result}

    def signal(self) -> dict[str, Any]:
        """As the live loop last reported it."""
        quality = self._quality
        fault = self._fault
        if fault:
            return signal_state("lost", fault.message)
        if quality is None:
            return signal_state("waiting")
        if quality.ok and time.monotonic() < self._gap_until_s:
            return signal_state("bad", self._asker.prompts.page["advice_gap"], quality.electrodes)
        return signal_state("good" if quality.ok else "bad", quality.message, quality.electrodes)

    def _update(self, **changes: object) -> None:
        self._progress = self._progress and self._progress | changes

    def _notices(self) -> list[str]:
        asker = self._asker
        words = self._asker.prompts.page
        notices = [self._banner, *standing_doubts(asker), asker.unsaved]
        return [*filter(None, notices), *sound_notices(asker.voice, asker.replay, self._banner, words)]


def signal_state(
    level: str, message: str = "", electrodes: Mapping[str, str] | None = None
) -> dict[str, Any]:
    return {"level": level, "message": message, "electrodes": electrodes or {}}


def standing_doubts(asker: Asker) -> list[str]:
    """What the next answer will be doubted for, in the page's words. Reliability has a place of its own."""
    words = asker.prompts.page
    doubts = [doubt for doubt in asker.doubts() if f"level_{doubt.code}" not in words]
    return [words.get(f"doubt_{doubt.code}", doubt.message) for doubt in doubts]


def sound_notices(voice: Voice | None, replay: bool, banner: str, words: Mapping[str, str]) -> list[str]:
    """A banner already says what kind of show this is, so under one a replay and silence go unmentioned."""
    applies = {
        "notice_replay": replay and not banner,
        "notice_silent": voice is None and not banner,
        "notice_tones": voice is not None and voice.no_speech,
    }
    return [words[key] for key, is_so in applies.items() if is_so]
