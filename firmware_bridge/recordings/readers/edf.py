"""EDF, EDF+ and BDF, with NumPy alone.

The libraries for this format join the records of a discontinuous file without a word, and read a cut-off
file as if it were whole.
"""

import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.channels import is_electrode, is_other_signal
from firmware_bridge.recordings.draft import Draft, counted, cut_off, damaged, listed
from firmware_bridge.recordings.edf_header import FULL_SCALE, UNFINISHED, Header, Signal, decode, read_header
from firmware_bridge.recordings.limits import check_marker_count, check_shape
from firmware_bridge.recordings.on_demand import on_demand
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.roles import Roles
from firmware_bridge.recordings.units import common_unit, parse_unit

_BLOCK_BYTES = 1 << 18
_TRIGGER_BITS = 0xFFFF  # BioSemi keeps the amplifier's own state above them
_LOW_LINES = 0xFF
_ANNOTATION = re.compile(rb"([+-]\d{1,15}(?:\.\d*)?)(?:\x15(\d{1,15}(?:\.\d*)?)?)?\x14(.*)", re.DOTALL)


def read(path: Path, options: ReadOptions) -> Draft:
    notes: list[str] = []
    with path.open("rb") as file:
        header = read_header(path, file)
        header = header._replace(n_records=_count_records(path, header, options, notes))
        channels = [i for i, signal in enumerate(header.signals) if not signal.is_annotations]
        roles = _roles(path, [header.signals[i] for i in channels], options)
        eeg = _at_one_rate(path, header, [channels[i] for i in roles.eeg], notes)
        signals = [header.signals[i] for i in eeg]
        per_record = signals[0].samples_per_record
        check_shape(path, (1 if options.on_demand else header.n_records) * per_record, len(eeg))
        unit, factors = common_unit([signal.dimension for signal in signals])
        records = partial(_read_records, path, header, eeg, factors)
        shape = header.n_records, (per_record, len(eeg))
        draft = Draft(
            samples=on_demand(path, records, *shape) if options.on_demand else records(0, header.n_records),
            rate_hz=float(f"{per_record / header.record_s:.12g}"),
            channels=[signal.label for signal in signals],
            unit=unit,
            notes=notes,
            full_scale=_full_scale(signals[0]),
            inputs=_inputs(header, signals),
        )
        _add_annotations(path, file, header, draft)
        roles.finish(draft, lambda i: _read_codes(file, header, channels[i], draft.notes))
    return draft


def _count_records(path: Path, header: Header, options: ReadOptions, notes: list[str]) -> int:
    present, rest = divmod(path.stat().st_size - header.n_bytes, header.record_bytes)
    seconds = present * header.record_s
    if header.n_records == -1 or UNFINISHED in header.recording or header.n_records == 0 < present:
        notes.append(
            f"The recording was not closed properly. Its first {seconds:g} s are whole and are used."
        )
    elif present < header.n_records:
        cause = f"it holds {seconds:g} s of the {header.n_records * header.record_s:g} s in its header"
        notes.append(cut_off(path, cause, options))
    elif present > header.n_records or rest:
        extra = (present - header.n_records) * header.record_bytes + rest
        notes.append(f"Left out {counted(extra, 'byte')} after the end that the header gives.")
        return header.n_records
    if not present:
        raise InputError(f"{path} holds no samples. Copy it again, or make a new recording.")
    return present


def _roles(path: Path, signals: list[Signal], options: ReadOptions) -> Roles:
    """Signals in volts come first, with any electrodes whose unit is blank; then those without a unit."""
    scaled = {i: s for i, s in enumerate(signals) if s.gain and not is_other_signal(s.label)}
    blank = [i for i, s in scaled.items() if not s.dimension]
    volts = [i for i, s in scaled.items() if parse_unit(s.dimension)]
    likely = sorted(volts + [i for i in blank if not volts or is_electrode(signals[i].label)])
    return Roles(path, [signal.label for signal in signals], options, likely or list(scaled))


def _at_one_rate(path: Path, header: Header, eeg: list[int], notes: list[str]) -> list[int]:
    """Those at the rate that most of them share."""
    if not header.record_s:
        raise damaged(path, "its records have no duration")
    lengths = {i: header.signals[i].samples_per_record for i in eeg}
    usual = Counter(lengths.values()).most_common(1)[0][0]
    if others := [header.signals[i].label for i in eeg if lengths[i] != usual]:
        notes.append(f"Left out for having another rate than the rest: {listed(others)}.")
    return [i for i in eeg if lengths[i] == usual]


def _full_scale(signal: Signal) -> float | None:
    """Only from our own files: elsewhere the range is often just the largest value that occurred."""
    found = re.fullmatch(rf"(?:input \d+; )?{FULL_SCALE}(\d+\.?\d*)", signal.transducer)
    return float(found[1]) if found else None


def _inputs(header: Header, signals: list[Signal]) -> list[int]:
    """The board's input of each signal, as our own writer states it."""
    numbers = [
        int(found[1]) for s in signals if (found := re.match(r"input (\d+)\b", s.transducer, re.ASCII))
    ]
    return numbers if "muswitch" in header.recording and len(numbers) == len(signals) else []


