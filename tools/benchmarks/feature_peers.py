"""Features as one would compute them with SciPy, PyWavelets and NumPy: the benchmark's and tests' peers."""

import numpy as np
import pywt
from scipy.spatial.distance import pdist

from firmware_bridge.arrays import Floats

RADII = 2 ** (np.arange(-16, 0) / 4)


def scipy_correlation_dimension(
    window: Floats, delay: int, max_embedding: int, tolerance: float = 0.001
) -> float:
    """pdist and a histogram for each embedding."""
    slopes = []
    for embedding in range(2, max_embedding + 1):
        vectors = np.lib.stride_tricks.sliding_window_view(window, (embedding - 1) * delay + 1)[:, ::delay]
        distances = pdist(np.ascontiguousarray(vectors))
        radii = RADII * window.std() * np.sqrt(2 * embedding)
        counts = np.histogram(distances, np.append(0, radii))[0].cumsum()
        region = (counts >= 10) & (counts <= 0.1 * len(distances))
        if region.sum() > 1:
            slopes.append(np.polyfit(np.log(radii[region]), np.log(counts[region]), 1)[0])
    settled = np.flatnonzero(abs(np.diff(slopes)) < tolerance)
    return float(slopes[settled[0] + 1] if len(settled) else slopes[-1])


def pywt_packet_statistics(window: Floats, levels: int = 4) -> Floats:
    """``(n_bands, 6)`` from a WaveletPacket, with each statistic taken over all bands at once."""
    packet = pywt.WaveletPacket(window, "db4", "symmetric", maxlevel=levels)
    bands = np.array([node.data for node in packet.get_level(levels, "freq")])
    absolute = np.abs(bands).mean(axis=1)
    centred = bands - bands.mean(axis=1, keepdims=True)
    squares = centred * centred
    variance = squares.mean(axis=1)
    return np.column_stack(
        [
            absolute,
            np.sqrt((bands * bands).mean(axis=1)),
            np.sqrt(variance),
            absolute / np.append(absolute[1:], absolute[-2]),
            (squares * centred).mean(axis=1) / variance**1.5,
            (squares * squares).mean(axis=1) / variance**2,
        ]
    )
