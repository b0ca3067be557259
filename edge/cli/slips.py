"""Common slips on the command line, and what was meant."""

import difflib
import os
from collections.abc import Collection, Sequence
from itertools import takewhile

from firmware_bridge.electrodes import UNUSED, is_position

_LIST_FLAGS = "--channels", "--file-channels", "--electrodes"
_OTHER_WORDS = {
    "calibrate": "record",
    "calibration": "record",
    "contact": "check",
    "impedance": "check",
    "devices": "ports",
    "list": "ports",
    "info": "inspect",
    "show": "inspect",
    "fit": "train",
    "test": "evaluate",
    "question": "ask",
    "spell": "choose",
    "page": "station",
    "serve": "station",
    "start": "station",
}


def meant_command(typed: str, commands: Collection[str]) -> str | None:
    """What to write after ``muswitch`` in place of a command that does not exist."""
    word = typed.casefold()
    if word in ("help", "version"):
        return f"--{word}"
    if _OTHER_WORDS.get(word) in commands:
        return _OTHER_WORDS[word]
    return next(iter(difflib.get_close_matches(word, commands, n=1)), None)


def split_list(arguments: Sequence[str]) -> str | None:
    """The error for electrodes that the shell has split at spaces, so that a flag would get only the first."""
    words = [part for word in arguments for part in (word.split("=", 1) if word.startswith("--") else [word])]
    for place, flag in enumerate(words[:-1]):
        if flag in _LIST_FLAGS and (strays := list(takewhile(_is_stray_name, words[place + 2 :]))):
            names = ",".join(filter(None, (word.strip(",") for word in [words[place + 1], *strays])))
            return f"The electrodes after {flag} are split by spaces. Write them as one word: {flag} {names}"
    return None


def unsplit_flags(option: str) -> str | None:
    """The error for an unknown option that is several words in one, as from a variable in zsh."""
    if " " not in option:
        return None
    return (
        f"{option!r} came as one word. Leave out the quotes. If it is from a variable, write the flags out, "
        "since zsh does not split a variable into words."
    )


def _is_stray_name(word: str) -> bool:
    names = word.strip(",").split(",")
    return all(name in ("", UNUSED) or is_position(name) for name in names) and not os.path.lexists(word)
