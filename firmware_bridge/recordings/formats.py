"""The table of file formats. A reader is imported when its format is met, which keeps the start short."""

import importlib
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.files import StrPath
from firmware_bridge.recordings.options import ReadOptions, WatchedOptions, idle_flags
from firmware_bridge.recordings.recording import Recording


class _Format(NamedTuple):
    """``module`` has ``read(path, options) -> Draft``. ``magic`` matches the first bytes of a file.

    A suffix that several formats use counts only ``beside`` a file with one of these other suffixes.
    """

    module: str
    suffixes: tuple[str, ...]
    magic: bytes | None = None
    beside: tuple[str, ...] = ()


FOLDER_SUFFIXES = (".mff", ".mefd", ".ds")  # of recordings that are folders
_FORMATS = (
    _Format("edf", (".edf", ".bdf"), rb"(?s)(0[ \0]{7}|\xffBIOSEMI).{160}\d\d\.\d\d\.\d\d"),
    _Format("fif", (".fif", ".fif.gz"), rb"\0\0\0\x64\0\0\0\x1f"),
    _Format("gdf", (".gdf",), rb"GDF \d\.\d\d"),
    _Format("xdf", (".xdf", ".xdfz", ".xdf.gz"), rb"XDF:"),
    _Format("bci2000", (), rb"(BCI2000V= *\S+ +)?HeaderLen="),
    _Format("arrays", (".mat", ".set"), rb"MATLAB \d\.\d MAT-file"),
    _Format("arrays", (".npy", ".npz"), rb"(?s)\x93NUMPY|PK\x03\x04.{26}[^\0]{1,200}?\.npy"),
    _Format("eeglab", (".fdt",)),
    _Format("other_makers", (".eeg",), rb"(EEG|QI|DAE)-\w{4,5} +V0", (".21e", ".pnt")),
    _Format("brainvision", (".vhdr", ".vmrk", ".ahdr", ".amrk", ".eeg")),
    _Format("other_makers", (".dat", ".data"), beside=(".dap", ".head")),
    _Format("other_makers", (".raw",), rb"\0\0\0[\x02-\x07]\x07"),
    _Format("other_makers", (".cnt", ".cdt", ".cdt.dpa", ".dap", ".rs3", ".cef", ".nedf", ".nxe", ".lay")),
    _Format(
        "other_makers", (".ns1", ".ns2", ".ns3", ".ns4", ".ns5", ".ns6", ".sqd", ".con", *FOLDER_SUFFIXES)
    ),
    _Format("thinkgear", (), rb"(?s).*?(\xaa\xaa\x04\x80\x02...){4}"),
    _Format("openbci_card", (), rb"(?s)(.*?\n)?([0-9A-F]{2}(,[0-9A-F]{6}){8,16}(,[0-9A-F]{4})*,?\s*\n){3}"),
    _Format("table", (".csv", ".tsv", ".txt", ".dat", ".arff")),
)
SUFFIXES = tuple(suffix for entry in _FORMATS for suffix in entry.suffixes)
_HEAD_BYTES = 4096
_FROM_THE_FILE = ReadOptions()


def read_recording(path: StrPath, options: ReadOptions = _FROM_THE_FILE) -> Recording:
    """Read an EEG file of any supported format. What had to be assumed or left out is in its ``notes``.

    Args:
        path: The file. Its format is told from its first bytes and its name.
        options: What the file does not say itself, such as its rate or its label column.
    """
    from firmware_bridge.recordings.finish import finish

    file = Path(path)
    watched = WatchedOptions(*options)
    try:
        reader = importlib.import_module(f"{__package__}.readers.{_module_for(file)}")
        with np.errstate(all="ignore"):  # a damaged value overflows, and is then reported as missing
            recording = finish(reader.read(file, watched), path, watched)
    except FileNotFoundError as error:
        raise InputError(f"{error.filename} does not exist. Check the name and the folder.") from error
    except OSError as error:
        raise InputError(
            f"Cannot read {error.filename or path}: {error.strerror}. Check the name and the permissions."
        ) from error
    return replace(recording, notes=(*recording.notes, *idle_flags(options, "this file", watched.consulted)))


def _module_for(path: Path) -> str:
    """The content decides before the suffix does, because files get renamed. Anything else must be text."""
    from firmware_bridge.recordings.limits import check_file_size, ordinary_size

    if path.is_dir() and path.suffix.lower() in FOLDER_SUFFIXES:
        check_file_size(path, sum(part.stat().st_size for part in path.rglob("*") if part.is_file()))
        return "other_makers"
    check_file_size(path, ordinary_size(path))
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    by_content = [entry for entry in _FORMATS if entry.magic and re.match(entry.magic, head)]
    by_name = [entry for entry in _FORMATS if _is_named_as(path, entry)]
    return next((entry.module for entry in by_content + by_name), "table")


def _is_named_as(path: Path, entry: _Format) -> bool:
    if not path.name.lower().endswith(entry.suffixes):
        return False
    others = [path.with_suffix(form) for suffix in entry.beside for form in (suffix, suffix.upper())]
    return not others or any(other.is_file() for other in others)
