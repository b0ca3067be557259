"""GDF 1 and 2, through MNE."""

import struct
from pathlib import Path

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.recordings.draft import Draft, damaged
from firmware_bridge.recordings.limits import check_marker_count, check_shape
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.readers.through_mne import from_raw, using_mne

_BLOCK_BYTES = 256
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_LENGTHS_AT = 216  # bytes for each signal before the record lengths, which the sample types follow


def read(path: Path, options: ReadOptions) -> Draft:
    with using_mne(path, "GDF") as mne:
        _check_claims(path)
        return from_raw(path, mne.io.read_raw_gdf(path), options)


def _check_claims(path: Path) -> None:
    """MNE believes the header's counts of signals, records and events."""
    size = path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(_BLOCK_BYTES)
        if not fixed.startswith(b"GDF "):
            raise InputError(f"{path} is not a GDF file. Check its name, or export it again.")
        _check_holds(path, size, _BLOCK_BYTES)
        is_old = float(fixed[4:8]) < 1.9
        (header_bytes,) = struct.unpack_from("<q" if is_old else "<H", fixed, 184)
        header_bytes *= 1 if is_old else _BLOCK_BYTES
        n_records, _, _, n_signals = struct.unpack_from("<qIII" if is_old else "<qIIH", fixed, 236)
        check_shape(path, 0, n_signals)
        if n_records < 1 or header_bytes < _BLOCK_BYTES * (1 + n_signals):
            raise damaged(path, "the sizes in its header do not agree")
        _check_holds(path, size, header_bytes)
        file.seek(_BLOCK_BYTES + _LENGTHS_AT * n_signals)
        lengths, types = np.frombuffer(file.read(8 * n_signals), "<u4").reshape(2, -1).tolist()
        if not set(types) <= set(_TYPE_BYTES):
            raise InputError(
                f"{path} stores its samples in a type that MNE cannot read. Export it as EDF or BDF."
            )
        end = header_bytes + n_records * sum(
            n * _TYPE_BYTES[kind] for n, kind in zip(lengths, types, strict=True)
        )
        _check_holds(path, size, end)
        file.seek(end)
        if table := file.read(8):
            n_events = int.from_bytes(table[4:] if float(fixed[4:8]) < 1.94 else table[1:4], "little")
            check_marker_count(path, n_events)
            _check_holds(path, size, end + 8 + n_events * (12 if table[0] == 3 else 6))


def _check_holds(path: Path, size: int, needed: int) -> None:
    if size < needed:
        raise InputError(
            f"{path} is cut off: it has {size:,} bytes, and its header describes {needed:,}. "
            "Copy or download it again."
        )
