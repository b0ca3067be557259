"""The file of everything that is spoken or on the page. ``prompts.toml`` beside this module is the English one."""

import re
import tomllib
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from firmware_bridge.errors import InputError
from firmware_bridge.files import StrPath

ENGLISH = Path(__file__).with_name("prompts.toml")

_MAX_BYTES = 1 << 18
# These must be in a translation. Elsewhere English fills in what a later release has added.
_NEVER_FILLED = "voice", "words_per_minute", "cues", "tasks"
_BLANK = re.compile(r"\{([^{}]*)\}")

Text = Annotated[str, Meta(pattern=r"\S", max_length=400)]
Paragraph = Annotated[str, Meta(pattern=r"\S", max_length=2000)]
Cue = Annotated[str, Meta(pattern=r"\S", max_length=24)]  # must be over early in its turn
TaskName = Annotated[str, Meta(pattern=r"\A\w[\w-]{0,23}\Z")]
Texts = Annotated[tuple[Annotated[str, Meta(pattern=r"\S", max_length=200)], ...], Meta(min_length=1)]


class _Table(Struct, frozen=True, forbid_unknown_fields=True):
    """A key that is not known is refused, since it is a misspelt one."""


class Cues(_Table, frozen=True):
    yes: Cue
    no: Cue
    answer: Cue
    opposite: Cue
    rest: Cue
    stop: Cue


class AskPrompts(_Table, frozen=True):
    question: Text
    asked_aloud: Text
    known: Text
    one_task: Text
    two_tasks: Text
    movement: Text
    other_movement: Text
    repeat: Text
    yes: Text
    no: Text
    none: Text
    forced: Text


class RecordPrompts(_Table, frozen=True):
    welcome: Text
    task: Text
    rest: Text
    run: Text
    pause: Text
    repeat: Text
    free_rest: Text
    done: Text
    stopped: Text
    paused: Text
    resumed: Text
    welcome_movement: Text
    movement: Text
    movement_rest: Text


class SwitchPrompts(_Table, frozen=True):
    press: Text


class PracticePrompts(_Table, frozen=True):
    welcome: Text
    two_tasks: Text
    score: Text
    no_score: Text


class ChoosePrompts(_Table, frozen=True):
    imagine: Text
    move: Text
    back: Cue
    confirm: Text
    chosen: Text
    nothing: Text
    call: Text
    menu: Paragraph
    spell: Cue
    rows: Annotated[dict[Cue, Text], Meta(min_length=1)]
    space: Cue
    undo: Cue
    finished: Cue
    so_far: Text
    empty: Text


class Task(_Table, frozen=True):
    cue: Cue
    imagine: Text


class Movement(_Table, frozen=True):
    cue: Cue
    do: Text


class Questions(_Table, frozen=True):
    other_task: Text
    everyday: Texts
    known_yes: Texts
    known_no: Texts


class Prompts(_Table, frozen=True):
    """The prompts of one language. ``untranslated`` names the keys that fell back to English."""

    voice: Annotated[str, Meta(pattern=r"\A[A-Za-z][\w+-]{0,40}\Z")]
    words_per_minute: Annotated[int, Meta(ge=80, le=300)]
    cues: Cues
    ask: AskPrompts
    doubts: dict[str, Text]
    record: RecordPrompts
    switch: SwitchPrompts
    tasks: dict[TaskName, Task]
    movements: dict[TaskName, Movement]
    questions: Questions
    practice: PracticePrompts
    choose: ChoosePrompts
    page: dict[str, Paragraph]
    untranslated: tuple[str, ...] = ()

    def task_name(self, name: str) -> str | None:
        """The file's own spelling of a task, if it has it."""
        return next((key for key in self.tasks if key.casefold() == name.strip().casefold()), None)

    def movement_name(self, name: str) -> str | None:
        """The file's own spelling of a task that is really done, if it has it."""
        return next((key for key in self.movements if key.casefold() == name.strip().casefold()), None)

    def movement(self, name: str) -> Movement:
        """What to do for a movement model's class."""
        key = self.movement_name(name)
        return self.movements[key] if key else Movement(f"{name}.", fill(self.ask.other_movement, name=name))

    def imagine(self, name: str) -> str:
        """What to imagine for a model's class."""
        key = self.task_name(name)
        return self.tasks[key].imagine if key else fill(self.questions.other_task, name=name)


def fill(template: str, **values: object) -> str:
    """Put ``values`` in place of the words in braces. Braces inside a value stay as they are."""
    return _BLANK.sub(lambda blank: str(values[blank[1]]), template)


def load_prompts(path: StrPath | None = None) -> Prompts:
    """The prompts in ``path``, checked against the English ones, which are the default."""
    english = _read(ENGLISH)
    if path is None:
        return msgspec.convert(english, Prompts)
    given = _read(Path(path))
    given["untranslated"] = _fill_in(given, english)
    try:
        prompts = msgspec.convert(given, Prompts)
    except msgspec.ValidationError as error:
        raise _unusable(path, str(error).replace("`$.", "`")) from error
    if fault := next(chain(_wrong_blanks(given, english), _ambiguities(prompts)), None):
        raise _unusable(path, fault)
    return prompts


def _read(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
        if len(content) > _MAX_BYTES:
            raise _unusable(path, "it is far too long")
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        return tomllib.loads(content.decode(encoding))
    except OSError as error:
        raise InputError(f"Cannot read the prompts {path}: {error.strerror}. Check the name.") from error
    except UnicodeDecodeError as error:
        raise _unusable(path, "it is not saved as UTF-8") from error
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise _unusable(path, str(error)) from error


def _fill_in(given: dict[str, Any], english: dict[str, Any]) -> list[str]:
    """Put English where ``given`` has nothing, and return those keys."""
    filled = []
    for name, table in english.items():
        if name not in _NEVER_FILLED and isinstance(given.setdefault(name, {}), dict):
            filled += [f"{name}.{key}" for key in table if key not in given[name]]
            given[name] = table | given[name]
    return filled


def _wrong_blanks(given: dict[str, Any], english: dict[str, Any]) -> Iterator[str]:
    for name, table in english.items():
        if name in _NEVER_FILLED:
            continue
        for key, original in table.items():
            if not isinstance(original, str):
                continue
            needed = set(_BLANK.findall(original))
            if set(_BLANK.findall(given[name][key])) != needed:
                blanks = " and ".join(f"{{{blank}}}" for blank in sorted(needed)) or "no word in braces"
                yield f"`{name}.{key}` must hold {blanks}"


def _ambiguities(prompts: Prompts) -> Iterator[str]:
    cues, names = prompts.cues, [name.casefold() for name in prompts.tasks]
    for heard_together in (
        [cues.yes, cues.no, cues.stop],
        [cues.answer, cues.opposite, cues.stop],
        [cues.rest, cues.stop, *(task.cue for task in prompts.tasks.values())],
        [cues.rest, cues.stop, *(movement.cue for movement in prompts.movements.values())],
        [prompts.ask.yes, prompts.ask.no, prompts.ask.none],
        [*dict.fromkeys(prompts.questions.known_yes), *dict.fromkeys(prompts.questions.known_no)],
    ):
        spoken = [text.strip(" .!").casefold() for text in heard_together]
        if twice := [text for text in spoken if spoken.count(text) > 1]:
            yield f"{twice[0]!r} stands for two different things"
    if "rest" in names or prompts.movement_name("rest") or len(set(names)) < len(names):
        yield "each task needs a name of its own, other than rest"


def _unusable(path: StrPath, cause: str) -> InputError:
    return InputError(f"Cannot use the prompts {path}: {cause}. Compare it with {ENGLISH}")
