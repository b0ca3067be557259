"""Electrode names: one spelling for each position, however a file or a user writes it."""

import re
from collections.abc import Sequence

from firmware_bridge.errors import InputError

UNUSED = "-"  # in place of a name, for an input without an electrode
MAX_INPUTS = 1024

_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_POSITION = re.compile(r"(N|FP|AF|F|FT|FC|T|C|TP|CP|P|PO|O|I|A|M)(Z|[1-9]|10)")
_ROWS = {"N": 5, "FP": 4, "AF": 3, "F": 2, "FC": 1, "C": 0, "CP": -1, "P": -2, "PO": -3, "O": -4, "I": -5}
_ROWS |= {"FT": 1, "T": 0, "TP": -1}
_PREFIX = re.compile(r"^EEG[\s:_.-]*(?=\S)", re.IGNORECASE)
_REFERENCE = re.compile(r"[\s:_-]+(REF|LE|AVG|A1|A2|M1|M2)$", re.IGNORECASE)


def canonical(name: str) -> str:
    """The usual spelling of a 10-10 position (``EEG Fc3.-Ref`` is ``FC3``); other names are only trimmed."""
    trimmed = name.strip().rstrip(". ")
    bare = _REFERENCE.sub("", _PREFIX.sub("", trimmed)).strip(". ").upper()
    bare = _OLD_NAMES.get(bare, bare)
    if _POSITION.fullmatch(bare):
        return bare.replace("FP", "Fp").replace("Z", "z")
    return trimmed


def is_position(name: str) -> bool:
    """Whether the name says where on the head the electrode sits."""
    return bool(_POSITION.fullmatch(canonical(name).upper()))


def is_central(name: str) -> bool:
    """Whether the electrode is in the FC, C or CP row, over the motor cortex."""
    return bool(re.fullmatch(r"(FC|C|CP)[z1-6]", canonical(name)))


def grid_place(name: str) -> tuple[int, int] | None:
    """Steps of the 10-10 grid from the crown: forwards, and to the right. None for the ears and other names."""
    match = _POSITION.fullmatch(canonical(name).upper())
    if not match or match[1] not in _ROWS:
        return None
    number = int(match[2].replace("Z", "0"))
    return _ROWS[match[1]], (number + 1) // 2 * (-1) ** number


def match_key(name: str) -> str:
    """Equal for two names of the same electrode."""
    return canonical(name).casefold()


def parse_names(text: str) -> tuple[str, ...]:
    """Split ``C3,Cz,C4``. An empty place or ``-`` is an unused input and comes back as ``-``."""
    names = tuple(canonical(part) or "-" for part in text.split(","))
    keys = [match_key(name) for name in names if name != "-"]
    if not keys:
        raise InputError(f"No electrode is named in {text!r}. Write them like C3,Cz,C4.")
    for name in names:
        if keys.count(match_key(name)) > 1:
            raise InputError(f"The electrode {name} is named twice in {text!r}. Name each one once.")
    return names


def find_electrodes(wanted: Sequence[str], available: Sequence[str], where: str, fix: str) -> list[int]:
    """The index in ``available`` of each wanted electrode. ``where`` and ``fix`` word the error."""
    index = {match_key(name): i for i, name in reversed(list(enumerate(available)))}
    missing = [name for name in wanted if match_key(name) not in index]
    if missing:
        present = ", ".join(name for name in available if name != "-") or "none"
        raise InputError(f"{where} has no electrode {', '.join(missing)} (it has: {present}). {fix}")
    return [index[match_key(name)] for name in wanted]


def wiring_of(electrodes: Sequence[str], inputs: Sequence[int]) -> tuple[str, ...]:
    """The electrode on each input up to the last one in use, as ``--channels`` lists them."""
    on_input = dict(zip(inputs, electrodes, strict=False))
    return tuple(on_input.get(number, UNUSED) for number in range(1, max(inputs, default=0) + 1))


def is_wiring(electrodes: Sequence[str], inputs: Sequence[int]) -> bool:
    """Whether ``inputs`` gives each electrode an input of its own, counted from 1."""
    return len(set(inputs)) == len(inputs) == len(electrodes) and all(1 <= n <= MAX_INPUTS for n in inputs)


def describe_wiring(channels: Sequence[str]) -> str:
    """``C3,-,C4`` in words: ``C3 on input 1, C4 on input 3``."""
    return ", ".join(f"{name} on input {number}" for number, name in enumerate(channels, 1) if name != UNUSED)
