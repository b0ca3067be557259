"""The heavy feature kernels beside their peers, on one window and one thread, after checking equal results.

Both sides are called through their public Python function, so ours pays for its checks and allocations,
which the runtime does not. Exits 1 if a target is missed.
"""

import sys
from collections.abc import Callable
from typing import NamedTuple

import antropy
import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from edge.features import measure
from tools.feature_peers import pywt_packet_statistics, scipy_correlation_dimension
from tools.timing import machine, race

RATE_HZ = 500.0
WINDOW = lfilter([1], [1, -0.95], np.random.default_rng(0).normal(scale=5, size=1500))  # red, like EEG
SHORT_WINDOW = WINDOW[:500]


class Case(NamedTuple):
    name: str
    ours: Callable[[], ArrayLike]
    peer_name: str
    peer: Callable[[], ArrayLike]
    target: float


CASES = (
    Case(
        "Higuchi, 1,500 samples, kmax 100",
        lambda: measure("higuchi", WINDOW, RATE_HZ, kmax_s=0.2),
        "antropy",
        lambda: antropy.higuchi_fd(WINDOW, kmax=100),
        5,
    ),
    Case(
        "correlation dimension, 1,500 samples, delay 50, M 2-20",
        lambda: measure("correlation_dimension", WINDOW, RATE_HZ, delay_s=0.1, max_embedding=20),
        "SciPy pdist + histogram",
        lambda: scipy_correlation_dimension(WINDOW, delay=50, max_embedding=20),
        25,
    ),
    Case(
        "wavelet packet statistics, 500 samples",
        lambda: measure("wavelet_packet", SHORT_WINDOW, RATE_HZ),
        "PyWavelets + NumPy",
        lambda: pywt_packet_statistics(SHORT_WINDOW),
        20,
    ),
    Case(
        "wavelet packet statistics, 1,500 samples",
        lambda: measure("wavelet_packet", WINDOW, RATE_HZ),
        "PyWavelets + NumPy",
        lambda: pywt_packet_statistics(WINDOW),
        20,
    ),
)


def main() -> int:
    print(machine())
    missed = False
    for case in CASES:
        np.testing.assert_allclose(np.ravel(case.ours()), np.ravel(case.peer()), rtol=1e-8)
        with threadpool_limits(1):
            seconds = race({"ours": case.ours, "peer": case.peer}, rounds=30, round_s=0.002)
        ratio = seconds["peer"] / seconds["ours"]
        missed |= ratio < case.target
        print(
            f"{case.name:56}{seconds['ours'] * 1e6:8.1f} µs   {case.peer_name:24}"
            f"{seconds['peer'] * 1e6:9.1f} µs {ratio:6.1f} × (target {case.target:g})"
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
