"""Electrode names: one spelling for each position, however a file or a user writes it."""

import math
import re
from collections.abc import Sequence

from firmware_bridge.errors import InputError

UNUSED = "-"  # in place of a name, for an input without an electrode
MAX_INPUTS = 1024

_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_POSITION = re.compile(r"(N|FP|AF|F|FT|FC|T|C|TP|CP|P|PO|O|I|A|M)(Z|[1-9]|10)")
_ROWS = {"N": 5, "FP": 4, "AF": 3, "F": 2, "FC": 1, "C": 0, "CP": -1, "P": -2, "PO": -3, "O": -4, "I": -5}
_ROWS |= {"FT": 1, "T": 0, "TP": -1}
_RING = 4  # the columns 7 and 8, and the rows Fp and O, lie four tenths from the crown
_SEPARATORS = re.compile(r"[\s;/|\uff0c\u3001]+")  # what people put in place of a comma
_NUMBERED = re.compile(r"(ch|chan|channel|eeg|exg|exg channel)[\s_-]*\d+|[hv]?e[omck]g\w*", re.IGNORECASE)
_TEN_FIVE = re.compile(
    r"[NAFCTPOI]{1,3}p?(z|[1-9]|10)h|(AFp|AFF|FFC|FFT|FCC|FTT|CCP|TTP|CPP|TPP|PPO|POO|OI)(z|\d0?)",
    re.IGNORECASE,
)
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


def scalp_position(name: str) -> tuple[float, float] | None:
    """x to the right and y to the nose, with the ring through ears and nose at 1. None if not known."""
    if not (place := grid_place(name)):
        return None
    row, column = place
    if abs(row) >= _RING:  # these rows run along a ring themselves
        angle = math.radians(18 * column)
        return abs(row) / 5 * math.sin(angle), row / 5 * math.cos(angle)
    angle = math.radians(18 * row)
    if abs(column) > _RING:
        return math.copysign(math.cos(angle), column), math.sin(angle)
    bend = (column / _RING) ** 2
    return column / 5 * math.cos(angle), (1 - bend) * row / 5 + bend * _RING / 5 * math.sin(angle)


def match_key(name: str) -> str:
    """Equal for two names of the same electrode."""
    return canonical(name).casefold()


def parse_names(text: str) -> tuple[str, ...]:
    """Split ``C3,Cz,C4``. An empty place or ``-`` is an unused input and comes back as ``-``.

    Spaces or semicolons between positions do for commas. Other names may hold spaces, as ``Channel 1`` does.
    """
    parts = [name for part in text.split(",") for name in _names_in(part, alone="," not in text)]
    names = tuple(canonical(part) or UNUSED for part in parts)
    keys = [match_key(name) for name in names if name != "-"]
    if not keys:
        raise InputError(f"No electrode is named in {text!r}. Write them like C3,Cz,C4.")
    for name in names:
        if keys.count(match_key(name)) > 1:
            raise InputError(f"The electrode {name} is named twice in {text!r}. Name each one once.")
    return names


def _names_in(part: str, alone: bool) -> list[str]:
    words = _SEPARATORS.split(part.strip())
    is_bipolar = UNUSED in words and not alone  # as in "Fp1 - F7,F7 - T7"
    n_names = sum(
        bool(word == UNUSED or _meant_position(word) or _NUMBERED.fullmatch(word)) for word in words
    )
    has_reference = len(words) == 2 and is_position(part)  # as in "C3 A2"
    return list(filter(None, words)) if n_names > 1 and not (is_bipolar or has_reference) else [part]


def spelling_warning(names: Sequence[str]) -> str | None:
    """What to say of names that are neither positions nor plain numbering, since they are likely to be slips."""
    odd = [
        f"{name} (did you mean {meant}?)" if (meant := _meant_position(name)) else name
        for name in names
        if not (name == UNUSED or is_position(name) or _NUMBERED.fullmatch(name) or _TEN_FIVE.fullmatch(name))
    ]
    if not odd:
        return None
    return (
        f"Not a position on the head: {', '.join(odd)}. It is kept as a name, but training cannot tell where "
        "it sits. Write one position for each input, like C3,Cz,-,C4."
    )


def _meant_position(name: str) -> str | None:
    """The position that ``name`` is, or that one common slip would turn into it."""
    repairs = (
        name,
        re.sub(r"0(?=.)", "O", name),  # a zero for the letter
        re.sub(r"[lI]$", "1", name),
        re.sub(r"(.)\1", r"\1", name),  # a key pressed twice
        re.sub(r"[\W_]", "", name),
        name[:-2] + name[-2:][::-1],
    )
    return next((canonical(repair) for repair in repairs if is_position(repair)), None)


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
