"""XDF, as LabRecorder writes it, through pyxdf."""

import gzip
import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError
from firmware_bridge.extras import require
from firmware_bridge.recordings.channels import is_other_signal, is_trigger
from firmware_bridge.recordings.clock import AGREEMENT, read_clock
from firmware_bridge.recordings.counter import find_counting
from firmware_bridge.recordings.draft import Draft, cut_off, damaged, listed, reading_as
from firmware_bridge.recordings.labels import markers_from_codes, number_name
from firmware_bridge.recordings.limits import check_file_size, check_marker_count, check_rate, check_shape
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.roles import Roles
from firmware_bridge.recordings.timeline import add_gaps, choose_rate
from firmware_bridge.recordings.units import common_unit

_STREAM_HEADER, _SAMPLES = 2, 3
_LARGEST_HEADER_BYTES = 1 << 24
_APART_S = 600  # markers this far from all of the signal were not just sent early or late
_VALUE_BYTES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8, "string": 2}


class _Stream:
    """What a stream's header says, and how many samples its chunks claim."""

    def __init__(self, path: Path, number: int, xml: str) -> None:
        def field(name: str) -> str:
            found = re.search(rf"<{name}>([^<]*)</", xml)
            return found[1].strip() if found else ""

        if "<!ENTITY" in xml:
            raise damaged(path, "a stream's header defines XML entities")
        self.number = number
        self.name = field("name")
        self.kind = field("type").casefold()
        self.rate_hz = float(field("nominal_srate"))
        self.n_channels = int(field("channel_count"))
        self.is_text = field("channel_format") == "string"
        self.n_samples = 0
        self.least_sample_bytes = 1 + max(0, self.n_channels) * _VALUE_BYTES[field("channel_format")]

    @property
    def is_markers(self) -> bool:
        return "marker" in self.kind or (not self.rate_hz and (self.is_text or self.n_channels == 1))


def read(path: Path, options: ReadOptions) -> Draft:
    pyxdf = require("pyxdf", "train", "Reading XDF files")
    with reading_as(path, "XDF"), _opened(path) as file:
        streams, whole_bytes, is_cut = _survey(path, file)
        notes = [cut_off(path, "it ends inside a chunk", options)] if is_cut else []
        eeg = _choose_eeg(path, streams, options.stream)
        cues = [stream for stream in streams if stream.is_markers and stream is not eeg]
        if options.label_column is not None:
            cues = []
        for stream in (eeg, *cues):
            check_shape(path, stream.n_samples, stream.n_channels)
        check_marker_count(path, sum(stream.n_samples for stream in cues if not stream.rate_hz))
        file.seek(0)
        with _failing_on_logged_errors(path):
            loaded, _ = pyxdf.load_xdf(
                io.BytesIO(file.read(whole_bytes)) if is_cut else file,
                select_streams=[stream.number for stream in (eeg, *cues)],
                dejitter_timestamps=False,
            )
        by_number = {stream["info"]["stream_id"]: stream for stream in loaded}
        draft, origin_s = _draft(path, by_number[eeg.number], options, eeg.rate_hz or None, notes)
        for cue in cues:
            _add_markers(path, draft, by_number[cue.number], origin_s, cue)
        if cues and not draft.markers and options.events is None:
            _check_clocks(path, draft, [by_number[cue.number] for cue in cues], origin_s)
    return draft


def _add_markers(path: Path, draft: Draft, loaded: Any, origin_s: float, cue: _Stream) -> None:
    """A stream with a rate holds a code at every moment; one without holds only the events."""
    times_s, values = loaded["time_stamps"] - origin_s, loaded["time_series"]
    if _is_on_another_clock(draft, times_s):
        draft.notes.append(f"Left out the markers of {cue.name}, whose clock is not that of the EEG.")
        return
    names = [channel.get("label", "") for channel in _described_channels(loaded["info"], cue.n_channels)]
    column = next((i for i, name in enumerate(names) if is_trigger(name)), 0)
    if cue.n_channels > 1:
        draft.notes.append(f"The markers of {cue.name} are from channel {column + 1} of {cue.n_channels}.")
    if cue.rate_hz and not cue.is_text:
        for start, length, name in markers_from_codes(path, values[:, column]):
            draft.mark(float(times_s[start]), length / cue.rate_hz, name)
    else:
        for time_s, row in zip(times_s.tolist(), values, strict=True):
            draft.mark(time_s, 0, row[column] if cue.is_text else number_name(float(row[column])))


def _is_on_another_clock(draft: Draft, times_s: Floats) -> bool:
    end_s = len(draft.samples) / draft.rate_hz if draft.times_s is None else draft.times_s[-1]
    return len(times_s) > 0 and bool(((times_s < -_APART_S) | (times_s > end_s + _APART_S)).all())


def _check_clocks(path: Path, draft: Draft, cues: list[Any], origin_s: float) -> None:
    """Nothing in the file says how two clocks relate, and a guess would put every label in the wrong place."""
    for cue in cues:
        if _is_on_another_clock(draft, cue["time_stamps"] - origin_s):
            raise InputError(
                f"The streams of {path} use two clocks: the EEG starts at {origin_s:,.0f} s and the markers at "
                f"{cue['time_stamps'][0]:,.0f} s, so no marker can be placed. Record both with LSL's clock "
                "(muselsl stream --lsltime), give the cues with --events, or read the EEG alone with "
                "--label-column none."
            )


