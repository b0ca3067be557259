"""BCI2000's .dat files. MNE reads the samples, and leaves their scale, names and most states to us."""

import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.recordings.draft import Draft, damaged
from firmware_bridge.recordings.limits import check_shape
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.readers.through_mne import using_mne
from firmware_bridge.recordings.roles import Roles

_VALUE_BYTES = {"int16": 2, "int32": 4, "float32": 4}
_LARGEST_HEADER_BYTES = 1 << 24
_MICROVOLTS = {"": 1.0, "muV": 1.0, "uV": 1.0, "mV": 1e3, "V": 1e6}
_STATE = re.compile(r"(?m)^(\w+) +(\d\d?) +\d+ +(\d+) +([0-7]) *\r?$")
_CUE_STATES = ("StimulusCode", "TargetCode")  # of the stimulus tasks, and of the cursor tasks


class _Header(NamedTuple):
    """Each frame holds a sample of every channel, then the bits of the states."""

    text: str
    n_bytes: int
    n_channels: int
    signal_bytes: int
    frame_bytes: int

    def values(self, parameter: str) -> list[str]:
        """The first entries of a list, if it has one for each channel."""
        found = re.search(rf"\s{parameter}= *(\d+|\{{[^}}]*\}}) +([^\r\n]*)", self.text)
        if not found or (found[1].isdecimal() and int(found[1]) < self.n_channels):
            return []
        return found[2].split()[: self.n_channels]


def read(path: Path, options: ReadOptions) -> Draft:
    with using_mne(path, "BCI2000") as mne:
        header = _read_header(path)
        n_samples, rest = divmod(path.stat().st_size - header.n_bytes, header.frame_bytes)
        check_shape(path, n_samples, header.n_channels)
        frames = np.memmap(path, np.uint8, "r", header.n_bytes, (n_samples, header.frame_bytes))
        bits = {name: tuple(map(int, place)) for name, *place in _STATE.findall(header.text)}
        names = [unquote(name) for name in header.values("ChannelNames")]
        names = [*(names or (f"Channel {i + 1}" for i in range(header.n_channels))), *bits]

        def codes_of(index: int) -> Floats | Ints:
            if index < header.n_channels:
                return values[:, index]
            return _state(frames[:, header.signal_bytes :], *bits[names[index]])

        raw = mne.io.read_raw_bci2k(path, preload=True)
        values: Floats = raw.get_data(list(range(header.n_channels))).T
        cues = [names.index(name) for name in _CUE_STATES if name in bits]
        roles = Roles(
            path, names, options, range(header.n_channels), [i for i in cues if codes_of(i).any()][:1]
        )
        offsets, gains = _scale(header, "SourceChOffset"), _scale(header, "SourceChGain")
        samples = values.take(roles.eeg, axis=1)
        draft = Draft(samples, float(raw.info["sfreq"]), [names[i] for i in roles.eeg], None)
        if offsets is not None and gains is not None:
            samples -= offsets[roles.eeg]
            samples *= gains[roles.eeg]
            draft.unit = "uV"
        if rest:
            draft.notes.append("The file ends inside a sample, so it may be cut off.")
        roles.finish(draft, codes_of)
    return draft


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        sizes = dict(re.findall(r"(\w+)= *(\S+)", file.readline(1000).decode("latin-1")))
        n_bytes, n_channels = int(sizes["HeaderLen"]), int(sizes["SourceCh"])
        check_shape(path, 0, n_channels)
        if not 0 < n_bytes < min(_LARGEST_HEADER_BYTES, path.stat().st_size) or n_channels < 1:
            raise damaged(path, "the sizes in its header do not fit it")
        file.seek(0)
        text = file.read(n_bytes).decode(errors="replace")
    signal_bytes = n_channels * _VALUE_BYTES[sizes.get("DataFormat", "int16")]
    return _Header(text, n_bytes, n_channels, signal_bytes, signal_bytes + int(sizes["StatevectorLen"]))


def _scale(header: _Header, parameter: str) -> Floats | None:
    """None unless each channel has a number. A gain may carry a unit, as in ``0.1muV``."""
    found = [re.fullmatch(r"([-+.\de]+)(muV|uV|mV|V|)", text) for text in header.values(parameter)]
    numbers = [float(match[1]) * _MICROVOLTS[match[2]] for match in found if match]
    return np.array(numbers) if len(numbers) == header.n_channels else None


def _state(states: NDArray[np.uint8], n_bits: int, first_byte: int, first_bit: int) -> Ints:
    """A state's bits run from the least significant, and need not start on a byte."""
    codes = np.zeros(len(states), np.int64)
    for i in range((first_bit + n_bits + 7) // 8):
        codes |= states[:, first_byte + i].astype(np.int64) << 8 * i
    return codes >> first_bit & (1 << n_bits) - 1
