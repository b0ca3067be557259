"""``muswitch run`` on a base install beside its baselines: latency, CPU, warm start and memory. Linux only.

python -m tools.benchmarks.runtime [--venv FOLDER] [--rounds 10] [--seconds 10] [--hours 24] [--only PART]
"""

import argparse
import json
import os
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

import edfio
import numpy as np

from edge.deploy.stand_in import noise_for
from edge.model import save_model
from edge.profiling.stamps import memory_mb
from firmware_bridge.arrays import Floats
from firmware_bridge.emulation.emulator import Emulator, Writes
from firmware_bridge.headsets import HEADSETS
from tools.benchmarks.timing import machine
from tools.sample_models import default_model

ROOT = Path(__file__).resolve().parents[2]
MODEL = default_model()
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
SO_TIMESTAMPNS, TIMESPEC = 35, struct.Struct("ll")
SETTLE_S, N_STARTS = 2.0, 11
ONE_FUNCTION = """
import numba, numpy

@numba.njit(cache=True)
def total(values):
    found = 0.0
    for value in values:
        found += value
    return found

print(total(numpy.ones(16)), flush=True)
"""

Command = Callable[[str], Sequence[object]]  # given the port


class Watched(NamedTuple):
    """Each write to standard output with its time, the emulator's writes, and the CPU share once settled."""

    started_s: float
    lines: list[tuple[float, bytes]]
    writes: Writes
    cpu_share: float


def watch(command: Command) -> Watched:
    """Standard output is a socket on which the kernel stamps each write, so neither side is instrumented."""
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)
    ours.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
    writes: Writes = []
    lines, cpu = [], []
    with ours, theirs, Emulator("cyton", noise_for(MODEL, HEADSETS["cyton"]), writes=writes) as emulator:
        started_s = time.perf_counter()
        with start(command(emulator.port), theirs.fileno()) as process:
            while not ended(process, 0.5):
                lines += drain(ours)
                if writes and writes[-1][0] - writes[0][0] > SETTLE_S:
                    cpu.append((time.perf_counter(), cpu_s(process.pid)))
        lines += drain(ours)
    cpu = cpu[:-1]  # the last may hold some of the exit
    share = (cpu[-1][1] - cpu[0][1]) / (cpu[-1][0] - cpu[0][0]) if len(cpu) > 1 else np.nan
    return Watched(started_s, lines, writes, share)


def start(command: Sequence[object], output: int) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        list(map(str, command)), stdout=output, stderr=subprocess.DEVNULL, env=ENVIRONMENT
    )


def ended(process: "subprocess.Popen[bytes]", wait_s: float) -> bool:
    time.sleep(wait_s)
    if process.poll():
        sys.exit(f"This failed: {process.args!r}")
    return process.returncode == 0


def drain(receiver: socket.socket) -> list[tuple[float, bytes]]:
    offset_s, found = min(-time.perf_counter() + time.time() for _ in range(5)), []
    with suppress(BlockingIOError):
        while True:
            data, [(_, _, stamp)], *_ = receiver.recvmsg(4096, 64, socket.MSG_DONTWAIT)
            seconds, nanoseconds = TIMESPEC.unpack(stamp)
            found.append((seconds - offset_s + nanoseconds / 1e9, data))
    return found


def cpu_s(pid: int) -> float:
    return (
        sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9
    )


def latencies_ms(run: Watched) -> Floats:
    """Both sides start the stream themselves, so their count of samples is the emulator's."""
    found = []
    for number, (written_s, data) in enumerate(run.lines, 1):
        if data == b"hop\n":
            found.append((number * MODEL.hop, written_s))
        else:
            events = [event for event in map(json.loads, data.splitlines()) if event["event"] == "decision"]
            found += [(MODEL.samples(event["t"]), written_s) for event in events]
    clocks, written = np.array([row for row in found if row[0] > MODEL.samples(SETTLE_S)]).T
    sent_s, counts = np.array(run.writes).T
    return 1000 * (written - sent_s[np.searchsorted(counts, clocks)])


def report(measure: str, ours: float, baseline: float, target: str) -> None:
    print(f"{measure:36}{ours:10.3f}{baseline:10.3f}{ours / baseline:8.2f}  {target}", flush=True)


