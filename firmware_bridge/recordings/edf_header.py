"""The header of an EDF or BDF file (Kemp et al. 1992; EDF+: Kemp and Olivan 2003), read and written."""

import math
from pathlib import Path
from typing import BinaryIO, NamedTuple

from firmware_bridge.errors import InputError
from firmware_bridge.recordings.draft import damaged
from firmware_bridge.recordings.limits import check_shape

# What our writer leaves in the recording field until it closes the file, and in each transducer field.
UNFINISHED = "muswitch-unfinished"
FULL_SCALE = "full scale "

_BLOCK_BYTES = 256
_FILE_WIDTHS = (8, 80, 80, 16, 8, 44, 8, 8, 4)
_SIGNAL_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_VERSIONS = {2: "0", 3: "\xffBIOSEMI"}


class Signal(NamedTuple):
    label: str
    transducer: str
    dimension: str
    physical_min: float
    physical_max: float
    digital_min: float
    digital_max: float
    samples_per_record: int

    @property
    def is_annotations(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")

    @property
    def gain(self) -> float:
        """The size of one count; 0 where the header gives no usable scale."""
        span = self.digital_max - self.digital_min
        return (self.physical_max - self.physical_min) / span if span else 0.0

    @property
    def offset(self) -> float:
        return self.physical_min - self.gain * self.digital_min


class Header(NamedTuple):
    """``sample_bytes`` is 2 in EDF and 3 in BDF. ``n_records`` is -1 while a recorder does not know it."""

    sample_bytes: int
    recording: str
    start: str
    variant: str
    n_records: int
    record_s: float
    signals: tuple[Signal, ...]

    @property
    def n_bytes(self) -> int:
        return _BLOCK_BYTES * (1 + len(self.signals))

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(signal.samples_per_record for signal in self.signals)

    def encode_start(self) -> bytes:
        """The part before the signals, which holds all that changes while recording."""
        first = (_VERSIONS[self.sample_bytes], "X X X X", self.recording, self.start, self.n_bytes)
        values = (*first, self.variant, self.n_records, self.record_s, len(self.signals))
        return b"".join(map(_field, values, _FILE_WIDTHS))

    def encode(self) -> bytes:
        rows = [(*signal[:-1], "", signal.samples_per_record, "") for signal in self.signals]
        fields = [_field(row[i], width) for i, width in enumerate(_SIGNAL_WIDTHS) for row in rows]
        return self.encode_start() + b"".join(fields)


def read_header(path: Path, file: BinaryIO) -> Header:
    version, _, recording, start, n_bytes, variant, n_records, record_s, n_signals = (
        column[0] for column in _read_fields(path, file, _FILE_WIDTHS, 1)
    )
    # Some recorders write a date in place of the version, so a sound size will do instead.
    if version not in _VERSIONS.values() and not (n_bytes.isdecimal() and n_signals.isdecimal()):
        raise InputError(f"{path} is not an EDF or BDF file. Check its name, or export it again.")
    count = int(_number(path, n_signals, "number of signals"))
    check_shape(path, 0, count)
    if count < 1 or _number(path, n_bytes, "own size") != _BLOCK_BYTES * (count + 1):
        raise damaged(path, f"a header of {n_bytes} bytes does not fit {count} signals")
    header = Header(
        sample_bytes=3 if version.endswith("BIOSEMI") else 2,
        recording=recording,
        start=start,
        variant=variant,
        n_records=int(_number(path, n_records, "number of records")),
        record_s=_number(path, record_s, "record duration"),
        signals=tuple(
            _signal(path, row) for row in zip(*_read_fields(path, file, _SIGNAL_WIDTHS, count), strict=True)
        ),
    )
    if header.n_records < -1 or header.record_s < 0 or min(s.samples_per_record for s in header.signals) < 1:
        raise damaged(path, "its header gives a size that is not positive")
    return header


def _signal(path: Path, row: tuple[str, ...]) -> Signal:
    label, transducer, dimension, *limits, _, samples_per_record, _ = row
    low, high, digital_low, digital_high = (_number(path, text, f"range of {label}") for text in limits)
    length = int(_number(path, samples_per_record, f"record length of {label}"))
    return Signal(label, transducer, dimension, low, high, digital_low, digital_high, length)


def _read_fields(path: Path, file: BinaryIO, widths: tuple[int, ...], count: int) -> list[list[str]]:
    columns = []
    for width in widths:
        data = file.read(width * count)
        if len(data) < width * count:
            raise InputError(f"{path} is cut off inside its header. Copy or download it again.")
        fields = (data[i : i + width].strip(b" \0") for i in range(0, len(data), width))
        columns.append([decode(field.partition(b"\0")[0]).strip() for field in fields])  # as C strings end
    return columns


def decode(data: bytes) -> str:
    """The standard asks for ASCII in the header and UTF-8 in annotations; Latin-1 is met in both."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _number(path: Path, text: str, what: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e30:
        raise damaged(path, f"its header gives {text!r} as the {what}")
    return value


def _field(value: object, width: int) -> bytes:
    text = value if isinstance(value, str) else f"{value:.7f}".rstrip("0").rstrip(".")
    if len(text) > width:
        raise ValueError(f"{text!r} does not fit a header field of {width} characters")
    return text.ljust(width).encode("latin-1")
