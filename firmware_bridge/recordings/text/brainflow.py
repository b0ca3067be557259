"""BrainFlow's files name neither board nor rate, so the board is told from the columns and the clock."""

import re
from typing import NamedTuple

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.recordings.counter import find_counting
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.text.head import Head
from firmware_bridge.recordings.text.header import INDEX
from firmware_bridge.recordings.text.layout import CYTON_FULL_SCALE_UV, UNIX_TIME_S, Layout, numbered


class Board(NamedTuple):
    """The last two columns are the time and the marker. ``electrodes`` are given where they are fixed."""

    board_id: int
    n_columns: int
    rate_hz: int
    n_channels: int
    electrodes: str = ""
    rows_per_packet: int = 1
    first_channel: int = 1
    counter: int = 0


_MUSE = "TP9 AF7 AF8 TP10"
BOARDS = {
    "cyton": Board(0, 24, 250, 8),
    "cyton_daisy": Board(2, 32, 125, 16),
    "cyton_wifi": Board(5, 24, 1000, 8),
    "cyton_daisy_wifi": Board(6, 32, 1000, 16),
    "ganglion": Board(1, 15, 200, 4, rows_per_packet=2),
    "muse_2": Board(38, 8, 256, 4, _MUSE, 12),
    "muse_2016": Board(41, 7, 256, 4, _MUSE, 12),
    "muse_s_athena": Board(67, 11, 256, 4, _MUSE),
    "brainbit": Board(7, 12, 250, 4, "T3 T4 O1 O2"),
    "crown": Board(23, 12, 256, 8, "CP3 C3 F5 PO3 PO4 F6 C4 CP4"),
    "enophone": Board(37, 7, 250, 4, "A2 A1 C4 C3"),
    "explore_4_chan": Board(44, 8, 250, 4),
    "explore_8_chan": Board(45, 12, 250, 8),
    "freeeeg32": Board(17, 35, 512, 32),
    "neuropawn_knight": Board(57, 13, 125, 8),
    "pieeg": Board(56, 11, 250, 8),
    "synthetic": Board(-1, 32, 250, 16),
    "unicorn": Board(8, 19, 250, 8, "Fz C3 Cz C4 Pz PO7 Oz PO8", first_channel=0, counter=15),
}
_JOIN_S = 1.0  # a longer step lies between two trials, and says nothing about the rate
_MOST_ADDED = 3  # columns after the marker
_SAME_LAYOUT = {"muse_s": "muse_2", "ganglion_native": "ganglion", "daisy": "cyton_daisy"}


def find_layout(head: Head, options: ReadOptions) -> Layout | None:
    """People put an index before the board's columns and labels after them, so the time shows where they are."""
    width = len(head.names)
    last = range(max(0, width - 2 - _MOST_ADDED), width)
    time = next((i for i in reversed(last) if i in head.numeric and _is_unix_time(head, i)), None)
    if options.board is not None:
        name = _named(options.board)
        n_columns = BOARDS[name].n_columns
        first = 0 if time is None else time + 2 - n_columns
        # Before version 4 there was no marker column.
        if first not in (0, 1) or (time is None and width not in (n_columns, n_columns - 1)):
            raise InputError(
                f"{head.path} has {width} columns, but a {name} file has {n_columns}. Check --file-board."
            )
        return _layout(name, first, width)
    if time is None or any(head.names[head.names[0] == INDEX : time + 1]):
        return None
    first, names = _boards(head, time)
    if options.eeg_columns is not None and len(names) != 1:
        return Layout({}, "uV", time=time, labels=list(range(time + 1, width)))
    if not names:
        return None
    name = _most_likely(head, names, time)
    layout = _layout(name, first, width)
    layout.notes.append(
        f"Taken as a BrainFlow file of the board {name}, by its {BOARDS[name].n_columns} columns. "
        "If not, give --file-board."
    )
    return layout


def _boards(head: Head, time: int) -> tuple[int, list[str]]:
    """The column at which the board's own begin, and the boards that have as many."""

    def fitting(first: int) -> list[str]:
        wide = [name for name, board in BOARDS.items() if first + board.n_columns == time + 2]
        return [name for name in wide if _counts(head, BOARDS[name], first)]

    has_second_counter = any(find_counting(head.numbers(1 + BOARDS[name].counter)) for name in fitting(1))
    indexed = head.names[0] == INDEX or (has_second_counter and (np.diff(head.numbers(0)) == 1).all())
    return (1, fitting(1)) if indexed else (0, fitting(0))


def _layout(name: str, first: int, width: int) -> Layout:
    board = BOARDS[name]
    eeg = numbered(first + board.first_channel, board.n_channels)
    time = first + board.n_columns - 2
    return Layout(
        eeg=dict(zip(eeg, board.electrodes.split() or eeg.values(), strict=True)),
        inputs={column: number for number, column in enumerate(eeg, 1)},
        unit="uV",
        rate_hz=board.rate_hz,
        time=time,
        counter=first + board.counter,
        labels=list(range(time + 1, width)),
        full_scale=CYTON_FULL_SCALE_UV if name.startswith("cyton") else None,
    )


def _named(text: str) -> str:
    key = re.sub(r"[\s-]+", "_", text.strip().casefold()).removesuffix("_board").removesuffix("_bled")
    for name, board in BOARDS.items():
        if _SAME_LAYOUT.get(key, key) == name or text.strip() == str(board.board_id):
            return name
    raise InputError(
        f"The files of the board {text!r} are not known. Use one of {', '.join(BOARDS)}, or give the "
        "columns with --eeg-columns."
    )


def _is_unix_time(head: Head, column: int) -> bool:
    return bool(UNIX_TIME_S[0] < np.nanmax(head.numbers(column), initial=0) < UNIX_TIME_S[1])


def _counts(head: Head, board: Board, first: int) -> bool:
    """Whether the board's counter column holds whole numbers, rising as that board's would."""
    values = head.numbers(first + board.counter)
    counting = find_counting(values)
    if counting:
        return counting.rows_per_packet == board.rows_per_packet or board.n_columns == 15
    return bool((np.nan_to_num(values) % 1 == 0).all() and np.nanmin(values, initial=0) >= 0)


def _most_likely(head: Head, names: list[str], time: int) -> str:
    """Boards of one width are told apart only where their rates are far apart."""
    steps_s = np.diff(head.numbers(time))
    steps_s = steps_s[np.abs(steps_s) < _JOIN_S]
    rate_hz = len(steps_s) / steps_s.sum() if steps_s.sum() else 0
    near = [name for name in names if 0.7 < rate_hz / BOARDS[name].rate_hz < 1.4]
    if len(near or names) == 1:
        return (near or names)[0]
    if names == ["cyton", "cyton_wifi"]:  # one layout; the rate is checked against the whole file later
        return "cyton"
    raise InputError(
        f"{head.path} is a BrainFlow file, but its {len(head.names)} columns fit several boards: "
        f"{', '.join(near or names)}. Name the board with --file-board."
    )