def _opened(path: Path) -> Any:
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if packed else path.open("rb")


def _survey(path: Path, file: IO[bytes]) -> tuple[list[_Stream], int, bool]:
    """Walk the chunks, since pyxdf allocates what a chunk claims and pads a cut-off one with stale values."""
    if file.read(4) != b"XDF:":
        raise InputError(f"{path} is not an XDF file. Check its name, or export it again.")
    streams: dict[int, _Stream] = {}
    whole_bytes = file.tell()
    while first := file.read(1):
        length = _read_length(path, file, first)
        end = file.tell() + length
        check_file_size(path, end)
        start = file.read(min(length, 15))
        tag, number = int.from_bytes(start[:2], "little"), int.from_bytes(start[2:6], "little")
        if tag == _STREAM_HEADER and length < _LARGEST_HEADER_BYTES:
            start += file.read(end - file.tell())
        if end > file.tell():
            file.seek(end - 1)
            file.read(1)
        if file.tell() != end or length < 2:
            return list(streams.values()), whole_bytes, True
        if tag == _STREAM_HEADER:
            if number in streams:
                raise damaged(path, "it describes one stream twice")
            streams[number] = _Stream(path, number, start[6:].decode(errors="replace"))
        elif tag == _SAMPLES:
            count = _read_length(path, io.BytesIO(start[7:]), start[6:7])
            if number not in streams or count * streams[number].least_sample_bytes > length:
                raise damaged(path, "a chunk claims more samples than it holds")
            streams[number].n_samples += count
        whole_bytes = end
    return list(streams.values()), whole_bytes, False


def _read_length(path: Path, file: IO[bytes], first: bytes) -> int:
    if first not in (b"\1", b"\4", b"\x08"):
        raise damaged(path, "a chunk has no valid length")
    return int.from_bytes(file.read(first[0]), "little")


def _choose_eeg(path: Path, streams: list[_Stream], wanted: str | None) -> _Stream:
    signals = [stream for stream in streams if stream.n_samples and not stream.is_text]
    if wanted is None:
        fitting = [stream for stream in signals if stream.kind in ("eeg", "exg")]
        fitting = fitting or [
            s for s in signals if s.rate_hz and not s.is_markers and not is_other_signal(s.kind)
        ]
    else:
        fitting = [s for s in signals if wanted.strip().casefold() in (s.name.casefold(), str(s.number))]
    if len(fitting) != 1:
        present = listed(f"{stream.number}: {stream.name}" for stream in signals) or "none"
        called = f" called {wanted!r}" if wanted else ""
        raise InputError(
            f"{path} has {'several EEG streams' if fitting else 'no EEG stream'}{called} "
            f"(signals with samples: {present}). Choose one by name or number with --xdf-stream."
        )
    return fitting[0]


@contextmanager
def _failing_on_logged_errors(path: Path) -> Iterator[None]:
    """pyxdf logs a damaged chunk and skips ahead, which would hide the loss."""
    errors: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record)
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)
    if errors:
        raise damaged(path, "a chunk cannot be read")


def _draft(
    path: Path, stream: Any, options: ReadOptions, stated_hz: float | None, notes: list[str]
) -> tuple[Draft, float]:
    """The EEG stream, and the time of its first sample."""
    values, stamps_s = stream["time_series"], stream["time_stamps"]
    described = _described_channels(stream["info"], values.shape[1])
    names = [channel.get("label") or f"Channel {i + 1}" for i, channel in enumerate(described)]
    signals = [i for i, channel in enumerate(described) if not is_other_signal(channel.get("type", ""))]
    roles = Roles(path, names, options, signals)
    eeg, known_hz = roles.eeg, options.rate_hz or stated_hz
    if known_hz is not None:
        check_rate(path, known_hz)
    clock = read_clock(path, stamps_s)
    unit, factors = common_unit([described[i].get("unit", "") for i in eeg])
    samples = (values if eeg == list(range(len(names))) else values[:, eeg]) * factors
    draft = Draft(
        samples, choose_rate(path, known_hz, clock, notes), [names[i] for i in eeg], unit, notes=notes
    )
    if clock and abs(clock.rate_hz / draft.rate_hz - 1) > AGREEMENT:
        notes.append("Markers are placed by those timestamps, so they may be far from their true samples.")
    roles.finish(draft, lambda channel: values[:, channel])
    # Some versions of the OpenBCI GUI send the packet counter as their first EEG channel.
    samples = draft.samples
    if len(eeg) > 1 and options.eeg_columns is None:
        unnamed = [k for k, name in enumerate(draft.channels) if name.startswith("Channel ")]
        draft.counters = [k for k in unnamed if find_counting(samples[:, k])]
    add_gaps(draft, clock, samples[:, draft.counters[0]] if draft.counters else None)
    return draft, float(stamps_s[0] if clock is None else clock.times_s[0])


def _described_channels(info: Any, n_channels: int) -> list[dict[str, str]]:
    try:
        channels = info["desc"][0]["channels"][0]["channel"]
        described = [
            {key: value[0] for key, value in c.items() if isinstance(value[0], str)} for c in channels
        ]
    except (AttributeError, IndexError, KeyError, TypeError):
        described = []
    return described if len(described) == n_channels else [{}] * n_channels
