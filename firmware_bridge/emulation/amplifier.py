"""A recording or a live signal as an emulated board's amplifier would pass it on."""

from dataclasses import replace

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.emulation.board import Feed
from firmware_bridge.errors import InputError
from firmware_bridge.protocols.protocol import Protocol
from firmware_bridge.recordings import Recording

_LARGE_OFFSET_UV = 100.0
_BASELINE_S = 4.0


def as_measured(recording: Recording, protocol: Protocol, rate_hz: float | None) -> Floats:
    """The samples at the board's rate. A free-form protocol takes on the recording's width and rate."""
    n_channels = len(recording.channels)
    if protocol.free_form:
        protocol.headset = protocol.headset._replace(
            n_inputs=n_channels, rate_hz=rate_hz or recording.rate_hz
        )
    headset = protocol.headset
    if n_channels > headset.n_inputs:
        raise InputError(
            f"{recording.name} has {n_channels} channels, but {headset.name} takes only {headset.n_inputs}. "
            "Choose the electrode for each input with --channels."
        )
    if not protocol.dc_coupled:
        recording = replace(recording, samples=recording.samples - _large_offsets(recording))
    return recording.resampled(headset.rate_hz).samples


def _large_offsets(recording: Recording) -> Floats:
    """The drifting baseline of each channel that would otherwise sit at the rail of an AC-coupled board."""
    samples = recording.samples
    offsets = np.zeros_like(samples)
    blocks = np.array_split(np.arange(len(samples)), max(1, round(recording.duration_s / _BASELINE_S)))
    for column in np.flatnonzero(abs(np.median(samples, axis=0)) > _LARGE_OFFSET_UV):
        levels = [np.median(samples[block, column]) for block in blocks]
        offsets[:, column] = np.interp(np.arange(len(samples)), [block.mean() for block in blocks], levels)
    return offsets


def as_measured_live(feed: Feed, protocol: Protocol) -> Feed:
    """``feed``, less any large offset in its first sample where the board would filter that out."""
    if protocol.free_form:
        protocol.headset = protocol.headset._replace(n_inputs=feed(0).shape[1])
    offsets: Floats | None = None

    def centred(n_samples: int) -> Floats:
        nonlocal offsets
        samples = feed(n_samples)
        if offsets is None and len(samples):
            offsets = np.where(abs(samples[0]) > _LARGE_OFFSET_UV, samples[0], 0.0)
        return samples if offsets is None else samples - offsets

    return feed if protocol.dc_coupled else centred


def player(samples: Floats, loop: bool) -> Feed:
    """Gives ``samples`` from their start, once or for ever."""
    position = 0

    def play(n_samples: int) -> Floats:
        nonlocal position
        start, position = position, position + n_samples
        return samples[np.arange(start, position) % len(samples)] if loop else samples[start:position]

    return play
