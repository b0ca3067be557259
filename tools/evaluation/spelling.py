"""Spelling by scanning, in a closed loop on real blinks.

    python -m tools.evaluation.spelling FOLDER

FOLDER is that of tools.evaluation.blinks. Each model is trained on the first file of a pair. The person is made
of the second: ordinary blinks, and the next long one whenever the wanted item has been said. They undo every
wrong letter. Each word takes the time that espeak-ng needs to say it.
"""

import argparse
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from edge.events import Event
from edge.model import Model
from edge.monitor import Monitor
from edge.scanning import Choice, Item, Offer, Spelled, choose
from edge.speech import Utterance, Voice, load_prompts
from edge.speech.sounds import duration_s, write_speech
from firmware_bridge.arrays import Floats
from firmware_bridge.recordings import read_recording
from tools.evaluation.trial_player import TrialPlayer
from trainer import train

TEXT = "MY LEFT FOOT IS COLD PLEASE FIX THE BLANKET"
REACTION_S = 0.3  # from the end of the word to the start of the clip, which itself begins with open eyes
PROMPTS = load_prompts()

_FADE_S = 0.1


@cache
def spoken_s(text: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        write_speech(path := Path(folder) / "word.wav", text, PROMPTS.voice, PROMPTS.words_per_minute)
        return duration_s(path)


class TimedVoice:
    """Stands in for a ``Voice``, and is busy on the clock of the samples."""

    prompts = PROMPTS

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self.done_t = 0.0

    @property
    def busy(self) -> bool:
        return self._monitor.t < self.done_t

    def say(self, *utterances: Utterance) -> None:
        self.done_t = max(self.done_t, self._monitor.t) + sum(spoken_s(each.text) for each in utterances)

    def hush(self) -> None:
        self.done_t = 0.0

    def take_failure(self) -> str:
        return ""


class BlinkPlayer(TrialPlayer):
    """The clips are centred already, and matching their ends would turn hum into steps. One that is cut short fades."""

    def _begin(self, clip: Floats) -> None:
        tail = self._piece[: round(_FADE_S * self.info.rate_hz)]
        self._piece = clip.copy()
        self._piece[: len(tail)] += np.linspace(1, 0, len(tail))[:, None] * (tail - clip[: len(tail)])


def wanted(text: str, so_far: str, items: Sequence[str]) -> str:
    """The item of this list that leads from ``so_far`` towards ``text``."""
    words = PROMPTS.choose
    if so_far == text:
        goal = words.finished
    elif not text.startswith(so_far):
        goal = words.undo
    else:
        goal = text[len(so_far)].strip() or words.space
    rows = [row for row, letters in words.rows.items() if goal in letters.split()]
    return next((item for item in (goal, *rows) if item in items), words.back)


class Result(NamedTuple):
    choice: Choice
    n_corrections: int


def spell(model: Model, player: TrialPlayer, text: str) -> Result:
    monitor = Monitor(model, player)
    voice = TimedVoice(monitor)
    movement = model.classes[1 - (model.idle or 0)]
    so_far = ""
    n_corrections = 0
    blink_t = None
    event = Event(0.0)
    for event in choose(monitor, [Item(PROMPTS.choose.spell)], cast(Voice, voice)):
        if isinstance(event, Offer) and event.item == wanted(text, so_far, event.items):
            blink_t = voice.done_t + REACTION_S
        elif isinstance(event, Spelled):
            n_corrections += len(event.text) < len(so_far)
            so_far = event.text
        if blink_t is not None and monitor.t >= blink_t:
            player.do(movement)
            blink_t = None
    assert isinstance(event, Choice)
    return Result(event, n_corrections)


def person_of(first: Path) -> tuple[Model, TrialPlayer]:
    model = train([first], "rest=short,blink=long", method="movement")
    later = read_recording(first.with_name(first.name.replace("-1_", "-2_"))).pick(model.electrodes)
    clips = {
        name: [
            later.samples[start : start + length] for start, length, label in later.markers if label == marker
        ]
        for name, marker in (("rest", "short"), ("blink", "long"))
    }
    return model, BlinkPlayer(model, clips)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    for first in sorted(parser.parse_args().folder.glob("*-1_raw.fif")):
        choice, n_corrections = spell(*person_of(first), TEXT)
        right = [made for made, meant in zip(choice.text, TEXT, strict=False) if made == meant]
        n_letters = len(right) - right.count(" ")
        print(
            f"{first.name[:2]}: {60 * n_letters / choice.seconds:.1f} right letters a minute "
            f"({60 * len(right) / choice.seconds:.1f} with spaces), {n_corrections} undone, "
            f"{choice.reason}: {choice.text}"
        )


if __name__ == "__main__":
    main()
