"""Where a 10-10 position lies, on a map of the head and in words."""

import math
import re

import numpy as np

from firmware_bridge.electrodes import canonical

LANDMARKS = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905

# Tenths of the nose-to-back arc in front of the crown, and the words for each row.
_ROWS = {
    "N": (5, "at the bridge of the nose"),
    "Fp": (4, "on the forehead"),
    "AF": (3, "at the hairline"),
    "F": (2, "well in front of the ear-to-ear line"),
    "FC": (1, "just in front of the ear-to-ear line"),
    "C": (0, "on the ear-to-ear line"),
    "CP": (-1, "just behind the ear-to-ear line"),
    "P": (-2, "well behind the ear-to-ear line"),
    "PO": (-3, "high on the back of the head"),
    "O": (-4, "on the back of the head"),
    "I": (-5, "at the bump on the back of the skull"),
}
_TEMPORAL_ROWS = {"FT": "FC", "T": "C", "TP": "CP"}
_NAME = re.compile(r"([A-Zp]+)(z|\d+)")
_RING = 4  # the columns 7 and 8, and the rows Fp and O, lie four tenths from the crown


def scalp_position(name: str) -> tuple[float, float] | None:
    """x to the right and y to the nose, with the ring through ears and nose at 1. None if not known."""
    if not (place := _place(name)):
        return None
    row, column = _ROWS[place[0]][0], place[1]
    if abs(row) >= _RING:  # these rows run along a ring themselves
        angle = math.radians(18 * column)
        return abs(row) / 5 * math.sin(angle), row / 5 * math.cos(angle)
    angle = math.radians(18 * row)
    if abs(column) > _RING:
        return math.copysign(math.cos(angle), column), math.sin(angle)
    share = abs(column) / _RING
    y = np.interp(share**2, (0, 1), (row / 5, _RING / 5 * math.sin(angle)))
    return column / 5 * math.cos(angle), float(y)


def in_words(name: str) -> str:
    """Such as ``left side, on the ear-to-ear line``; empty if the position is not known."""
    if not (place := _place(name)):
        return ""
    side = "midline" if place[1] == 0 else "left side" if place[1] < 0 else "right side"
    return f"{side}, {_ROWS[place[0]][1]}"


def _place(name: str) -> tuple[str, int] | None:
    """The row, and the column in steps to the right of the midline."""
    if not (match := _NAME.fullmatch(canonical(name))):
        return None
    row, number = _TEMPORAL_ROWS.get(match[1], match[1]), int(match[2].replace("z", "0"))
    if row not in _ROWS or number > 10:
        return None
    return row, -(number + 1) // 2 if number % 2 else number // 2
