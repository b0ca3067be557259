"""An EEG stream of the Lab Streaming Layer, such as muse-lsl's or the OpenBCI GUI's."""

from contextlib import suppress
from types import ModuleType
from typing import Any

import numpy as np

from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.electrodes import canonical, match_key
from firmware_bridge.errors import InputError
from firmware_bridge.extras import require
from firmware_bridge.headsets import Headset
from firmware_bridge.recordings.channels import is_other_signal
from firmware_bridge.recordings.units import MICROVOLTS, parse_unit
from firmware_bridge.sources.counting import Counting
from firmware_bridge.sources.library_link import LibraryLink
from firmware_bridge.sources.link import Clock
from firmware_bridge.sources.live import LiveSource
from firmware_bridge.sources.request import Request
from firmware_bridge.sources.source import Source

_SEARCH_S = 1.5
_OPEN_S = 5.0
_BUFFER_S = 30
_REGULAR_S = 2.0
_STRING_FORMAT = 3
_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}  # how MNE-LSL writes a unit
_BOARD_DEFAULTS = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")


class LslLink(LibraryLink):
    """The stream with the name or source id in ``request``, or else the only one of type EEG."""

    advice = "Check the headset, and the program that sends its LSL stream."
    headset: Headset

    def __init__(self, library: ModuleType, request: Request) -> None:
        super().__init__(Counting())
        self._library = library
        self._request = request
        self._identity: tuple[object, ...] | None = None
        self._inlet: Any = None

    def _open(self) -> None:
        try:
            self._inlet = self._library.StreamInlet(self._find(), max_buflen=_BUFFER_S, recover=False)
            self._describe(self._inlet.info(_OPEN_S))
            self._inlet.open_stream(_OPEN_S)
        except RuntimeError as error:
            raise InputError(f"The LSL stream does not answer. {self.advice}") from error

    def _find(self) -> Any:
        wanted, streams = self._request.address, self._library.resolve_streams(_SEARCH_S)
        found = [
            stream
            for stream in streams
            if (wanted in (stream.name(), stream.source_id()) if wanted else stream.type().lower() == "eeg")
        ]
        if len(found) > 1:  # one source id often covers a headset's EEG and its motion sensors
            found = [stream for stream in found if stream.type().lower() == "eeg"] or found
        if self._identity:  # never a neighbour's headset in place of the one that was lost
            found = [stream for stream in found if _identity(stream) == self._identity]
        if len(found) == 1:
            self._identity = _identity(found[0])
            return found[0]
        seen = ", ".join(f"{s.name()} ({s.type()}, id {s.source_id()})" for s in found or streams) or "none"
        if found:
            raise InputError(f"Several LSL streams fit: {seen}. Choose one with lsl:NAME or lsl:ID.")
        raise InputError(
            f"The LSL stream {wanted or 'of type EEG'} is not there (seen: {seen}). {self.advice}"
        )

    def _describe(self, stream: Any) -> None:
        rate_hz = self._request.source_rate_hz or stream.nominal_srate()
        if stream.channel_format() == _STRING_FORMAT or not rate_hz > 0:
            raise InputError(
                f"The LSL stream {stream.name()} holds text or has no steady rate. Choose the EEG stream, or "
                "state its rate with --source-rate."
            )
        n_inputs = stream.channel_count()
        stated = self._request.parameters.get("unit")
        spellings = [stated] * n_inputs if stated else _field(stream, "unit")
        units = [parse_unit(_POWERS_OF_TEN.get(spelling, spelling)) for spelling in spellings]
        if stated and not units[0]:
            raise InputError(f"{stated!r} is not a unit. Write --board-option unit= and V, mV, uV or counts.")
        self._scales = np.array([MICROVOLTS[unit or "uV"] for unit in units])
        self.headset = Headset(stream.name(), float(rate_hz), n_inputs, "lsl:NAME", positions=_names(stream))
        if not {*units} - {None, "counts"}:
            self.headset = self.headset._replace(unit="counts")

    def _shut(self) -> None:
        inlet = self._inlet
        self._inlet = None
        if inlet is not None:
            with suppress(RuntimeError):
                inlet.close_stream()

    def start(self) -> None:
        super().start()
        self._last_stamp_s: float | None = None
        self._n_regular = 0

    def _pull(self) -> bool:
        try:
            rows, stamps = self._inlet.pull_chunk(0.0, int(_BUFFER_S * self.headset.rate_hz))
        except RuntimeError as error:
            raise OSError(str(error)) from error
        if len(stamps):
            self._tally.add(np.array(rows, np.float64) * self._scales, self._lost(np.array(stamps)))
        return len(stamps) > 0

    def _lost(self, stamps_s: Floats) -> Ints:
        """Many senders stamp samples as they pass them on. Only a jump in regular stamps means a loss."""
        rate_hz = self.headset.rate_hz
        before_s = stamps_s[0] - 1 / rate_hz if self._last_stamp_s is None else self._last_stamp_s
        steps = np.rint(np.diff(stamps_s, prepend=before_s) * rate_hz)
        lost, previous = np.zeros(len(steps), np.int64), -1
        for row in np.flatnonzero(steps != 1).tolist():
            self._n_regular += row - previous - 1
            if self._n_regular >= _REGULAR_S * rate_hz and 1 < steps[row] <= self.patience_s * rate_hz:
                lost[row] = steps[row] - 1
            self._n_regular = 0
            previous = row
        self._n_regular += len(steps) - previous - 1
        self._last_stamp_s = float(stamps_s[-1])
        return lost


def _identity(stream: Any) -> tuple[object, ...]:
    return stream.name(), stream.source_id(), stream.channel_count(), stream.nominal_srate()


def _field(stream: Any, name: str) -> list[str]:
    """That field of each channel's description, empty where there is none."""
    values, channel = [], stream.desc().child("channels").child("channel")
    for _ in range(stream.channel_count()):
        values.append(channel.child_value(name))
        channel = channel.next_sibling()
    return values


def _names(stream: Any) -> tuple[str, ...] | None:
    """The sender's labels, unless they are missing, repeated, or the defaults of a board that users wire."""
    labels = tuple(map(canonical, _field(stream, "label")))
    if "" in labels or len(set(map(match_key, labels))) < len(labels) or labels[:8] == _BOARD_DEFAULTS:
        return None
    return tuple("-" if is_other_signal(label) else label for label in labels)


def connect(request: Request) -> Source:
    try:
        library = require("pylsl", "lsl", "An LSL source")
    except RuntimeError as error:
        raise InputError(
            "pylsl finds no liblsl on this machine. Install liblsl, and set PYLSL_LIB to its file."
        ) from error
    if unknown := sorted(set(request.parameters) - {"unit"}):
        raise InputError(f"An LSL source has no option {unknown[0]!r}. Its one option is unit.")
    link = LslLink(library, request)
    return LiveSource(link, lambda: request.describe(link.headset), Clock())
