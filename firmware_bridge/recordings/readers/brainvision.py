"""BrainVision's three files (header, markers and samples), also as a V-Amp writes them, through MNE."""

import re
from pathlib import Path

from firmware_bridge.errors import InputError
from firmware_bridge.recordings.draft import Draft, companion, cut_off, damaged
from firmware_bridge.recordings.limits import check_marker_count, check_shape, ordinary_size
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.readers.through_mne import from_raw, using_mne

_VALUE_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_LARGEST_HEADER_BYTES = 1 << 22
_LEAST_MARKER_BYTES = 100  # generous for one line, so that the size of a marker file bounds their number


def read(path: Path, options: ReadOptions) -> Draft:
    is_header = path.suffix.lower() in (".vhdr", ".ahdr")
    header = path if is_header else companion(path, f"{path.stem}.vhdr", f"{path.stem}.ahdr")
    with using_mne(header, "BrainVision") as mne:
        notes, files = _check_claims(header, options)
        draft = from_raw(header, mne.io.read_raw_brainvision(header, overrides=files), options)
    draft.notes += notes
    return draft


def _check_claims(path: Path, options: ReadOptions) -> tuple[list[str], dict[str, str]]:
    """Notes, and where the other two files really are: renaming them leaves the old names in the header."""
    if ordinary_size(path) > _LARGEST_HEADER_BYTES:
        raise damaged(path, "it is too large for a BrainVision header")
    text = path.read_bytes().decode(errors="replace").partition("[Comment]")[0]
    fields = {key.casefold(): value.strip() for key, value in re.findall(r"(?m)^(\w+) ?=(.*)", text)}
    if "numberofchannels" not in fields or "datafile" not in fields:
        raise InputError(f"{path} is not a BrainVision header. Check its name, or export it again.")
    data = companion(path, fields["datafile"], f"{path.stem}.eeg")
    files = {"data_fname": str(data.absolute())}
    if fields.get("markerfile"):
        markers = companion(path, fields["markerfile"], f"{path.stem}.vmrk", f"{path.stem}.amrk")
        check_marker_count(markers, ordinary_size(markers) // _LEAST_MARKER_BYTES)
        files["marker_fname"] = str(markers.absolute())
    n_channels = int(fields["numberofchannels"])
    if path.suffix.lower() == ".ahdr":
        n_channels += 1  # a V-Amp stores one more than it lists
    check_shape(path, 0, n_channels)
    if fields.get("dataformat", "BINARY").upper() != "BINARY":
        return [], files
    n_samples, rest = divmod(ordinary_size(data), n_channels * _VALUE_BYTES[fields["binaryformat"]])
    if not rest and int(fields.get("datapoints") or 0) <= n_samples:
        return [], files
    if fields.get("dataorientation", "").upper() == "VECTORIZED":  # whole channels are missing
        raise InputError(f"{data} is cut off: it holds less than its header says. Copy or download it again.")
    return [cut_off(data, f"it ends after {n_samples:,} samples", options)], files
