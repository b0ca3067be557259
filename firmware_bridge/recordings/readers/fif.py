"""MNE's FIF files, continuous or cut into epochs."""

import gzip
import struct
from pathlib import Path

from firmware_bridge.errors import InputError
from firmware_bridge.recordings.draft import Draft, damaged
from firmware_bridge.recordings.limits import check_file_size
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.readers.through_mne import from_epochs, from_raw, using_mne

_TAG = struct.Struct(">iiii")  # kind, type, size, next
_FILE_ID = 100
_BLOCK_START = 104
_BLOCK_END = 105
_EPOCHS_BLOCK = struct.pack(">i", 373)


def read(path: Path, options: ReadOptions) -> Draft:
    with using_mne(path, "FIF") as mne:
        if _EPOCHS_BLOCK in _blocks(path):
            return from_epochs(path, mne.read_epochs(path, proj=False, preload=False), options)
        return from_raw(path, mne.io.read_raw_fif(path), options)


def _blocks(path: Path) -> set[bytes]:
    """The kinds of block in the file. The walk proves that each tag holds as much as it claims."""
    kinds, depth = set(), 0
    with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
        while len(head := file.read(_TAG.size)) == _TAG.size:
            kind, _, size, following = _TAG.unpack(head)
            start = file.tell()
            end = max(start + size, following)
            if size < 0 or 0 < following < end or (start == _TAG.size and kind != _FILE_ID):
                raise damaged(path, "it is not a chain of FIF tags")
            check_file_size(path, end)
            depth += (kind == _BLOCK_START) - (kind == _BLOCK_END)
            if kind == _BLOCK_START:
                kinds.add(file.read(4))
            if end > file.tell():
                file.seek(end - 1)
                if not file.read(1):
                    break
            if following < 0 or (kinds and not depth and kind == _BLOCK_END):
                return kinds
    raise InputError(f"{path} is cut off: it ends inside a block. Copy or download it again.")