class Bench:
    def __init__(self, venv: Path, folder: Path) -> None:
        self.python = venv / "bin/python"
        self.muswitch = venv / "bin/muswitch"
        self.folder = folder
        self.model = folder / "model.json"
        save_model(MODEL, self.model)
        watch(self.live(MODEL.hop_s))  # fills the cache

    def live(self, duration_s: float) -> Command:
        flags = "--channels", ",".join(MODEL.electrodes), "--duration", duration_s, "--json"
        return lambda port: [self.muswitch, "run", self.model, "--source", f"cyton:{port}", *flags]

    def streaming(self, n_rounds: int, round_s: float) -> None:
        n_hops = round((round_s + SETTLE_S) / MODEL.hop_s)
        bare: Command = lambda port: [self.python, ROOT / "tools/benchmarks/bare_serial.py", port, n_hops]  # noqa: E731
        rounds = [(watch(self.live(n_hops * MODEL.hop_s)), watch(bare)) for _ in range(n_rounds)]
        sides = [[latencies_ms(run) for run in side] for side in zip(*rounds, strict=True)]
        for percentile, target in (50, ""), (90, ""), (99, "target: 2"):
            ours, theirs = (float(np.percentile(np.concatenate(side), percentile)) for side in sides)
            report(f"last byte to output, p{percentile}, ms", ours, theirs, target)
        for name, choose in ("median", np.median), ("quietest", np.min):  # other programs add to either side
            ours, theirs = (float(choose([np.percentile(run, 99) for run in side])) for side in sides)
            report(f"  p99 of the {name} round, ms", ours, theirs, f"{len(sides[0][0])} hops a round")
        ours, theirs = (100 * median(run.cpu_share for run in side) for side in zip(*rounds, strict=True))
        report("CPU while streaming, % of a core", ours, theirs, "target: 2")

    def warm_start(self) -> None:
        """Ours ends with the line that reports the first samples: after the greeting, and a whole hop."""
        (script := self.folder / "one_function.py").write_text(ONE_FUNCTION)
        sides: list[Command] = [self.live(MODEL.hop_s), lambda port: [self.python, script]]
        runs = [[watch(side) for side in sides] for _ in range(1 + N_STARTS)][1:]
        ours, theirs = (median(r.lines[0][0] - r.started_s for r in side) for side in zip(*runs, strict=True))
        report("warm start to first sample, s", ours, theirs, "target: 1.5")

    def memory(self, hours: float) -> None:
        write_long_recording(file := self.folder / "day.edf", hours)
        command = [self.muswitch, "run", self.model, "--source", f"replay:{file}", "--fast", "--json"]
        sizes_mb: list[float] = []
        peak_mb, n_hops = 0.0, round(hours * 3600 / MODEL.hop_s)
        with start(command, subprocess.PIPE) as process:
            assert process.stdout
            n_decisions = 0
            for line in process.stdout:
                n_decisions += (is_decision := b'"decision"' in line)
                if is_decision and n_decisions % (n_hops // 25) == 0 and len(sizes_mb) < 24:
                    sizes_mb.append(memory_mb("VmRSS", process.pid))
                    peak_mb = memory_mb("VmHWM", process.pid)
        print(
            f"peak memory over {n_decisions * MODEL.hop_s / 3600:.1f} h replayed fast: {peak_mb:.1f} MB (target: 150); "
            f"{sizes_mb[0]:.1f} MB after the first 25th, {sizes_mb[-1]:.1f} MB before the last"
        )


def write_long_recording(path: Path, hours: float) -> None:
    """Eight channels of EDF: one minute, repeated."""
    names = *MODEL.electrodes, "F3", "F4", "Pz"
    minute = np.random.default_rng(0).normal(scale=24, size=(len(names), MODEL.samples(60)))
    signals = [
        edfio.EdfSignal(row, MODEL.rate_hz, label=name, physical_dimension="uV")
        for row, name in zip(minute, names, strict=True)
    ]
    content = edfio.Edf(signals).to_bytes()
    n_header = 256 * (1 + len(names))
    n_minutes = round(60 * hours)
    with path.open("wb") as file:
        file.write(content[:236] + b"%-8d" % (60 * n_minutes) + content[244:n_header])
        file.writelines([content[n_header:]] * n_minutes)


def install(venv: Path) -> None:
    """The wheel of this checkout, with no extra: numba would load SciPy if it were there."""
    if not venv.exists():
        subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    pip = [str(venv / "bin/pip"), "install", "--quiet", "--constraint", str(ROOT / "constraints.txt")]
    subprocess.run([*pip, ROOT], check=True, env=ENVIRONMENT)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--venv", type=Path, help="keep the base install here, for the next run")
    parser.add_argument("--rounds", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=10, help="of each round")
    parser.add_argument("--hours", type=float, default=24, help="of the replay")
    parser.add_argument("--only", choices=("streaming", "start", "memory"))
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        install(venv := (flags.venv or Path(folder, "venv")).absolute())
        bench = Bench(venv, Path(folder))
        print(
            f"{machine()}, load {os.getloadavg()[0]:.1f}\n{'':36}{'muswitch':>10}{'baseline':>10}{'ratio':>8}"
        )
        if flags.only in (None, "streaming"):
            bench.streaming(flags.rounds, flags.seconds)
        if flags.only in (None, "start"):
            bench.warm_start()
        if flags.only in (None, "memory"):
            bench.memory(flags.hours)


if __name__ == "__main__":
    main()
