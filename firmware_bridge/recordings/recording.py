"""The one type that every file format is read into."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.electrodes import find_electrodes, is_wiring, wiring_of
from firmware_bridge.recordings.resample import resample

Unit = Literal["uV", "counts"]


class Marker(NamedTuple):
    """A named event. ``length`` is in samples, and 0 when the file gives no duration."""

    sample: int
    length: int
    name: str


def marker_key(name: str) -> str:
    """Markers match whatever their letter case or spacing."""
    return " ".join(name.split()).casefold()


@dataclass(frozen=True, eq=False)
class Recording:
    """EEG and its markers.

    ``samples`` is ``(n_samples, n_channels)`` and finite. ``unit`` is ``counts`` when no microvolt scale is
    known. ``markers`` are in time order. ``breaks`` are the samples that do not follow on from the one
    before: the start of each later epoch, or the first sample after a gap. ``notes`` are what the reader
    has to tell the user. ``full_scale`` is the magnitude at which the amplifier clips, where known.
    ``inputs`` is the board's input that each channel was wired to, counted from 1, and empty if unknown.
    """

    samples: Floats
    rate_hz: float
    channels: tuple[str, ...]
    markers: tuple[Marker, ...] = ()
    breaks: tuple[int, ...] = ()
    unit: Unit = "uV"
    full_scale: float | None = None
    name: str = "the recording"
    notes: tuple[str, ...] = ()
    inputs: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        # A copy with other channels, or a header that makes no sense, must not pass on a false wiring.
        if not is_wiring(self.channels, self.inputs):
            object.__setattr__(self, "inputs", ())

    @property
    def wiring(self) -> tuple[str, ...]:
        """The ``--channels`` list that it was recorded with, or empty if unknown."""
        return wiring_of(self.channels, self.inputs)

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz

    def marker_counts(self) -> dict[str, int]:
        return dict(sorted(Counter(marker.name for marker in self.markers).items()))

    def segments(self) -> list[tuple[int, int]]:
        """The start and stop of each unbroken stretch."""
        return list(pairwise([0, *self.breaks, len(self.samples)]))

    def pick(self, electrodes: Sequence[str]) -> "Recording":
        """Only these electrodes, in this order."""
        columns = self._columns(electrodes)
        if columns == list(range(len(self.channels))):
            return self
        channels = tuple(self.channels[column] for column in columns)
        samples = self.samples.take(columns, axis=1)
        return replace(self, samples=samples, channels=channels, inputs=self.inputs_of(electrodes))

    def inputs_of(self, electrodes: Sequence[str]) -> tuple[int, ...]:
        """The input of each of these electrodes, or empty if the wiring is unknown."""
        return tuple(self.inputs[column] for column in self._columns(electrodes)) if self.inputs else ()

    def resampled(self, rate_hz: float) -> "Recording":
        """The same signal as an amplifier running at ``rate_hz`` would have sampled it."""
        if rate_hz == self.rate_hz:
            return self
        ratio = rate_hz / self.rate_hz

        def moved(sample: int) -> int:
            return round(sample * ratio)

        parts = [
            resample(self.samples[start:stop], ratio, moved(stop) - moved(start))
            for start, stop in self.segments()
        ]
        markers = tuple(
            Marker(moved(m.sample), moved(m.sample + m.length) - moved(m.sample), m.name)
            for m in self.markers
        )
        samples = np.concatenate(parts)
        breaks = tuple(sorted({moved(sample) for sample in self.breaks} - {0, len(samples)}))
        return replace(self, samples=samples, rate_hz=rate_hz, markers=markers, breaks=breaks)

    def _columns(self, electrodes: Sequence[str]) -> list[int]:
        fix = "Use a recording that has it, or check the names."
        return find_electrodes(electrodes, self.channels, self.name, fix)
