"""What the page shows, kept up to date from the events of an ``Asker``."""

import time
from typing import Any

from edge.events import Event, Quality, SourceEvent
from edge.questions import Asked, Asker, Reply, Round, Turn, TurnEnd
from edge.questions.wording import FORCED, remarks

_SHOWN_ENTRIES = 100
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
        self._reply: Reply | None = None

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
                self._update(
                    step=f"Round {event.round} of at most {self._asker.plan.max_rounds}", cue=event.cue
                )
            case TurnEnd():
                self._update(cue=None)
            case Round(counted=True):
                self._update(done=event.round)
            case Round():
                self._update(step=f"Round {event.round} was disturbed and will be repeated")
            case Reply():
                self._reply = event
                self._progress = None

    def state(self) -> dict[str, Any]:
        asker = self._asker
        progress = self._progress
        reply = self._reply
        busy = asker.busy or progress is not None
        return {
            "notices": self._notices(),
            "signal": self._signal(),
            "busy": busy,
            "progress": progress,
            "result": {"reply": reply, "remarks": remarks(reply)} if reply and not busy else None,
            "reliability": asker.reliability(),
            "everyday": asker.prompts.questions.everyday,
            "history": asker.entries()[::-1][:_SHOWN_ENTRIES],
        }

    def _update(self, **changes: object) -> None:
        self._progress = self._progress and self._progress | changes

    def _notices(self) -> list[str]:
        asker = self._asker
        notices = {
            self._banner: True,
            FORCED: asker.forced,
            "A recording is being replayed. These are not a person's answers.": asker.replay
            and not self._banner,
            "Sound is off: the person hears nothing.": asker.voice is None and not self._banner,
            "There are only tones. Read each question aloud.": asker.voice and asker.voice.no_speech,
            asker.unsaved: True,
        }
        return [text for text, applies in notices.items() if text and applies]

    def _signal(self) -> dict[str, Any]:
        quality, fault = self._quality, self._fault
        if fault:
            return {"level": "lost", "message": fault.message, "electrodes": {}}
        if quality is None:
            return {"level": "waiting", "message": "", "electrodes": {}}
        level, message = "good" if quality.ok else "bad", quality.message
        if quality.ok and time.monotonic() < self._gap_until_s:
            level, message = "bad", "Samples were lost. Bring the headset closer to its receiver."
        return {"level": level, "message": message, "electrodes": quality.electrodes}
