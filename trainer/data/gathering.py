"""From files and folders to recordings, each with its class if that is in a name."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from edge.model import Caution
from firmware_bridge.electrodes import match_key
from firmware_bridge.errors import InputError
from firmware_bridge.files import StrPath, readable_name
from firmware_bridge.recordings import Marker, Recording, read_recording
from trainer.data.arguments import CLASS_SOURCES, ClassSpec, list_folder, read_classes
from trainer.data.classes import listed
from trainer.data.names import classes_in_names, person_in_name

Recordings = Sequence[Recording | StrPath] | Recording | StrPath
Read = Callable[[StrPath], Recording]


class Gathered(NamedTuple):
    """``cautions`` name every file and label that was left out."""

    recordings: list[Recording]
    cautions: list[Caution]


def gather(
    given: Recordings, class_from: str | None = None, classes: ClassSpec = None, read: Read | None = None
) -> Gathered:
    """Read each file, and the recordings in each folder. ``class_from`` is ``file``, ``folder`` or None."""
    if class_from not in (None, *CLASS_SOURCES):
        raise InputError(f"The class cannot come from {class_from!r}. Give --class-from file or folder.")
    items = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    if not items:
        raise InputError("No recording was given. Give one or more.")
    found = Gathered([], [])
    for item in items:
        if isinstance(item, Recording):
            found.recordings.append(item)
        elif Path(item).is_dir():
            _read_folder(Path(item), read or read_recording, found)
        else:
            found.recordings.append((read or read_recording)(item))
    return _labelled(found, class_from, classes) if class_from else found


def _read_folder(folder: Path, read: Read, found: Gathered) -> None:
    """A stray file is left out by name. If most bytes cannot be read, those are the recordings, and need a flag."""
    paths, others = list_folder(folder)
    recordings = []
    errors: dict[Path, InputError] = {}
    for path in paths:
        try:
            recordings.append(read(path))
        except InputError as error:
            errors[path] = error
    sizes = {path: path.stat().st_size if path.exists() else 0 for path in paths}
    failed = sorted(errors, key=sizes.__getitem__, reverse=True)
    if 2 * sum(sizes[path] for path in failed) >= sum(sizes.values()) and failed:
        raise errors[failed[0]]
    found.cautions.extend(Caution("left_out", f"A file was left out. {errors[path]}") for path in failed[:2])

    usual = Counter(frozenset(map(match_key, run.channels)) for run in recordings).most_common(1)[0][0]
    kept = [run for run in recordings if usual & set(map(match_key, run.channels))]
    names = {run.name for run in kept}
    if strays := [
        str(path.relative_to(folder)) for path in (*paths, *others) if readable_name(path) not in names
    ]:
        message = f"Left out of {folder}, as not recordings like the others: {listed(strays, 8)}."
        found.cautions.append(Caution("left_out", message))
    if len(people := sorted({person for path in paths if (person := person_in_name(path))})) > 1:
        message = (
            f"{folder} seems to hold several people ({listed(people)}), and a model is for one. Give one "
            "person's files, or use 'muswitch compare'."
        )
        found.cautions.append(Caution("people", message))
    found.recordings.extend(kept)


def _labelled(found: Gathered, class_from: str, classes: ClassSpec) -> Gathered:
    """Each recording with its class as the only marker, over each unbroken stretch."""
    wanted = [] if classes is None else [name for group in read_classes(classes).values() for name in group]
    names = classes_in_names([Path(run.name) for run in found.recordings], class_from, wanted)
    pairs = list(zip(found.recordings, names, strict=True))
    labelled = [
        replace(run, markers=tuple(Marker(start, stop - start, name) for start, stop in run.segments()))
        for run, name in pairs
        if name
    ]
    if not labelled:
        raise InputError(
            f"None of {', '.join(wanted)} is in a {class_from}'s name, as in {found.recordings[0].name}. "
            "Check --classes and --class-from."
        )
    cautions = list(found.cautions)
    if nameless := [run.name for run, name in pairs if not name]:
        message = f"Left out, since the {class_from}'s name gives no class: {listed(nameless)}."
        cautions.append(Caution("left_out", message))
    if marked := sorted({marker.name for run, name in pairs if name for marker in run.markers}):
        message = (
            f"The class comes from the {class_from}'s name, so these markers were not used: {listed(marked)}."
        )
        cautions.append(Caution("unused_markers", message))
    return Gathered(labelled, cautions)
