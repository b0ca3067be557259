"""The time from a decision to its pitch in the practice tone.

    python -m tools.benchmarks.tone

The player is a stand-in: it starts late, takes samples in real time, and adds the buffer that we ask of real ones.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np

from edge.speech.speakers import STREAM_RATE_HZ
from edge.speech.tone import Tone, pitch_hz
from tools.benchmarks.timing import machine

_BLOCK = STREAM_RATE_HZ // 100
_BUFFER_S = 0.06
_CHANGES = 30


def play(log: Path) -> None:
    """Writes when each 10 ms would be heard, and whether its pitch is nearer the high end."""
    start_s = time.time()
    with log.open("w") as file, open(0, "rb", buffering=0) as pipe:
        for number in range(1, 1 << 30):
            block = b""
            while len(block) < 2 * _BLOCK:
                if not (more := pipe.read(2 * _BLOCK - len(block))):
                    return
                block += more
            hz = np.count_nonzero(np.diff(np.frombuffer(block, "<i2") < 0)) * 50
            print(time.time() + _BUFFER_S, int(hz > pitch_hz(0.5)), file=file, flush=True)
            time.sleep(max(0.0, start_s + number / 100 - time.time()))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "heard"
        command = [sys.executable, "-m", __spec__.name, str(log)]
        changes = []
        with patch("edge.speech.tone.streaming_form", return_value=command):
            tone = Tone(list, sys.exit)
            tone.follow(0)
            while not log.exists():
                time.sleep(0.1)
            for number in range(1, _CHANGES + 1):
                time.sleep(0.4)
                changes.append((time.time(), number % 2))
                tone.follow(number % 2)
            time.sleep(0.4)
            tone.close()
        heard = np.loadtxt(log)
    delays_ms = [1000 * (heard[(heard[:, 0] > t) & (heard[:, 1] == high)][0, 0] - t) for t, high in changes]
    print(f"{machine()}: median {statistics.median(delays_ms):.0f} ms, at most {max(delays_ms):.0f} ms")


if __name__ == "__main__":
    play(Path(sys.argv[1])) if sys.argv[1:] else main()
