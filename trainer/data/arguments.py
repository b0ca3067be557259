"""Checks of the trainer's arguments that need no recording. Nothing here is slow to import."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from firmware_bridge.errors import InputError
from firmware_bridge.headsets import Headset, find_headset
from firmware_bridge.recordings import ReadOptions
from firmware_bridge.recordings.folders import Listing, list_recordings
from firmware_bridge.recordings.recording import marker_key

ClassMap = dict[str, tuple[str, ...]]
ClassSpec = str | Mapping[str, Sequence[str]] | None

CLASSES_EXAMPLE = "--classes rest=T0,imagery=T1+T2"
CLASS_SOURCES = "file", "folder"
START_S = 0.5  # the response to the cue itself has passed, and imagery has begun
SHORTEST_SPAN_S = 0.5
LATEST_STOP_S = 60  # the most that a model file may hold
MIN_RATE_HZ = 64
MAX_RATE_HZ = 20_000  # likewise


def list_folder(folder: Path) -> Listing:
    """What is in a folder that must hold recordings."""
    try:
        listing = list_recordings(folder)
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}. Check the permissions.") from error
    if not listing.recordings:
        raise InputError(f"The folder {folder} holds no recording. Check its name, or name the files.")
    return listing


def with_headset(reading: ReadOptions, name: str | None) -> ReadOptions:
    """``reading`` with that headset's rate and fixed positions, for files that state none."""
    if not name:
        return reading
    headset = find_headset(name)
    return reading._replace(default_rate_hz=headset.rate_hz, default_channels=headset.positions)


def read_classes(spec: str | Mapping[str, Sequence[str]]) -> ClassMap:
    """``rest=T0,imagery=T1+T2`` or a mapping, as a class map."""
    if isinstance(spec, str):
        pairs = [_read_class(part) for part in spec.split(",")]
    else:
        pairs = [(name, (group,) if isinstance(group, str) else tuple(group)) for name, group in spec.items()]
    _refuse_repeats([name for name, _ in pairs], "class")
    _refuse_repeats([marker for _, markers in pairs for marker in markers], "marker")
    return dict(pairs)


def check_span(span_s: tuple[float, float]) -> None:
    if not START_S <= span_s[0] <= span_s[1] - SHORTEST_SPAN_S or span_s[1] > LATEST_STOP_S:
        raise InputError(
            f"A trial from {span_s[0]:g} to {span_s[1]:g} s after its marker cannot be used: it must start at "
            f"{START_S:g} s or later and last {SHORTEST_SPAN_S:g} to {LATEST_STOP_S} s. Set it like --trial 0.5,4"
        )


def check_rate(rate_hz: float | None, headset: Headset | None) -> None:
    """Refuse a rate at which no model can run, or not on this headset."""
    if headset and rate_hz not in (None, headset.rate_hz):
        raise InputError(f"The headset {headset.name} runs at {headset.rate_hz:g} Hz only. Leave --rate out.")
    if rate_hz is not None and not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"A rate of {rate_hz:g} Hz is not between {MIN_RATE_HZ} and {MAX_RATE_HZ} Hz. "
            "Give the headset's rate, like --rate 250"
        )


def _read_class(text: str) -> tuple[str, tuple[str, ...]]:
    name, equals, right = (part.strip() for part in text.partition("="))
    markers = tuple(marker.strip() for marker in (right if equals else name).split("+"))
    if not name or not all(markers):
        raise InputError(f"Cannot read the class {text!r}. Write classes like {CLASSES_EXAMPLE}")
    return name, markers


def _refuse_repeats(names: list[str], what: str) -> None:
    keys = [marker_key(name) for name in names]
    for name in names:
        if keys.count(marker_key(name)) > 1:
            raise InputError(f"The {what} {name} is given twice. Give each once, like {CLASSES_EXAMPLE}")
