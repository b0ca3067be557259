"""Where a 10-10 position lies, on a map of the head and in words."""

import math

import numpy as np

from firmware_bridge.electrodes import grid_place

LANDMARKS = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905

_ROWS = {
    5: "at the bridge of the nose",
    4: "on the forehead",
    3: "at the hairline",
    2: "well in front of the ear-to-ear line",
    1: "just in front of the ear-to-ear line",
    0: "on the ear-to-ear line",
    -1: "just behind the ear-to-ear line",
    -2: "well behind the ear-to-ear line",
    -3: "high on the back of the head",
    -4: "on the back of the head",
    -5: "at the bump on the back of the skull",
}
_RING = 4  # the columns 7 and 8, and the rows Fp and O, lie four tenths from the crown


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
    share = abs(column) / _RING
    y = np.interp(share**2, (0, 1), (row / 5, _RING / 5 * math.sin(angle)))
    return column / 5 * math.cos(angle), float(y)


def in_words(name: str) -> str:
    """Such as ``left side, on the ear-to-ear line``; empty if the position is not known."""
    if not (place := grid_place(name)):
        return ""
    side = "midline" if place[1] == 0 else "left side" if place[1] < 0 else "right side"
    return f"{side}, {_ROWS[place[0]]}"
