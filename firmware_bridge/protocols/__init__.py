"""One pure bytes <-> samples codec per headset. A module is imported when its protocol is asked for."""

import importlib
from typing import TYPE_CHECKING

from firmware_bridge.errors import InputError
from firmware_bridge.headsets import HEADSETS, Headset, usual_name

if TYPE_CHECKING:
    from firmware_bridge.protocols.protocol import Protocol

# The name in --source: the module and the class, which is made from a headset's profile.
PROTOCOLS = {
    "cyton": ("cyton", "Cyton"),
    "daisy": ("cyton", "Cyton"),
    "thinkgear": ("thinkgear", "ThinkGear"),
    "mindwave": ("thinkgear", "ThinkGear"),
    "chords": ("chords", "Chords"),
    "openeeg": ("openeeg", "OpenEeg"),
    "text": ("text", "TextLines"),
}
_TEXT = Headset("text", 250.0, 8, "text:PORT", unit="counts")


def _profile(name: str) -> Headset | None:
    return HEADSETS.get(usual_name(name)) if name.lower() != _TEXT.name else _TEXT


def _entry(headset: Headset | None) -> tuple[str, str] | None:
    return PROTOCOLS.get(headset.source.partition(":")[0]) if headset else None


def is_protocol(name: str) -> bool:
    return _entry(_profile(name)) is not None


def load_protocol(name: str, rate_hz: float | None = None) -> "Protocol":
    """A protocol by its own name or its headset's. ``rate_hz`` is for a board set to an unusual rate."""
    headset = _profile(name)
    if headset is None or (entry := _entry(headset)) is None:
        raise InputError(f"There is no serial protocol {name!r}. Choose one of: {', '.join(PROTOCOLS)}.")
    module = importlib.import_module(f"{__name__}.{entry[0]}")
    return getattr(module, entry[1])(headset, rate_hz)
