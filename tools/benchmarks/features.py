"""The heavy feature kernels beside their peers, on one window and one thread, after checking equal results.

The target is for the kernel, called from Python on memory that is set up once, as in the runtime. The last
column is for the function ``measure``, which also checks its input and allocates. Exits 1 on a miss.
"""

import sys
import time
import timeit
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import antropy
import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from edge.features import find_family, measure, output_names
from edge.features.family import Request
from firmware_bridge.arrays import Floats
from tools.benchmarks.feature_peers import pywt_packet_statistics, scipy_correlation_dimension
from tools.benchmarks.timing import machine, race

RATE_HZ = 500.0
WINDOW = lfilter([1], [1, -0.95], np.random.default_rng(0).normal(scale=5, size=1500))  # red, like EEG


class Case(NamedTuple):
    """The default settings at 500 Hz are kmax 100; delay 50, M 2-20 and 16 radii; and four levels."""

    kind: str
    window: Floats
    peer_name: str
    peer: Callable[[Floats], ArrayLike]
    target: float


CASES = (
    Case("higuchi", WINDOW, "antropy", partial(antropy.higuchi_fd, kmax=100), 5),
    Case(
        "correlation_dimension",
        WINDOW,
        "SciPy pdist + histogram",
        partial(scipy_correlation_dimension, delay=50, max_embedding=20),
        25,
    ),
    Case("wavelet_packet", WINDOW[:500], "PyWavelets + NumPy", pywt_packet_statistics, 20),
    Case("wavelet_packet", WINDOW, "PyWavelets + NumPy", pywt_packet_statistics, 20),
)


def time_case(case: Case) -> dict[str, float]:
    family, every = find_family(case.kind), range(len(output_names(case.kind)))
    arguments, n_work = family.prepare(Request(family.defaults, RATE_HZ, len(case.window), tuple(every)))
    work = np.zeros(n_work)
    rivals: dict[str, Callable[[], object]] = {
        "kernel": partial(family.kernel, case.window, arguments, work),
        "function": partial(measure, case.kind, case.window, RATE_HZ),
        "peer": partial(case.peer, case.window),
    }
    with threadpool_limits(1):
        seconds = race(rivals, rounds=30, round_s=0.001)
        for name, call in rivals.items():
            if seconds[name] > 0.001:  # on a busy machine so long a call never runs undisturbed
                seconds[name] = min(timeit.repeat(call, timer=time.thread_time, repeat=15, number=1))
    for ours in work[: len(every)], measure(case.kind, case.window, RATE_HZ):
        np.testing.assert_allclose(ours, np.ravel(case.peer(case.window)), rtol=1e-6)
    return seconds


def main() -> int:
    print(machine())
    print(
        f"{'':22}{'samples':>8}{'kernel µs':>11}{'peer µs':>10}  {'peer':24}{'ratio':>6}{'target':>8}{'function':>10}"
    )
    missed = False
    for case in CASES:
        seconds = time_case(case)
        kernel, peer = seconds["kernel"], seconds["peer"]
        missed |= peer / kernel < case.target
        print(
            f"{case.kind:22}{len(case.window):8}{kernel * 1e6:11.1f}{peer * 1e6:10.0f}  {case.peer_name:24}"
            f"{peer / kernel:6.1f}{case.target:8}{peer / seconds['function']:10.1f}"
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
