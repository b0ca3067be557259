"""Filter design, and the runtime's filtering in batch form."""

from functools import cache

import numpy as np
from scipy.signal import butter, iirnotch, sosfilt

from edge.model.schema import Section, offset_gain
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.recording import Recording

HIGHPASS_HZ = 0.5
MAINS_HZ = 50.0, 60.0
# Wide enough for a wandering grid and a cheap clock, and so quick to settle.
_NOTCH_WIDTH_HZ = 10.0


@cache
def band_sos(band_hz: tuple[float, float] | None, rate_hz: float, order: int = 4) -> tuple[Section, ...]:
    """Notches for both mains frequencies, then a Butterworth band-pass. With no band, the notches alone."""
    rows = [
        np.concatenate(iirnotch(hz, hz / _NOTCH_WIDTH_HZ, fs=rate_hz)) for hz in MAINS_HZ if hz < rate_hz / 2
    ]
    if band_hz:
        if band_hz[1] >= rate_hz / 2:
            raise InputError(
                f"A rate of {rate_hz:g} Hz cannot hold the {band_hz[0]:g}-{band_hz[1]:g} Hz band. "
                f"Use a rate above {2 * band_hz[1]:g} Hz."
            )
        rows += list(butter(order, band_hz, "bandpass", fs=rate_hz, output="sos"))
    return tuple(tuple(row.tolist()) for row in rows)


def filter_recording(recording: Recording, sos: tuple[Section, ...]) -> Floats:
    """Every channel ``(n_channels, n_samples)`` after the runtime's offset removal and ``sos``."""
    offset = (1.0, -1.0, 0.0, 1.0, offset_gain(HIGHPASS_HZ, recording.rate_hz) - 1, 0.0)
    cascade = np.array([offset, *sos])
    parts = [
        sosfilt(cascade, (recording.samples[start:stop] - recording.samples[start]).T)
        for start, stop in recording.segments()
    ]
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
