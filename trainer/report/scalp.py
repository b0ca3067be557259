"""Where a 10-10 position lies, on a map of the head and in words."""

from firmware_bridge.electrodes import grid_place
from firmware_bridge.electrodes import scalp_position as scalp_position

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


def in_words(name: str) -> str:
    """Such as ``left side, on the ear-to-ear line``; empty if the position is not known."""
    if not (place := grid_place(name)):
        return ""
    side = "midline" if place[1] == 0 else "left side" if place[1] < 0 else "right side"
    return f"{side}, {_ROWS[place[0]]}"
