"""Which files in a folder are recordings."""

import re
from pathlib import Path
from typing import NamedTuple

from firmware_bridge.files import StrPath
from firmware_bridge.recordings.formats import FOLDER_SUFFIXES, SUFFIXES

# The other files of a recording, by the suffix of the file that is opened.
_PARTS = {
    ".vhdr": (".vmrk", ".eeg", ".dat"),
    ".ahdr": (".amrk", ".eeg"),
    ".set": (".fdt",),
    ".lay": (".dat",),
    ".dap": (".dat", ".rs3", ".cef"),
    ".cdt": (".dpa", ".cef"),
    ".data": (".head",),
    ".eeg": (".21e", ".pnt", ".log"),
}
# Tables that BIDS and EmotivPRO keep beside a recording.
_SIDECAR = re.compile(
    r"(.*[_.-])?(events|channels|electrodes|scans|sessions|participants|intervalmarker)\.(tsv|csv|txt)"
)
_NOTES = re.compile(r"(readme|licen[cs]e|changes|notes?|requirements)\b.*")


class Listing(NamedTuple):
    """``others`` are neither recordings nor their companions, and are worth a mention to the user."""

    recordings: list[Path]
    others: list[Path]


def list_recordings(folder: StrPath) -> Listing:
    """The recordings in a folder and below it, by their names, with ``trial_2`` before ``trial_10``.

    Events files and the further parts of a recording are in neither list, nor is anything hidden.
    """
    if Path(folder).suffix.lower() in FOLDER_SUFFIXES:
        return Listing([Path(folder)], [])
    found = Listing([], [])
    entries = sorted(Path(folder).iterdir(), key=_natural_order)
    names = {entry.name.lower() for entry in entries}
    for entry in entries:
        name = entry.name.lower()
        if name.startswith((".", "~$", "__macosx")) or _is_companion(name, names):
            continue
        if entry.is_file() and name.endswith(SUFFIXES) and not _NOTES.fullmatch(name):
            found.recordings.append(entry)
        elif entry.is_dir() and not entry.is_symlink():  # a link may lead back up
            below = list_recordings(entry)
            found.recordings.extend(below.recordings)
            found.others.extend(below.others)
        else:
            found.others.append(entry)
    return found


def _is_companion(name: str, names: set[str]) -> bool:
    stem, suffix = Path(name).stem, Path(name).suffix
    if (later_part := re.fullmatch(r"(.*)-\d+\.fif", name)) and f"{later_part[1]}.fif" in names:
        return True  # MNE splits a long recording, and opens the later parts with the first
    is_part = any(
        suffix in parts and stem.removesuffix(main) + main in names for main, parts in _PARTS.items()
    )
    return is_part or bool(_SIDECAR.fullmatch(name))


def _natural_order(path: Path) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", path.name.casefold())]
