"""A BDF+ or EDF+ file that is whole after every half second, whatever happens to the process or the disk."""

import math
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Self

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError, RunError
from firmware_bridge.files import StrPath, check_writable, fresh_path
from firmware_bridge.recordings.edf_header import FULL_SCALE, UNFINISHED, Header, Signal
from firmware_bridge.recordings.labels import BREAK, FILLER
from firmware_bridge.recordings.limits import check_rate, check_shape
from firmware_bridge.recordings.record_file import RecordFile
from firmware_bridge.recordings.recording import Marker, Recording, Unit

_SAMPLE_BYTES = {".edf": 2, ".bdf": 3}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_LABEL_CHARACTERS = 16
_ANNOTATION_BYTES = 360  # in each record; a multiple of 2 and of 3
_NAME_BYTES = 240
_LARGEST_LIMIT = 9_999_999  # what a header field of 8 characters holds, with a sign
# Half the range where the amplifier's is unknown or needs more bits: steps of 1/16 and of 1/2 microvolt.
_HALF_RANGE = {3: 524_288, 2: 16_384}
_COARSEST_STEP = {"uV": 0.5, "counts": 1.0}


def check_new_recording(path: StrPath) -> None:
    """Fail now, before a headset is opened, if a recording cannot be started at ``path``."""
    if Path(path).suffix.lower() not in _SAMPLE_BYTES:
        raise InputError(f"Cannot write {path}: a recording's name ends in .bdf (24 bits) or .edf. Use .bdf.")
    check_writable(path)
    if Path(path).exists() or Path(path).is_symlink():
        raise InputError(
            f"{path} exists already, and a recording is never overwritten. Choose another name, "
            f"such as {fresh_path(path)}"
        )


class RecordingWriter:
    """Writes samples and markers as they come. Use it in a ``with`` block.

    Channels named ``-`` are not stored. ``inputs`` gives the board's input of each channel, where known, as in
    ``StreamInfo``. ``n_samples`` is the number of samples given so far, and so the place of the next.

    ``n_clipped`` counts values beyond the file's range: 16 bits cannot span a large offset in
    fine steps, so ``.edf`` then covers 16 mV to either side of where each channel starts. A full disk raises
    ``RunError`` and leaves a whole file. If no sample was ever given, no file is left.
    """

    def __init__(
        self,
        path: StrPath,
        rate_hz: float,
        channels: Sequence[str],
        unit: Unit = "uV",
        full_scale: float | None = None,
        inputs: Sequence[int] = (),
    ) -> None:
        check_new_recording(path)
        self.path = Path(path)
        self.n_samples = 0
        self.n_clipped = 0
        check_rate(self.path, rate_hz)
        check_shape(self.path, 0, len(channels))
        self._n_channels = len(channels)
        self._unit = unit
        self._full_scale = full_scale
        self._columns = [i for i, name in enumerate(channels) if name != "-"]
        self._labels = [_label(channels[i]) for i in self._columns]
        self._transducers = [_transducer(inputs[i] if inputs else None, full_scale) for i in self._columns]
        self._sample_bytes = _SAMPLE_BYTES[self.path.suffix.lower()]
        per_record, self._record_s = _record_size(rate_hz)
        self._rate_hz = per_record / self._record_s
        self._buffer = np.empty((per_record, len(self._columns)))
        self._waiting: deque[bytes] = deque()
        self._header: Header | None = None
        self._ranges: Floats | None = None
        self._started = time.localtime()
        self._file = RecordFile(self.path)

    def write(self, samples: Floats) -> None:
        """Append finite samples ``(n_samples, n_channels)``."""
        if samples.ndim != 2 or samples.shape[1] != self._n_channels or not np.isfinite(samples).all():
            raise ValueError(f"Samples must be finite and shaped (n_samples, {self._n_channels}).")
        while len(samples):
            filled = self.n_samples % len(self._buffer)
            part, samples = np.split(samples, [len(self._buffer) - filled])
            self._buffer[filled : filled + len(part)] = part[:, self._columns]
            self.n_samples += len(part)
            if filled + len(part) == len(self._buffer):
                self._store()

    def mark(self, marker: Marker) -> None:
        """Store a marker with the next record. Mark a cue as it starts, so that a crash does not lose it."""
        name = marker.name.encode(errors="replace")
        if not 0 < len(name) <= _NAME_BYTES or min(name) < ord(" "):
            raise InputError(
                f"Cannot store the marker {marker.name[:40]!r}. Use one line of 1 to {_NAME_BYTES} bytes."
            )
        onset_s = marker.sample / self._rate_hz
        duration_s = marker.length / self._rate_hz
        self._waiting.append(b"%+.7f\x15%.7f\x14%s\x14\0" % (onset_s, duration_s, name))

    def mark_break(self) -> None:
        """Say that the next sample does not follow on from the last, as after lost samples."""
        self.mark(Marker(self.n_samples, 0, BREAK))

    def close(self) -> None:
        """Store what is left. The last record is filled up, and marked so that no filler is read back."""
        try:
            if self.n_samples and self._file.writable:
                self._store_rest()
                assert self._header is not None
                recording = self._header.recording.removesuffix(f" {UNFINISHED}")
                self._file.append(b"", self._header._replace(recording=recording).encode_start())
        finally:
            self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _store_rest(self) -> None:
        per_record = len(self._buffer)
        filled = self.n_samples % per_record
        while filled or self._waiting:
            self._buffer[filled:] = self._buffer[filled - 1]
            stored = self._header.n_records * per_record if self._header else 0
            self.mark(Marker(stored + filled, per_record - filled, FILLER))
            self._waiting.rotate()  # to the front, so that it goes into the record that it describes
            self._store()
            self._buffer[:] = self._buffer[-1]
            filled = 0

    def _store(self) -> None:
        header = self._header or self._first_header()
        signals = header.signals[:-1]
        limit = header.signals[0].digital_max
        counts = np.rint((self._buffer - [s.offset for s in signals]) / [s.gain for s in signals])
        self.n_clipped += int((np.abs(counts) > limit + 1).sum())
        words = np.ascontiguousarray(counts.clip(-limit, limit).T, "<i4")
        data = words[..., None].view(np.uint8)[..., : self._sample_bytes].tobytes()
        annotations = b"+%.7f\x14\x14\0" % (header.n_records * self._record_s)
        while self._waiting and len(annotations) + len(self._waiting[0]) <= _ANNOTATION_BYTES:
            annotations += self._waiting.popleft()
        self._header = header._replace(n_records=header.n_records + 1)
        changed = self._header.encode_start() if header.n_records else self._header.encode()
        try:
            self._file.append(data + annotations.ljust(_ANNOTATION_BYTES, b"\0"), changed)
        except RunError as error:
            kept_s = header.n_records * self._record_s
            raise RunError(f"{error} The first {kept_s:g} s are safe.") from error

    def _first_header(self) -> Header:
        kind = self.path.suffix[1:].upper()
        limit = 2 ** (8 * self._sample_bytes - 1) - 1
        ranges = self._ranges_for(np.median(self._buffer, axis=0), limit)
        signals = [
            Signal(label, transducer, self._unit, low, high, -limit, limit, len(self._buffer))
            for label, transducer, (low, high) in zip(
                self._labels, self._transducers, ranges.tolist(), strict=True
            )
        ]
        n_values = _ANNOTATION_BYTES // self._sample_bytes
        signals.append(Signal(f"{kind} Annotations", "", "", -1, 1, -limit - 1, limit, n_values))
        now = self._started
        date = f"{now.tm_mday:02}-{_MONTHS[now.tm_mon - 1]}-{now.tm_year}"
        recording = f"Startdate {date} X X muswitch {UNFINISHED}"
        start = time.strftime("%d.%m.%y%H.%M.%S", now)
        return Header(self._sample_bytes, recording, start, f"{kind}+C", 0, self._record_s, tuple(signals))

    def _ranges_for(self, levels: Floats, limit: int) -> Floats:
        """The lowest and highest value ``(n_channels, 2)`` that each channel can store."""
        ranges = self._ranges
        if (
            ranges is None
            and self._full_scale
            and self._full_scale <= _COARSEST_STEP[self._unit] * (limit + 1)
        ):
            ranges = np.tile([-self._full_scale, self._full_scale], (len(levels), 1))
        elif ranges is None:
            ranges = np.rint(levels)[:, None] + np.array([-1, 1]) * _HALF_RANGE[self._sample_bytes]
        low = np.floor(ranges[:, 0])
        high = np.ceil(ranges[:, 1])
        return np.stack(
            [low.clip(-_LARGEST_LIMIT, _LARGEST_LIMIT - 1), high.clip(1 - _LARGEST_LIMIT, _LARGEST_LIMIT)],
            axis=1,
        )


