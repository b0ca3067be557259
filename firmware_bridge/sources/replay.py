"""A recording as a source."""

import time
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from firmware_bridge.electrodes import find_electrodes, is_position, match_key
from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Recording, read_recording
from firmware_bridge.sources.request import Request, name_inputs
from firmware_bridge.sources.source import Chunk, Source, Status, StreamInfo


def wire(recording: Recording, channels: Sequence[str] | None) -> Recording:
    """The recording with one column for each of ``channels``.

    They are picked by name where the recording has those names, with zeros for ``-``. Otherwise they name its
    columns in order, which is refused where that would pass one known electrode off as another. Either way
    the result is wired as ``channels`` says.
    """
    if channels is None:
        return recording
    arranged = _arranged(recording, channels)
    return replace(arranged, inputs=tuple(range(1, len(arranged.channels) + 1)))


def _arranged(recording: Recording, channels: Sequence[str]) -> Recording:
    named = [name for name in channels if name != "-"]
    has_all = set(map(match_key, named)) <= set(map(match_key, recording.channels))
    if has_all and len(named) == len(channels):
        return replace(recording.pick(named), channels=tuple(channels))
    if not has_all and not any(map(is_position, recording.channels)):
        alive = np.ptp(recording.samples, axis=0) > 0
        if alive.sum() == len(named) == len(channels):  # as the file readers take fewer names than columns
            return replace(recording, samples=recording.samples[:, alive], channels=tuple(channels))
        return replace(recording, channels=name_inputs(channels, len(recording.channels), recording.name))
    fix = "Check the names, or give the file's channels new ones with --file-channels."
    columns = find_electrodes(named, recording.channels, recording.name, fix)
    samples = np.zeros((len(recording.samples), len(channels)))
    samples[:, [name != "-" for name in channels]] = recording.samples[:, columns]
    return replace(recording, samples=samples, channels=tuple(channels))


class ReplaySource(Source):
    """Plays ``recording`` at its own pace, or without waiting when ``fast``."""

    replayed = True

    def __init__(
        self,
        recording: Recording,
        channels: Sequence[str] | None = None,
        *,
        rate_hz: float | None = None,
        fast: bool = False,
    ) -> None:
        played = wire(recording, channels).resampled(rate_hz or recording.rate_hz)
        self.info = StreamInfo(
            f"replay:{played.name}",
            played.rate_hz,
            played.channels,
            played.unit,
            None,
            played.full_scale,
            not fast,
            inputs=played.inputs,
        )
        self.recording = played
        self._stops = [*played.breaks, len(played.samples)]
        self._marker_samples = [min(marker.sample, len(played.samples) - 1) for marker in played.markers]
        self._next_marker = self._position = 0
        self._started_s: float | None = None

    def read(self, wanted: int, timeout_s: float) -> Chunk | Status | None:
        if self._started_s is None:
            self._started_s = time.perf_counter()
            return Status("streaming")
        start = self._position
        if start >= self._stops[-1]:
            return Status("ended", "The recording has ended.")
        segment = bisect_right(self._stops, start)
        stop = min(start + max(wanted, 1), self._stops[segment])
        if self.info.paced:
            stop = self._wait(self._started_s, stop, timeout_s)
            if stop <= start:
                return None
        first_marker = self._next_marker
        self._next_marker = bisect_left(self._marker_samples, stop)
        self._position = stop
        return Chunk(
            np.array(self.recording.samples[start:stop], np.float64, order="C"),
            self._started_s + stop / self.info.rate_hz if self.info.paced else time.perf_counter(),
            broken=segment > 0 and start == self._stops[segment - 1],
            markers=self.recording.markers[first_marker : self._next_marker],
        )

    def _wait(self, started_s: float, stop: int, timeout_s: float) -> int:
        """Sleep until the samples before ``stop`` are due, and return how many of them are."""
        wait_s = started_s + stop / self.info.rate_hz - time.perf_counter()
        if wait_s > 0:
            time.sleep(max(0.0, min(wait_s, timeout_s)))
        if wait_s <= timeout_s:
            return stop
        return min(stop, int((time.perf_counter() - started_s) * self.info.rate_hz))

    def close(self) -> None:
        self._position = self._stops[-1]


def connect(request: Request) -> Source:
    if not request.address:
        raise InputError("The source names no file. Write replay:FILE.")
    options = request.read_options
    recording = read_recording(
        request.address, options._replace(rate_hz=options.rate_hz or request.source_rate_hz, on_demand=True)
    )
    notes = list(recording.notes)
    if request.rate_hz not in (None, recording.rate_hz):
        notes.append(f"Resampled from {recording.rate_hz:g} to {request.rate_hz:g} samples a second.")
    for text in notes:
        request.note(f"{recording.name}: {text}")
    channels = request.channels
    if channels is None and recording.wiring in ((), recording.channels):  # so its columns may be the inputs
        channels = request.default_channels(recording.channels, recording.name)
    return ReplaySource(recording, channels, rate_hz=request.rate_hz, fast=request.fast)
