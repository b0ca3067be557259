"""One choice by scanning: the way through a menu, and spelling by rows."""

import threading
from collections.abc import Callable, Iterator, Sequence

from edge.events import Doubt, Event
from edge.model import Model
from edge.monitor import Monitor
from edge.questions.doubts import equipment_doubts
from edge.scanning.events import Choice, Spelled
from edge.scanning.lists import Lists, Over, Steps
from edge.scanning.menu import Item, parse_menu
from edge.speech import Prompts, Utterance, Voice, load_prompts
from edge.speech.prompts import fill
from edge.speech.script import warnings
from edge.switch.self_paced import Switch
from edge.switch.suitability import ask_instead, distrust
from firmware_bridge.errors import InputError

STEP_LIMITS_S = 1.0, 30.0

_RECOVERY_S = 2.0  # after imagery, for the rhythm to come back
_RARE_FALSE_PER_MIN = 0.5


def usual_step_s(model: Model) -> float:
    """How long an item is offered: the time that this person took in a trial."""
    return model.trial_s[1] if model.method == "movement" else model.trial_s[1] + _RECOVERY_S


def choose(
    monitor: Monitor,
    menu: Sequence[Item] | None = None,
    voice: Voice | None = None,
    *,
    prompts: Prompts | None = None,
    step_s: float | None = None,
    confirm: bool | None = None,
    force: bool = False,
    stop: threading.Event | None = None,
    note: Callable[[str], None] = lambda text: None,
) -> Iterator[Event]:
    """Offer ``menu`` until an item is chosen. Iterate over the monitor's events and those of scanning.

    The last is always a ``Choice``.

    Args:
        monitor: The live loop. It is given a switch if it has none.
        menu: From ``parse_menu``. By default the one in the prompts.
        voice: Says the items. Without one nothing is spoken.
        prompts: The words to use. By default the voice's, or the English ones.
        step_s: How long each item is offered. By default ``usual_step_s``.
        confirm: Whether a chosen item needs a second press. By default it does with imagery, whose false
            presses are common.
        force: Use a model without shown control, and mark the choice as forced.
        stop: Setting it ends the choice early.
        note: Called with whatever went wrong.
    """
    model = monitor.model
    forced = check_switch(model, force)
    if step_s is not None and not STEP_LIMITS_S[0] <= step_s <= STEP_LIMITS_S[1]:
        raise InputError("A step of {:g} s cannot be used. Give {:g} to {:g}.".format(step_s, *STEP_LIMITS_S))
    monitor.switch = monitor.switch or Switch(model)
    prompts = prompts or (voice.prompts if voice else load_prompts())
    lists = Lists(monitor, voice, step_s or usual_step_s(model), stop or threading.Event(), note)
    course = _Course(lists, prompts, model.method != "movement" if confirm is None else confirm)
    return course.play(menu or parse_menu(prompts.choose.menu), forced)


def check_switch(model: Model, force: bool) -> bool:
    """Whether presses have to be marked as forced. Refuses such a model unless ``force``."""
    if (reason := distrust(model)) and model.idle is None:
        raise InputError(reason)
    if reason and not force:
        raise InputError(f"{reason} To go on anyway, add --force: every choice is then marked as forced.")
    return bool(reason)


def press_doubt(model: Model) -> str | None:
    """Why something that this model's presses picked may not have been meant."""
    figures = model.switch.held_out if model.switch else None
    if figures is None:
        return "This switch was adjusted or never tested, so its rate of false presses is unknown."
    if (figures.false_per_min or 0.0) > _RARE_FALSE_PER_MIN:
        return f"This switch pressed by itself {figures.false_per_min:.1f} times a minute when it was tested."
    if ask_instead(figures):
        return f"This switch caught only {figures.hits} of {figures.attempts} attempts when it was tested."
    return None