def write_recording(path: StrPath, recording: Recording) -> None:
    """Save a whole recording as BDF+, or as EDF+ if the name ends in ``.edf``. Nothing is overwritten."""
    samples = recording.samples
    with RecordingWriter(
        path, recording.rate_hz, recording.channels, recording.unit, recording.full_scale, recording.inputs
    ) as writer:
        if len(samples):  # here the range is known, so each channel gets the finest steps that span it
            writer._ranges = np.stack([samples.min(axis=0) - 1, samples.max(axis=0) + 1], axis=1)[
                writer._columns
            ]
        for marker in sorted(
            [*recording.markers, *(Marker(sample, 0, BREAK) for sample in recording.breaks)],
            key=lambda marker: marker.sample,
        ):
            writer.mark(marker)
        writer.write(samples)


def _transducer(input_number: int | None, full_scale: float | None) -> str:
    """The header's free text about a sensor, such as ``input 3; full scale 187500.000000``."""
    facts = [f"input {input_number}"] if input_number else []
    if full_scale:
        facts.append(f"{FULL_SCALE}{full_scale:f}")
    return "; ".join(facts)


def _label(name: str) -> str:
    if not (name.isascii() and name.isprintable() and 0 < len(name) <= _LABEL_CHARACTERS):
        raise InputError(
            f"Cannot store the channel name {name!r}. Use at most {_LABEL_CHARACTERS} ASCII characters."
        )
    return name


def _record_size(rate_hz: float) -> tuple[int, float]:
    """Samples and seconds in a record of about half a second, such that the header gives the rate back."""
    sizes = range(math.ceil(rate_hz / 2), math.ceil(rate_hz / 8) - 1, -1)
    choices = ((size, round(size / rate_hz, 6)) for size in sizes)
    return min(choices, key=lambda choice: abs(choice[0] / choice[1] - rate_hz))
