"""Which markers make up which class."""

import re
from collections.abc import Iterable, Sequence

from edge.calibration import FREE_REST
from edge.questions.markers import BOOKKEEPING, INFERRED
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.recording import marker_key
from trainer.data.arguments import CLASSES_EXAMPLE, read_classes
from trainer.data.arguments import ClassMap as ClassMap
from trainer.data.arguments import ClassSpec as ClassSpec

_SPOILED = re.compile(r"bad[_ ].*")  # how MNE marks a stretch as spoiled
# OpenViBE marks every step of its protocol. Its other GDF codes, its labels and its targets are cues.
_OPENVIBE_STEP = re.compile(
    r"ovtk_stimulationid_(?!label_|number_|(non)?target$).*"
    r"|ovtk_gdf_((start|end)_of_.*|cross_on_screen|feedback_.*|beep|(in)?correct|artifact_.*)"
)


def is_cue(marker: str) -> bool:
    """False for the markers that are known to name no class."""
    key = marker_key(marker)
    ours = key == FREE_REST or key.startswith((INFERRED, BOOKKEEPING))
    return not (ours or _SPOILED.fullmatch(key) or _OPENVIBE_STEP.fullmatch(key))


def parse_classes(spec: ClassSpec, present: Iterable[str]) -> ClassMap:
    """``rest=T0,imagery=T1+T2`` or a mapping, as a class map. By default each cue marker is a class."""
    if spec is not None:
        return read_classes(spec)
    names = {marker_key(name): name.strip() for name in sorted(present, reverse=True)}
    return {names[key]: (names[key],) for key in sorted(filter(is_cue, names))}


def marker_labels(classes: ClassMap) -> dict[str, int]:
    """The class index for each marker's key, with the markers by which ``ask`` notes what it inferred."""
    cued = {marker_key(marker): k for k, markers in enumerate(classes.values()) for marker in markers}
    named = {marker_key(name): k for k, name in enumerate(classes)}
    return {INFERRED + key: k for key, k in (named | cued).items()} | cued


def is_inferred(marker: str) -> bool:
    """Whether the marker's class comes from a model's own answer."""
    return marker_key(marker).startswith(INFERRED)


def check_markers(classes: ClassMap, present: Iterable[str]) -> None:
    """Refuse a marker that no recording has."""
    found = sorted(set(present))
    known = {marker_key(name) for name in found}
    if unknown := [name for markers in classes.values() for name in markers if marker_key(name) not in known]:
        raise unknown_markers(unknown, found)


def unknown_markers(unknown: Sequence[str], found: Sequence[str]) -> InputError:
    cues = list(filter(is_cue, found))
    if not cues and any(marker_key(name).startswith(BOOKKEEPING) for name in found):
        return InputError(
            "These are questions whose answers nobody knew, so they hold no cued trial. Add a calibration, practice, "
            "or questions with known answers."
        )
    return InputError(
        f"No recording has the marker {', '.join(unknown)} (found: {listed(cues or found, 20) or 'none'}). "
        f"Say which markers make each class, like {CLASSES_EXAMPLE}"
    )


def listed(names: Sequence[str], most: int = 5) -> str:
    """The first few names, for a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
