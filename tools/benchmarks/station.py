"""The station's memory and CPU while asking, beside ``ask --page``, and its memory over a day. Linux only.

python -m tools.benchmarks.station [--seconds 60] [--hours 24]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.request import Request, urlopen

import numpy as np

from edge.model import save_model
from edge.profiling.stamps import memory_mb
from edge.station import Folder
from edge.station.plan import CALIBRATION, PRACTICE
from firmware_bridge.arrays import Floats
from firmware_bridge.emulation.emulator import Emulator
from firmware_bridge.emulation.person import CHANNELS, SimulatedPerson
from firmware_bridge.recordings.writer import write_recording
from tools.benchmarks.runtime import cpu_s
from tools.benchmarks.timing import machine
from trainer.training import train

POLL_S = 0.4  # as the page does
QUESTION_EVERY_S = 900.0  # of the day's signal
FLAGS = "--listen", "0", "--silent", "--json"


class Resting:
    """Ten minutes of the simulated person at rest, over and over, which is quicker than simulating a day."""

    def __init__(self) -> None:
        person = SimulatedPerson()
        half = person.samples(75_000)
        self._samples = np.concatenate([half, half[::-1]])  # so that the ends meet without a step
        self._rate_hz = person.rate_hz
        self._n_taken = 0

    @property
    def t(self) -> float:
        return self._n_taken / self._rate_hz

    def __call__(self, n_samples: int) -> Floats:
        self._n_taken += n_samples
        return self._samples.take(np.arange(self._n_taken - n_samples, self._n_taken), axis=0, mode="wrap")


@contextmanager
def served(words: Sequence[object], scratch: Path) -> Iterator[tuple[int, str]]:
    """The process's id and its page's address, once the signal is good."""
    log = scratch / "events.jsonl"
    command = [sys.executable, "-m", "edge", *map(str, words), *FLAGS]
    with (
        log.open("w") as events,
        subprocess.Popen(command, stdout=events, stderr=subprocess.DEVNULL) as process,
    ):
        try:
            while "\n" not in log.read_text():
                if process.poll() is not None:
                    sys.exit(f"This failed: {command}")
                time.sleep(POLL_S)
            url = json.loads(log.read_text().splitlines()[0])["url"]
            while state(url)["signal"]["level"] != "good":
                time.sleep(POLL_S)
            yield process.pid, url
        finally:
            process.terminate()


def state(url: str) -> Any:
    with urlopen(f"{url}state") as response:
        return json.load(response)


def post(url: str, command: str, **body: object) -> None:
    urlopen(Request(url + command, json.dumps(body).encode(), {"Content-Type": "application/json"})).close()


def while_asking(words: Sequence[object], scratch: Path, seconds: float) -> tuple[float, float]:
    """Peak megabytes, and the share of a core, with one question after another at the real pace."""
    with Emulator("cyton", Resting(), loopback=True) as board:
        source = "--source", f"cyton:{board.port}", "--channels", ",".join(CHANNELS)
        with served([*words, *source], scratch) as (pid, url):
            started_s = time.perf_counter()
            used_s = cpu_s(pid)
            while time.perf_counter() - started_s < seconds:
                if not state(url)["busy"]:
                    post(url, "ask")
                time.sleep(POLL_S)
            return memory_mb("VmHWM", pid), (cpu_s(pid) - used_s) / (time.perf_counter() - started_s)


def while_training(folder: Path, scratch: Path) -> None:
    """Retrains while a question is asked at the real pace, and counts what disturbed the live loop."""
    with (
        Emulator("cyton", Resting(), loopback=True) as board,
        served(["station", folder, "--source", f"cyton:{board.port}"], scratch) as (_, url),
    ):
        post(url, "ask")
        post(url, "train", from_use=True)
        started_s = time.perf_counter()
        while (station := state(url)["station"])["training"]:
            time.sleep(POLL_S)
        seconds = time.perf_counter() - started_s
    if (outcome := station["outcome"]) and outcome["tone"] == "bad":
        sys.exit(outcome["message"])
    events = map(json.loads, (scratch / "events.jsonl").read_text().splitlines())
    n_faults = sum(
        event.get("state", "streaming") != "streaming" or event.get("counted") is False for event in events
    )
    print(f"In {seconds:.0f} s of training: {n_faults} gaps, delays or spoilt turns", flush=True)


def over_a_day(folder: Path, scratch: Path, hours: float) -> None:
    signal = Resting()
    with (
        Emulator("cyton", signal, 10_000, loopback=True) as board,
        served(["station", folder, "--source", f"cyton:{board.port}", "--fast"], scratch) as (pid, url),
    ):
        n_asked = 0
        for hour in np.linspace(0, hours, 7)[1:]:
            while signal.t < 3600 * hour:
                if not state(url)["busy"] and signal.t > n_asked * QUESTION_EVERY_S:
                    post(url, "ask")
                    n_asked += 1
                time.sleep(POLL_S / 4)
            print(
                f"After {hour:4.1f} h and {n_asked:3} questions: {memory_mb('VmRSS', pid):.1f} MB", flush=True
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--hours", type=float, default=24.0)
    options = parser.parse_args()
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        folder = Folder(scratch / "person")
        person = SimulatedPerson()
        write_recording(calibration := folder.new_recording(CALIBRATION, "imagery"), person.record(40))
        save_model(train(calibration), model := folder.new_model("imagery"))
        write_recording(folder.new_recording(PRACTICE, "imagery"), person.record(20))
        folder.change({"model": model.name})
        os.environ["NUMBA_CACHE_DIR"] = str(scratch / "kernels")  # so that the station has a first start
        for words in ["station", folder.path], ["ask", model]:
            peak_mb, share = while_asking(words, scratch, options.seconds)
            print(f"{words[0]:8} {peak_mb:.0f} MB at most, {100 * share:.1f} % of a core", flush=True)
        while_training(folder.path, scratch)
        if options.hours:
            over_a_day(folder.path, scratch, options.hours)


if __name__ == "__main__":
    main()