class _Course:
    """The way through a menu, and spelling."""

    def __init__(self, lists: Lists, prompts: Prompts, confirm: bool) -> None:
        self._lists = lists
        self._prompts = prompts
        self._words = prompts.choose
        self._confirm = confirm
        self._text = ""

    def play(self, menu: Sequence[Item], forced: bool) -> Iterator[Event]:
        monitor, voice = self._lists.monitor, self._lists.voice
        start_t = monitor.t
        path: tuple[str, ...] = ()
        try:
            self._lists.say(self._instruction(monitor.model))
            path = yield from self._descend(menu, ())
            reason = "chosen" if path else "idle"
        except Over as over:
            (reason,) = over.args
        text = self._text.strip() or (path[-1] if path else "")
        doubts = equipment_doubts(monitor, forced)
        if not forced and (unreliable := press_doubt(monitor.model)):
            doubts.append(Doubt("switch", unreliable))
        if voice:
            voice.hush()
            voice.say(*self._result(text, reason, forced, doubts))
        yield Choice(monitor.t, text, path, reason, monitor.t - start_t, forced, tuple(doubts))

    def _instruction(self, model: Model) -> str:
        name = next(name for k, name in enumerate(model.classes) if k != model.idle)
        if model.method != "movement":
            return fill(self._words.imagine, task=self._prompts.imagine(name))
        return fill(self._words.move, movement=self._prompts.movement(name).do)

    def _result(self, text: str, reason: str, forced: bool, doubts: Sequence[Doubt]) -> list[Utterance]:
        if not text:
            return [Utterance(self._words.nothing, "end")]
        said = (
            fill(self._words.chosen, item=text) if reason == "chosen" else fill(self._words.so_far, text=text)
        )
        return [*warnings(self._prompts, forced, doubts), Utterance(said, "yes")]

    def _descend(self, items: Sequence[Item], path: tuple[str, ...]) -> Steps[tuple[str, ...]]:
        """The path to the item chosen, or nothing if the person went back or let the list pass."""
        labels = [item.label for item in items] + ([self._words.back] if path else [])
        while True:
            # A menu that is only the alphabet needs no press to open it.
            only_spelling = not path and len(items) == 1 and self._is_spelling(items[0])
            index = 0 if only_spelling else (yield from self._lists.scan(labels, path))
            if index is None or index == len(items):
                return ()
            item = items[index]
            inner = (*path, item.label)
            if item.items:
                if chosen := (yield from self._descend(item.items, inner)):
                    return chosen
            elif self._is_spelling(item):
                if (yield from self._spell(inner)):
                    return inner
                if only_spelling:
                    return ()
            elif (yield from self._is_meant(item.label, path)):
                return inner

    def _is_spelling(self, item: Item) -> bool:
        return not item.items and item.label.casefold() == self._words.spell.casefold()

    def _is_meant(self, label: str, path: tuple[str, ...]) -> Steps[bool]:
        if not self._confirm:
            return True
        question = fill(self._words.confirm, item=label.rstrip("."))
        return (yield from self._lists.scan([label], path, question)) is not None

    def _spell(self, path: tuple[str, ...]) -> Steps[bool]:
        """Whether a text was finished. Each letter is said back, so that the person knows when to undo."""
        words = self._words
        labels = [*words.rows, words.space, words.undo, words.finished]
        while (index := (yield from self._lists.scan(labels, path))) is not None:
            label = labels[index]
            if label in words.rows:
                letters = words.rows[label].split()
                index = yield from self._lists.scan([*letters, words.back], (*path, label), passes=2)
                if index is None or index == len(letters):
                    continue
                self._text += letters[index]
                echo = letters[index]
            elif label == words.finished:
                if (yield from self._is_meant(label, path)):
                    return bool(self._text.strip())
                continue
            else:
                self._text = self._text[:-1] if label == words.undo else f"{self._text.rstrip()} ".lstrip()
                last_word = self._text.strip().rpartition(" ")[2].lower()
                echo = fill(words.so_far, text=last_word) if last_word else words.empty
            yield Spelled(self._lists.monitor.t, self._text)
            self._lists.say(echo)
        if self._text.strip():  # what took minutes to spell is shown, although it is unfinished
            raise Over("idle")
        return False
