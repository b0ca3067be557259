"""What a reader hands over, and the wording that the readers share."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError, MuswitchError
from firmware_bridge.recordings.options import FileUnit, ReadOptions
from firmware_bridge.recordings.recording import Marker

_LISTED = 8
_QUOTED_CHARACTERS = 40


@dataclass
class Draft:
    """The EEG channels of a file, before the checks that all formats share.

    ``samples`` is ``(n_samples, n_channels)``, with NaN for a missing value, and may be changed in place.
    ``unit`` is that of ``samples`` and ``full_scale``, or None when the file does not say. ``times_s`` is the
    time of each sample since the first, for a file with gaps. ``counters`` are the channels that the file
    calls EEG, but that count packets. ``inputs`` is the board's input of each channel, if the file says.
    ``stamps`` is a table's time column as it stands, for an events file on the same clock.
    """

    samples: Floats
    rate_hz: float
    channels: list[str]
    unit: FileUnit | None
    markers: list[Marker] = field(default_factory=list)
    breaks: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    full_scale: float | None = None
    times_s: Floats | None = None
    counters: list[int] = field(default_factory=list)
    inputs: list[int] = field(default_factory=list)
    stamps: Floats | None = None

    def sample_at(self, time_s: float) -> int:
        """The sample nearest to a time, or the first one after the gap in which that time falls."""
        times_s, last = self.times_s, len(self.samples) - 1
        if times_s is None or time_s < 0:
            return round(min(max(time_s * self.rate_hz, -1e15), 1e15))
        if time_s > times_s[last]:
            return last + round(min((time_s - times_s[last]) * self.rate_hz, 1e15))
        return int(times_s.searchsorted(time_s - 0.5 / self.rate_hz))

    def mark(self, onset_s: float, duration_s: float, name: str) -> None:
        start = self.sample_at(onset_s)
        self.markers.append(Marker(start, max(0, self.sample_at(onset_s + duration_s) - start), name))


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is damaged: {cause}. Copy or export it again.")


@contextmanager
def reading_as(path: Path, format_name: str) -> Iterator[None]:
    """Turns whatever a bad file makes a library raise into one message."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (MuswitchError, PermissionError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise damaged(path, f"it cannot be read as {format_name} ({cause})") from error


def companion(path: Path, *names: str) -> Path:
    """The first of these files that lies beside ``path``. A header cannot point into another folder."""
    files = [path.parent / PureWindowsPath(name).name for name in names]
    for file in files:
        if file.is_file():
            return file
    raise InputError(f"{path} needs the file {shortened(files[0].name)}. Copy that into the same folder.")


def cut_off(path: Path, cause: str, options: ReadOptions) -> str:
    """The note for a file that ends early. It is an error unless the user has allowed it."""
    if not options.allow_cut_off:
        raise InputError(
            f"{path} is cut off: {cause}. Copy or download it again, or read what is there with "
            "--allow-cut-off."
        )
    return f"The file is cut off: {cause}."


def listed(names: Iterable[object]) -> str:
    """A list that stays short in a message."""
    items = [shortened(str(name)) for name in names]
    more = f" and {len(items) - _LISTED:,} more" if len(items) > _LISTED else ""
    return ", ".join(items[:_LISTED]) + more


def shortened(text: str) -> str:
    return text if len(text) <= _QUOTED_CHARACTERS else f"{text[:_QUOTED_CHARACTERS]}..."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
