"""Keys by name, with their Linux input codes and USB HID usages."""

import os
import string
from typing import NamedTuple

from edge.outputs.output import Request
from firmware_bridge.extras import on_linux


class Key(NamedTuple):
    code: int
    usage: int


_ROWS = {16: "qwertyuiop", 30: "asdfghjkl", 44: "zxcvbnm"}
KEYS = {
    "space": Key(57, 0x2C),
    "enter": Key(28, 0x28),
    "tab": Key(15, 0x2B),
    "esc": Key(1, 0x29),
    "backspace": Key(14, 0x2A),
    "insert": Key(110, 0x49),
    "right": Key(106, 0x4F),
    "left": Key(105, 0x50),
    "down": Key(108, 0x51),
    "up": Key(103, 0x52),
    **{digit: Key(2 + i, 0x1E + i) for i, digit in enumerate("1234567890")},
    **{f"f{i + 1}": Key(code, 0x3A + i) for i, code in enumerate([*range(59, 69), 87, 88])},
    **{
        letter: Key(first + i, 0x04 + string.ascii_lowercase.index(letter))
        for first, row in _ROWS.items()
        for i, letter in enumerate(row)
    },
}
_DEFAULT = "space", "enter"


def keys_and_device(request: Request, usual_device: str) -> tuple[list[Key], str]:
    """From an address such as ``f1,f2,device=/dev/hidg1``. A bare path is the device too."""
    values, settings = request.split("device")
    device = settings.get("device") or next((value for value in values if "/" in value), usual_device)
    names = [value.lower() for value in values if "/" not in value] or _DEFAULT
    if unknown := [name for name in names if name not in KEYS]:
        named = ", ".join(name for name in KEYS if name.isalpha() and len(name) > 1)
        raise request.error(f"there is no key {unknown[0]!r}. Use a letter, a digit, f1 to f12, {named}")
    if len(set(names)) < len(names):
        raise request.error("one key would mean both yes and no. Give different keys")
    return [KEYS[name] for name in names], device


def open_device(request: Request, device: str, if_missing: str) -> int:
    """A descriptor whose writes never block."""
    if not on_linux():
        raise request.error(
            "keys can be sent only from Linux, such as a Raspberry Pi. Use jsonl:FILE or speech"
        )
    try:
        return os.open(device, os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY)
    except OSError as error:
        forbidden = isinstance(error, PermissionError)
        fix = (
            "Install the udev rules from 'muswitch service', and join the input group"
            if forbidden
            else if_missing
        )
        raise request.error(f"cannot open {device}: {error.strerror}. {fix}") from error
