"""The other makers' formats that MNE opens, which we do not check before it does."""

import re
from pathlib import Path

from firmware_bridge.errors import InputError
from firmware_bridge.recordings.draft import Draft
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.readers.through_mne import from_raw, using_mne

# The format's name, and the end of the name of its function in mne.io.
_READERS = {
    r"\.cnt": ("Neuroscan", "cnt"),
    r"\.(cdt|dpa|dap|dat|rs3|cef)": ("Curry", "curry"),
    r"\.(mff|raw)": ("EGI", "egi"),
    r"\.eeg": ("Nihon Kohden", "nihon"),
    r"\.data": ("Nicolet", "nicolet"),
    r"\.lay": ("Persyst", "persyst"),
    r"\.nedf": ("Neuroelectrics", "nedf"),
    r"\.nxe": ("eXimia", "eximia"),
    r"\.ns[1-6]": ("Blackrock", "nsx"),
    r"\.mefd": ("MEF", "mef"),
    r"\.(sqd|con)": ("KIT", "kit"),
    r"\.ds": ("CTF", "ctf"),
}


def read(path: Path, options: ReadOptions) -> Draft:
    format_name, reader = _reader_for(path)
    # A Nicolet header does not say what its channels measure.
    settings = {"ch_type": "eeg"} if reader == "nicolet" else {}
    with using_mne(path, format_name) as mne:
        try:
            raw = getattr(mne.io, f"read_raw_{reader}")(path, **settings)
        except (ImportError, RuntimeError) as error:
            if not (needed := re.search(r"(?:pip install|module named) '?([\w-]+)", str(error))):
                raise
            raise InputError(
                f"MNE needs another package for {format_name} files. Run: pip install {needed[1]}"
            ) from error
        return from_raw(path, raw, options)


def _reader_for(path: Path) -> tuple[str, str]:
    suffix = path.suffix.lower()
    if suffix == ".cnt":
        with path.open("rb") as file:
            if file.read(4) in (b"RIFF", b"RF64"):
                return "ANT Neuro", "ant"
    for pattern, reader in _READERS.items():
        if re.fullmatch(pattern, suffix):
            return reader
    raise InputError(f"{path} seems to have been renamed. Give it the suffix that its recorder gave it.")
