"""The table of file formats. A reader is imported when its format is met, which keeps the start short."""

import importlib
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.files import StrPath
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.recording import Recording


class _Format(NamedTuple):
    """``module`` has ``read(path, options) -> Draft``. ``magic`` matches the first bytes of a file."""

    module: str
    suffixes: tuple[str, ...]
    magic: bytes | None = None


_FORMATS = (
    _Format("edf", (".edf", ".bdf"), rb"(?s)(0 {7}|\xffBIOSEMI).{160}\d\d\.\d\d\.\d\d"),
    _Format("fif", (".fif", ".fif.gz"), rb"\0\0\0\x64\0\0\0\x1f"),
    _Format("gdf", (".gdf",), rb"GDF \d\.\d\d"),
    _Format("xdf", (".xdf", ".xdfz", ".xdf.gz"), rb"XDF:"),
    _Format("brainvision", (".vhdr", ".vmrk", ".eeg")),
    _Format("eeglab", (".set", ".fdt"), rb"MATLAB \d\.\d MAT-file"),
    _Format("thinkgear", (), rb"(?s).*?(\xaa\xaa\x04\x80\x02...){4}"),
)
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".arff")
SUFFIXES = (*_TEXT_SUFFIXES, *(suffix for entry in _FORMATS for suffix in entry.suffixes))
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
    try:
        reader = importlib.import_module(f"{__package__}.readers.{_module_for(file)}")
        with np.errstate(all="ignore"):  # a damaged value overflows, and is then reported as missing
            return finish(reader.read(file, options), path, options)
    except FileNotFoundError as error:
        raise InputError(f"{error.filename} does not exist. Check the name and the folder.") from error
    except OSError as error:
        raise InputError(
            f"Cannot read {error.filename or path}: {error.strerror}. Check the name and the permissions."
        ) from error


def _module_for(path: Path) -> str:
    """The content decides before the suffix does, because files get renamed. Anything else must be text."""
    from firmware_bridge.recordings.limits import check_file_size, ordinary_size

    check_file_size(path, ordinary_size(path))
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    by_content = [entry for entry in _FORMATS if entry.magic and re.match(entry.magic, head)]
    by_suffix = [entry for entry in _FORMATS if path.name.lower().endswith(entry.suffixes)]
    return next((entry.module for entry in by_content + by_suffix), "table")
