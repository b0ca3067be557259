"""Building and running an exported model, on this machine and on an emulated Cortex-M."""

import subprocess
import tempfile
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge.integer import IntegerPipeline
from edge.integer.entries import Counts
from edge.integer.formats import choose_input_format
from edge.model import Model
from edge.monitor import Monitor
from edge.quality.watch import STATES
from edge.switch.self_paced import Switch
from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.recordings import Recording
from firmware_bridge.sources.source import Chunk, Source, Status, StreamInfo

STRICT = "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-Wconversion", "-Wshadow", "-I."
SANITIZE = "-O1", "-fsanitize=undefined,address", "-fno-sanitize-recover=all"
_HARNESS = str(Path(__file__).with_suffix(".c"))
_ARM = "arm-none-eabi-gcc", "-mthumb", "-mfloat-abi=soft", "-Os", *STRICT
_BOARD = "qemu-system-arm", "-M", "mps2-an386", "-nographic", "-nic", "none"
_SMALLEST_CALLER = """
#define MUSWITCH_DECLARATIONS_ONLY
#include "model.c"
#ifdef FULL_SCALE
muswitch_switch state;
#else
muswitch_state state;
muswitch_decision decision;
#endif
int32_t counts[MUSWITCH_N_ELECTRODES];
"""

# Unbroken stretches of counts (n_samples, n_electrodes), each with the samples that were skipped before it.
Stretches = Sequence[tuple[int, Counts]]


class Footprint(NamedTuple):
    """In bytes. ``flash`` holds the library routines that the model pulls in; ``ram`` holds ``stack``."""

    flash: int
    ram: int
    stack: int


def labels_of(probabilities: Floats | Ints) -> Ints:
    """Each hop's class, or -1 where first place is shared."""
    alone = (probabilities == probabilities.max(axis=1, keepdims=True)).sum(axis=1) == 1
    return np.where(alone, probabilities.argmax(axis=1), -1)


def stretches_of(pipeline: IntegerPipeline, recording: Recording) -> Stretches:
    recording = recording.pick(pipeline.model.electrodes).resampled(pipeline.model.rate_hz)
    return [(0, pipeline.to_counts(recording.samples[start:stop])) for start, stop in recording.segments()]


def expected_rows(pipeline: IntegerPipeline, stretches: Stretches) -> Ints:
    """What the harness must write: for each hop its label, probabilities, scores and features."""
    rows = []
    for skipped, counts in stretches:
        pipeline.restart(skipped)
        _, probabilities, scores, features = pipeline.process_counts(counts)
        rows.append(np.column_stack([labels_of(probabilities), probabilities, scores, features]))
    return np.concatenate(rows)


def expected_switch_rows(model: Model, stretches: Stretches, full_scale: int) -> Ints:
    """What the harness must write for the switch, from the loop of ``muswitch run --fixed-point``."""
    source = _Counts(model, stretches, full_scale)
    switch = Switch(model)
    monitor = Monitor(model, source, "integer", switch=switch)
    rows = []
    while not monitor.ended:
        before = monitor.t
        monitor.poll()
        clock = model.samples(monitor.t)
        if monitor.t > before and clock % model.hop == 0:
            button = switch.pressed.button if switch.pressed else 0
            rows.append([clock, button, *map(STATES.index, monitor.watch.states())])
    return np.array(rows)


class _Counts(Source):
    def __init__(self, model: Model, stretches: Stretches, full_scale: int) -> None:
        resolution = choose_input_format(model, None).resolution
        limit = full_scale * resolution or None
        self.info = StreamInfo(
            "counts", model.rate_hz, model.electrodes, model.unit, full_scale=limit, paced=False
        )
        self._waiting = deque(
            (skipped, counts.astype(np.float64) * resolution) for skipped, counts in stretches
        )
        self._clock = 0
        self._hop = model.hop

    def read(self, wanted: int, timeout_s: float) -> Chunk | Status:
        if not self._waiting:
            return Status("ended")
        skipped, samples = self._waiting.popleft()
        self._clock += max(skipped, 0)
        n_samples = min(len(samples), self._hop - self._clock % self._hop)
        self._clock += n_samples
        if n_samples < len(samples):
            self._waiting.appendleft((-1, samples[n_samples:]))
        return Chunk(samples[:n_samples], 0.0, max(skipped, 0), skipped >= 0)

    def close(self) -> None:
        self._waiting.clear()


def run_sanitized(source: str, stretches: Stretches, full_scale: int | None = None) -> Ints:
    """The rows, flattened, from gcc, under its sanitizers. With a ``full_scale`` they are the switch's."""
    with _workshop(source, stretches) as folder:
        _run(folder, "gcc", *STRICT, *SANITIZE, *_mode(full_scale), "model.c", _HARNESS, "-o", "harness")
        _run(folder, "env", "ASAN_OPTIONS=detect_leaks=0", "./harness")
        return np.fromfile(folder / "decisions.bin", dtype="<i8")


def run_on_cortex(
    source: str, stretches: Stretches, cpu: str = "cortex-m4", full_scale: int | None = None
) -> tuple[Ints, Footprint]:
    """The rows, flattened, from a build for ``cpu`` on an emulated Cortex-M4, and the memory that it takes."""
    arm = *_ARM, f"-mcpu={cpu}", *_mode(full_scale)
    with _workshop(source, stretches) as folder:
        linking = "--specs=rdimon.specs", "-Wl,--section-start=.vectors=0"
        _run(folder, *arm, *linking, "model.c", _HARNESS, "-o", "harness.elf")
        stack = int(_run(folder, *_BOARD, "-semihosting", "-kernel", "harness.elf"))

        (folder / "caller.c").write_text(_SMALLEST_CALLER)
        _run(folder, *arm, "-nostartfiles", "-Wl,-e,muswitch_push", "model.c", "caller.c", "-o", "bare.elf")
        text, data, bss = map(int, _run(folder, "arm-none-eabi-size", "bare.elf").splitlines()[1].split()[:3])
        rows = np.fromfile(folder / "decisions.bin", dtype="<i8")
    return rows, Footprint(text + data, data + bss + stack, stack)


def _mode(full_scale: int | None) -> list[str]:
    return [] if full_scale is None else [f"-DFULL_SCALE={full_scale}"]


@contextmanager
def _workshop(source: str, stretches: Stretches) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "model.c").write_text(source)
        with (Path(name) / "counts.bin").open("wb") as file:
            for skipped, counts in stretches:
                marks = np.where(np.arange(len(counts)) == 0, skipped, -1)
                np.column_stack([marks, counts]).astype("<i4").tofile(file)
        yield Path(name)


def _run(folder: Path, *command: str) -> str:
    done = subprocess.run(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=600,
        check=False,
    )
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout
