"""Which markers make up which class."""

import re
from collections.abc import Iterable, Mapping, Sequence

from edge.calibration import FREE_REST
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.recording import marker_key

ClassMap = dict[str, tuple[str, ...]]
ClassSpec = str | Mapping[str, Sequence[str]] | None

_EXAMPLE = "--classes rest=T0,imagery=T1+T2"
_SPOILED = re.compile(r"bad[_ ].*")  # how MNE marks a stretch as spoiled, which is no cue


def parse_classes(spec: ClassSpec, present: Iterable[str]) -> ClassMap:
    """``rest=T0,imagery=T1+T2`` or a mapping, as a class map. By default each cue marker is a class."""
    if spec is None:
        names = {marker_key(name): name.strip() for name in sorted(present, reverse=True)}
        cues = sorted(key for key in names if key != FREE_REST and not _SPOILED.fullmatch(key))
        return {names[key]: (names[key],) for key in cues}
    if isinstance(spec, str):
        pairs = [_parse_class(part) for part in spec.split(",")]
    else:
        pairs = [(name, (group,) if isinstance(group, str) else tuple(group)) for name, group in spec.items()]
    _refuse_repeats([name for name, _ in pairs], "class")
    _refuse_repeats([marker for _, markers in pairs for marker in markers], "marker")
    return dict(pairs)


def check_markers(classes: ClassMap, present: Iterable[str]) -> None:
    """Refuse a marker that no recording has."""
    found = sorted(set(present))
    known = {marker_key(name) for name in found}
    if unknown := [name for markers in classes.values() for name in markers if marker_key(name) not in known]:
        raise unknown_markers(unknown, found)


def unknown_markers(unknown: Sequence[str], found: Sequence[str]) -> InputError:
    listed = ", ".join(found[:20]) + (", ..." if len(found) > 20 else "")
    return InputError(
        f"No recording has the marker {', '.join(unknown)} (found: {listed or 'none'}). "
        f"Say which markers make each class, like {_EXAMPLE}"
    )


def _parse_class(text: str) -> tuple[str, tuple[str, ...]]:
    name, equals, right = (part.strip() for part in text.partition("="))
    markers = tuple(marker.strip() for marker in (right if equals else name).split("+"))
    if not name or not all(markers):
        raise InputError(f"Cannot read the class {text!r}. Write classes like {_EXAMPLE}")
    return name, markers


def _refuse_repeats(names: list[str], what: str) -> None:
    keys = [marker_key(name) for name in names]
    for name in names:
        if keys.count(marker_key(name)) > 1:
            raise InputError(f"The {what} {name} is given twice. Give each once, like {_EXAMPLE}")
