"""The first start of ``muswitch run``, with nothing compiled, beside importing numba and compiling one kernel.

    python -m tools.benchmarks.first_start [--rounds N]

Both are fresh processes with an empty cache, taken in turn, and the least CPU time of each counts.
"""

import argparse
import os
import subprocess
import sys
import tempfile

from tools.benchmarks.timing import machine

_ONE_KERNEL = """
import numba, numpy
@numba.njit(cache=False)
def power(window):
    total = 0.0
    for i in range(window.size):
        total += window[i] * window[i]
    return total
power(numpy.ones(4))
"""
_FIRST_START = """
from edge.cli import main
from firmware_bridge.protocols import load_protocol
load_protocol("cyton").decoder()
stored = "tests/stored/version1"
arguments = ["run", f"{stored}/auto.json", f"--source=replay:{stored}/recording.bdf", "--fast", "--duration=3"]
raise SystemExit(main(arguments))
"""


def cold_cpu_s(script: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        before = os.times()
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        subprocess.run([sys.executable, "-c", script], env=environment, check=True, capture_output=True)
        after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds = [(cold_cpu_s(_ONE_KERNEL), cold_cpu_s(_FIRST_START)) for _ in range(parser.parse_args().rounds)]
    peer_s, ours_s = map(min, zip(*rounds, strict=True))
    print(f"{machine()}: first start {ours_s:.1f} s, one kernel {peer_s:.1f} s, {ours_s / peer_s:.1f} x")


if __name__ == "__main__":
    main()