def _blocks(file: BinaryIO, header: Header, first: int = 0) -> Iterator[NDArray[np.uint8]]:
    """The records a few at a time, as ``(n_records, n_values, sample_bytes)``."""
    file.seek(header.n_bytes + first * header.record_bytes)
    step = max(1, _BLOCK_BYTES // header.record_bytes)
    for start in range(0, header.n_records, step):
        count = min(step, header.n_records - start)
        data = np.frombuffer(file.read(count * header.record_bytes), np.uint8)
        yield data.reshape(count, -1, header.sample_bytes)


def _places(header: Header, index: int) -> slice:
    """Where a signal's values lie in a record."""
    starts = [0, *accumulate(signal.samples_per_record for signal in header.signals[: index + 1])]
    return slice(*starts[-2:])


def _counts(block: NDArray[np.uint8]) -> Ints:
    if block.shape[-1] == 2:
        return block.view("<i2")[..., 0]
    return block[..., 2].view(np.int8).astype(np.int32) << 16 | block[..., :2].view("<u2")[..., 0]


def _read_records(
    path: Path, header: Header, indices: list[int], factors: Floats, start: int, stop: int
) -> Floats:
    if path.stat().st_size < header.n_bytes + stop * header.record_bytes:
        raise InputError(f"{path} was cut short while it was being read. Copy it again.")
    with path.open("rb") as file:
        return _read_signals(file, header._replace(n_records=stop - start), indices, factors, start)


def _read_signals(file: BinaryIO, header: Header, indices: list[int], factors: Floats, first: int) -> Floats:
    signals = [header.signals[i] for i in indices]
    places = np.add.outer(
        np.arange(signals[0].samples_per_record), [_places(header, i).start for i in indices]
    )
    gains, offsets = factors * [[s.gain for s in signals], [s.offset for s in signals]]
    samples = np.empty((header.n_records, *places.shape))
    done = 0
    for block in _blocks(file, header, first):
        part = samples[done : done + len(block)]
        np.multiply(_counts(block).take(places, axis=1), gains, out=part)
        part += offsets
        done += len(block)
    return samples.reshape(-1, len(indices))


def _read_codes(file: BinaryIO, header: Header, index: int, notes: list[str]) -> Ints:
    signal, places = header.signals[index], _places(header, index)
    codes = np.concatenate([_counts(block[:, places]).ravel() for block in _blocks(file, header)])
    # BioSemi stores bare bits, and gives them whatever range the EEG has.
    bare = header.sample_bytes == 3 and signal.digital_min == -(2**23) and signal.physical_min < -1
    if not bare:
        codes = np.rint(codes * (signal.gain or 1) + signal.offset).clip(-1e15, 1e15).astype(np.int64)
    if not bare and signal.label.casefold() != "status":
        return codes
    codes = codes & _TRIGGER_BITS
    # Trigger lines that nothing drives rest high, and so add to every code.
    idle = int(np.bincount(codes).argmax())
    if not idle or idle & _LOW_LINES not in (0, _LOW_LINES):
        return codes
    notes.append(f"{signal.label} rests at {idle}, which is taken as no marker.")
    raised = codes & ~(idle & ~_LOW_LINES)
    return np.where(codes == idle, 0, np.where(raised, raised, codes))  # a line that drops is a marker too


def _add_annotations(path: Path, file: BinaryIO, header: Header, draft: Draft) -> None:
    places = [_places(header, i) for i, signal in enumerate(header.signals) if signal.is_annotations]
    if not places:
        return
    starts_s = []
    events = []
    n_broken = 0
    for block in _blocks(file, header):
        for record in block:
            entries = b"\0".join(record[place].tobytes().rstrip(b"\0") for place in places).split(b"\0")
            found = [_ANNOTATION.fullmatch(entry) for entry in entries if entry]
            n_broken += found.count(None)
            starts_s.append(
                float(found[0][1]) if found and found[0] and found[0][3][:1] == b"\x14" else np.nan
            )
            for match in filter(None, found):
                names = filter(None, match[3].split(b"\x14"))
                events += [(float(match[1]), float(match[2] or 0), decode(name)) for name in names]
        check_marker_count(path, len(events))
    if n_broken:
        draft.notes.append(f"Left out {counted(n_broken, 'annotation')} that could not be read.")
    if header.variant[3:5] == "+D":
        _add_gaps(path, np.array(starts_s), header.record_s, draft)
    origin_s = float(np.nan_to_num(starts_s[0]))
    for onset_s, duration_s, name in events:
        draft.mark(onset_s - origin_s, duration_s, name)


def _add_gaps(path: Path, starts_s: Floats, record_s: float, draft: Draft) -> None:
    gaps_s = np.diff(starts_s) - record_s
    tolerance_s = 0.5 / draft.rate_hz
    if not (gaps_s > -tolerance_s).all() or np.isnan(starts_s[0]):
        raise damaged(path, "the times of its records are missing or out of order")
    after = np.flatnonzero(gaps_s > tolerance_s) + 1
    if len(after):
        per_record = len(draft.samples) // len(starts_s)
        draft.breaks += (after * per_record).tolist()
        draft.times_s = np.add.outer(starts_s - starts_s[0], np.arange(per_record) / draft.rate_hz).ravel()
        draft.notes.append(f"The recording has {counted(len(after), 'gap')}, {gaps_s.sum():g} s in all.")
