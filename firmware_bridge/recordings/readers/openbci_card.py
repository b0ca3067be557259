"""The files that an OpenBCI Cyton writes on its own SD card: counts in hexadecimal, a line for each sample."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.headsets import HEADSETS
from firmware_bridge.recordings.draft import Draft, counted, damaged
from firmware_bridge.recordings.limits import MAX_LINE_CHARACTERS, check_shape
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.roles import Roles
from firmware_bridge.recordings.timeline import add_gaps

# The counter, 8 or 16 channels, and on some lines the accelerometer, or a marker in place of its first axis.
_SAMPLE = re.compile(rb"([0-9A-F]{2})((?:,[0-9A-F]{6}){16}|(?:,[0-9A-F]{6}){8})((?:,[0-9A-F]{4}){3})?,?")
_STAMP = re.compile(rb"[0-9A-F]{8}|")
_FOOTER = b"%Total time"
_CYTON = HEADSETS["cyton"]  # the card gets every sample, also with a Daisy


def read(path: Path, options: ReadOptions) -> Draft:
    counter = bytearray()
    digits = bytearray()
    extras = bytearray()
    breaks = []
    n_channels = n_damaged = 0
    for line in _lines(path):
        found = _SAMPLE.fullmatch(line)
        if found and not n_channels:
            n_channels = found[2].count(b",")
            check_shape(path, path.stat().st_size // (len(line) + 1) // 2, n_channels)  # a low estimate
        if found and found[2].count(b",") == n_channels:
            counter.append(int(found[1], 16))
            digits += found[2]
            extras += found[3] or b",0000,0000,0000"
        elif not _STAMP.fullmatch(line):
            breaks.append(len(counter))
            n_damaged += not line.startswith(b"%")
    if not counter:
        raise damaged(path, "no line holds a whole sample")
    check_shape(path, len(counter), n_channels)
    counts, aux = _signed(digits, 3).reshape(-1, n_channels), _signed(extras, 2).reshape(-1, 3)
    names = ["Counter", *(f"Channel {i + 1}" for i in range(n_channels)), "Aux 1", "Aux 2", "Aux 3"]
    columns = [np.array(counter, np.float64), *counts.T, *aux.T]
    is_marking = aux[:, 0].any() and not aux[:, 1:].any()
    roles = Roles(path, names, options, range(len(names)), [1 + n_channels] if is_marking else [])
    samples = np.stack([columns[i] for i in roles.eeg], axis=1) * (_CYTON.resolution or 1)
    draft = Draft(samples, options.rate_hz or _CYTON.rate_hz, [names[i] for i in roles.eeg], "uV")
    draft.breaks = breaks
    draft.inputs = list(roles.eeg)
    draft.full_scale = _CYTON.full_scale
    rate = "" if options.rate_hz else f" and rate of {_CYTON.rate_hz:g} Hz (if not, give --file-rate)"
    draft.notes.append(f"Taken as a Cyton's SD card file, at the board's default gain of 24{rate}.")
    if n_damaged:
        draft.notes.append(f"Left out {counted(n_damaged, 'damaged line')}. Each is a break in the signal.")
    roles.finish(draft, columns.__getitem__)
    add_gaps(draft, None, columns[0])
    return draft


def _lines(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        for line in iter(partial(file.readline, MAX_LINE_CHARACTERS), b""):
            if line.startswith(_FOOTER):
                return
            # The file has a fixed length, and what was not used reads as the card was erased.
            yield line.strip(b"\r\n\0\xff ").removeprefix(b"\xef\xbb\xbf")


def _signed(digits: bytearray, n_bytes: int) -> Floats:
    """Numbers in two's complement, with a comma before each."""
    parts = np.frombuffer(bytes.fromhex(digits.replace(b",", b"").decode()), np.uint8).reshape(-1, n_bytes)
    values = parts[:, 0].view(np.int8).astype(np.float64)
    for part in parts.T[1:]:
        values = values * 256 + part
    return values
