"""Which channels of a file are EEG, and what they are called."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from firmware_bridge.electrodes import canonical, is_position, match_key
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.draft import Draft, counted, listed
from firmware_bridge.recordings.limits import MAX_NAME_CHARACTERS

_OTHER_SIGNAL = re.compile(
    r"[vhlr]?eog[a-z]?|ecg|ekg|emg|ppg|gsr|eda|erg|resp[a-z]*|pleth?|pulse|spo|sao|temp|temperature"
    r"|acc|acce?l[a-z]*|acc[xyz]|gyro[a-z]*|mag|magn[a-z]+|mot|motion|aux|analog|digital|other|unused|misc"
    r"|batt[a-z]*|count|counter|index|idx|packet|package|seq|sequence|unnamed|epoch|trial|run|session|subject"
    r"|time|timestamps?|date|status|stim?|trig|trigger|markers?|events?|annotations?"
    r"|cq|eq|hsi|quality|impedance|resistance|interpolated|validation|rssi|attention|meditation"
    r"|sync|buffer|flags?|saturation|hrv|bvp|delta|theta|alpha|beta|gamma|pow"
)
_OTHER_NAME = re.compile(r"[xyzn]|[agm] [xyz]|[agm][xyz]|id|no|nr|row|frame|not used|samples?( n[a-z]*| id)?")
_TRIGGER = re.compile(
    r"status|trig(gers?)?|markers?|marker[ _]?value(int)?|labels?|class|cue|stim|sti ?(014|101)",
    re.IGNORECASE,
)
_ELECTRODE = re.compile(
    r"(eeg|exg|ch|chan|channel|electrode|raw)([\W_]*(ch|chan|channel))?[\W_]*\d*"
    r"|([afcpto]{1,3}|e)(\d{1,3}h?|(?<!^a)z)",  # the 10-5 positions, and the numbers of a dense cap
    re.IGNORECASE,
)


def words(name: str) -> list[str]:
    """The lower-case words of a name, however it is joined: ``AccelX_1`` gives ``accel`` and ``x``."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold())


def is_other_signal(name: str) -> bool:
    """Whether the name is that of a counter, a clock, a sensor or a body signal other than EEG."""
    if len(name) > MAX_NAME_CHARACTERS or is_trigger(name):
        return True
    if is_position(name):
        return False
    parts = words(name)
    return any(map(_OTHER_SIGNAL.fullmatch, parts)) or bool(
        _OTHER_NAME.fullmatch(" ".join(parts)) and not re.search(r"\d", name)
    )


def is_trigger(name: str) -> bool:
    """Whether a channel among the signals holds marker codes."""
    return bool(_TRIGGER.fullmatch(name))


def is_electrode(name: str) -> bool:
    """A position, a pair such as ``C3-Cz``, or a numbered input."""
    return is_position(name) or is_position(name.partition("-")[0]) or bool(_ELECTRODE.fullmatch(name))


def find_column(path: Path, names: Sequence[str], wanted: str, flag: str) -> int:
    """The column or channel with this name, or this number from 1."""
    key, keys = match_key(wanted), [match_key(name) for name in names]
    if key and key in keys:
        return keys.index(key)
    if re.fullmatch(r"[0-9]{1,4}", key) and 1 <= int(key) <= len(keys):
        return int(key) - 1
    present = listed(name or f"column {i + 1}" for i, name in enumerate(names))
    raise InputError(
        f"{path} has no column {wanted!r} (it has: {present}). "
        f"Give {flag} a name from the header, or a number from 1 to {len(keys)}."
    )


def find_columns(parts: Sequence[str], find: Callable[[str, str], int]) -> list[int]:
    """The columns that ``--eeg-columns`` lists, where a part may be a range like ``2-9``."""
    columns: list[int] = []
    for part in parts:
        ends = re.fullmatch(r"\s*(\d+)\s*-\s*(\d+)\s*", part)
        first, last = ends.groups() if ends else (part, part)
        columns += range(find(first, "--eeg-columns"), find(last, "--eeg-columns") + 1)
    return list(dict.fromkeys(columns))


def is_none(flag_value: str) -> bool:
    return flag_value.strip().casefold() == "none"


def no_eeg(path: Path, names: Iterable[str]) -> InputError:
    return InputError(
        f"Nothing in {path} looks like EEG (it has: {listed(names)}). Give a recording with EEG, or choose "
        "with --eeg-columns."
    )


def left_out(names: Iterable[str]) -> list[str]:
    """The note, if one is needed, for channels that are not EEG."""
    text = listed(names)
    return [f"Left out as not EEG: {text}."] if text else []


def keep_channels(draft: Draft, columns: Sequence[int]) -> None:
    if list(columns) != list(range(len(draft.channels))):
        draft.samples = draft.samples.take(columns, axis=1)
        draft.channels = [draft.channels[column] for column in columns]
        draft.inputs = [draft.inputs[column] for column in columns] if draft.inputs else []


def name_channels(draft: Draft, path: Path, given: Sequence[str] | None) -> None:
    """Give each channel its usual spelling, or the user's name for it."""
    draft.channels = [canonical(name) or f"Channel {i + 1}" for i, name in enumerate(draft.channels)]
    if draft.counters:
        draft.notes += left_out(f"{draft.channels[i]} (a counter)" for i in draft.counters)
        kept = [i for i in range(len(draft.channels)) if i not in draft.counters]
        given = [given[i] for i in kept] if given and len(given) == len(draft.channels) else given
        keep_channels(draft, kept)
    if given is not None:
        names = _name_for_each(draft, path, [canonical(name) or "-" for name in given])
        changed = [
            f"{old} to {new}"
            for old, new in zip(draft.channels, names, strict=True)
            if is_position(old) and new not in ("-", old)
        ]
        if changed:
            draft.notes.append(f"Renamed as asked: {listed(changed)}.")
        draft.channels = names
        keep_channels(draft, [i for i, name in enumerate(names) if name != "-"])
    uses = Counter(map(match_key, draft.channels))
    if twice := [name for name in draft.channels if uses[match_key(name)] > 1]:
        raise InputError(
            f"{path} has two channels called {twice[0]}. Name its {len(draft.channels)} EEG channels "
            f"({listed(draft.channels)}) in order with --file-channels, with - for one to leave out."
        )


def _name_for_each(draft: Draft, path: Path, given: list[str]) -> list[str]:
    """Fewer names than channels are accepted only where there is one sensible way to read them."""
    present = draft.channels
    if len(given) == len(present):
        return given
    keys = set(map(match_key, given))
    if keys <= set(map(match_key, present)):
        return [name if match_key(name) in keys else "-" for name in present]
    if len(given) > len(present) or any(map(is_position, present)):
        raise InputError(
            f"{path} has {counted(len(present), 'EEG channel')} ({listed(present)}), but {len(given)} "
            "names were given. Give one name for each, in order, with - for one to leave out."
        )
    alive = np.flatnonzero(np.fmax.reduce(draft.samples) > np.fmin.reduce(draft.samples)).tolist()
    columns = alive if len(alive) == len(given) and "-" not in given else range(len(given))
    names = dict(zip(columns, given, strict=True))
    pairs = [f"{present[column]} is {name}" for column, name in names.items() if name != "-"]
    draft.notes.append(f"Fewer names than channels were given, so {listed(pairs)}; the rest are left out.")
    return [names.get(column, "-") for column in range(len(present))]
