"""How large a recording may be. Every reader asks here before it allocates."""

import os
import stat
from pathlib import Path

from firmware_bridge.errors import InputError

MAX_FILE_BYTES = 32 * 10**9
MAX_VALUES = 2 * 10**9  # samples times channels
MAX_CHANNELS = 1024
MAX_LINE_CHARACTERS = 100_000
MAX_NAME_CHARACTERS = 200
MAX_MARKERS = 1_000_000
MIN_RATE_HZ, MAX_RATE_HZ = 1, 100_000
_BYTES_PER_VALUE = 8


def ordinary_size(path: Path) -> int:
    """The size of a file. A pipe or a device has none, and reading it might never end."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if path.is_dir() else "not an ordinary file"
        raise InputError(f"{path} is {kind}. Give the name of a file.")
    return status.st_size


def check_file_size(path: Path, n_bytes: int) -> None:
    if n_bytes == 0:
        raise InputError(f"{path} is empty. Copy it again, or make a new recording.")
    if n_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"{path} has {n_bytes / 1e9:,.0f} GB, and the limit is {MAX_FILE_BYTES / 1e9:.0f} GB. "
            "Split it into shorter recordings."
        )


def check_shape(path: Path, n_samples: int, n_channels: int) -> None:
    """Refuse a size that is past the limits, or that this machine could not hold."""
    if n_channels > MAX_CHANNELS:
        raise InputError(
            f"{path} has {n_channels:,} channels, and the limit is {MAX_CHANNELS:,}. "
            "Export fewer channels, with one column for each."
        )
    n_values = n_samples * n_channels
    if n_values > MAX_VALUES:
        raise InputError(
            f"{path} has {n_values:,} values (samples times channels), and the limit is {MAX_VALUES:,}. "
            "Split it into shorter recordings."
        )
    if n_values * _BYTES_PER_VALUE > _memory_bytes():
        raise InputError(
            f"{path} needs {n_values * _BYTES_PER_VALUE / 1e9:.1f} GB of memory, and this machine has "
            f"{_memory_bytes() / 1e9:.1f} GB. Split it into shorter recordings, or use a larger machine."
        )


def check_marker_count(path: Path, n_markers: int) -> None:
    if n_markers > MAX_MARKERS:
        raise InputError(
            f"{path} has more than {MAX_MARKERS:,} markers, which is the limit. "
            "Export it with the cues only, or name the right column with --label-column."
        )


def check_rate(path: Path, rate_hz: float) -> None:
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{path} would have {rate_hz:g} samples a second, outside {MIN_RATE_HZ} to {MAX_RATE_HZ:,}. "
            "Give the true rate with --file-rate."
        )


def _memory_bytes() -> float:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):  # Windows, which refuses a large allocation by itself
        return float("inf")
