"""The table of file formats. A reader is imported when its format is met, which keeps the start short."""

import importlib
import re
import stat
from pathlib import Path
from typing import NamedTuple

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
)
_HEAD_BYTES = 256
_FROM_THE_FILE = ReadOptions()


def read_recording(path: StrPath, options: ReadOptions = _FROM_THE_FILE) -> Recording:
    """Read an EEG file of any supported format. What had to be assumed or left out is in its ``notes``."""
    from firmware_bridge.recordings.finish import finish

    file = Path(path)
    try:
        reader = importlib.import_module(f"{__package__}.readers.{_module_for(file)}")
        return finish(reader.read(file, options), path, options)
    except FileNotFoundError as error:
        raise InputError(f"{error.filename} does not exist. Check the name and the folder.") from error
    except OSError as error:
        raise InputError(
            f"Cannot read {error.filename or path}: {error.strerror}. Check the name and the permissions."
        ) from error


def _module_for(path: Path) -> str:
    """The content decides before the suffix does, because files get renamed."""
    from firmware_bridge.recordings.limits import check_file_size

    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if path.is_dir() else "not an ordinary file"
        raise InputError(f"{path} is {kind}. Give the name of a recording.")
    check_file_size(path, status.st_size)
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    by_content = [entry for entry in _FORMATS if entry.magic and re.match(entry.magic, head)]
    by_suffix = [entry for entry in _FORMATS if path.name.lower().endswith(entry.suffixes)]
    if not by_content + by_suffix:
        raise InputError(f"{path} is not a recording in a known format. Export it as EDF, BDF or FIF.")
    return (by_content + by_suffix)[0].module
