"""Help in choosing a task: which ones the electrodes can see, and which suit the person."""

import re
from collections.abc import Sequence

from firmware_bridge.electrodes import UNUSED, canonical, is_central, is_position

CHOOSING = (
    "Choose a movement if the person can still make one at will: it is far quicker and surer than imagery. "
    "Try blink (closing the eyes for a second) first, then look (upwards), jaw or brow. Otherwise choose "
    "imagery: hand first, then feet."
)

# The eyes and the muscles of the face show most on the forehead, at the temples and behind the ears.
_NEAR_THE_FACE = re.compile(r"(N|Fp|AF|F|FT|T|TP|A|M)(z|\d+)")


def sees_imagery(channels: Sequence[str]) -> bool:
    """Whether an electrode is over the motor cortex, or may be, as one without a position's name."""
    return any(is_central(name) or not is_position(name) for name in channels if name != UNUSED)


def sees_movement(channels: Sequence[str]) -> bool:
    """Whether an electrode is near the eyes and the face, or may be."""
    named = [canonical(name) for name in channels if name != UNUSED]
    return any(_NEAR_THE_FACE.fullmatch(name) or not is_position(name) for name in named)


def placement_warning(channels: Sequence[str], moving: bool) -> str | None:
    """What to say before a person spends effort on a task that these electrodes are badly placed for."""
    if moving and not sees_movement(channels):
        return "No electrode is near the eyes or the face, so the movement may not show. Add Fp1 and Fp2."
    if not moving and not sees_imagery(channels):
        return (
            "No electrode is over the motor cortex (C3, Cz, C4), so imagery is unlikely to show. "
            "If the person can blink or move their eyes at will, record the task blink or look instead."
        )
    return None
