"""One timed ``muswitch run`` in a process of its own, which therefore has its own start, memory and CPU."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from edge.deploy.stand_in import noise_for
from edge.model import Model, save_model
from edge.profiling.stamps import STAGES, Stamps
from firmware_bridge.arrays import Floats
from firmware_bridge.emulation.emulator import Emulator, Writes
from firmware_bridge.errors import InputError, RunError
from firmware_bridge.protocols import is_protocol, load_protocol


class Trial(NamedTuple):
    """``stages_ms`` has a value for each decision. ``held_back`` counts the hops between them that gave none."""

    stages_ms: dict[str, Floats]
    held_back: int
    startup_s: float
    cpu_share: float | None
    peak_rss_mb: float | None
    warnings: list[str]

    @property
    def latency_ms(self) -> Floats:
        return np.sum(list(self.stages_ms.values()), axis=0)


def run_trial(
    model: Model, engine: str, duration_s: float, source_flags: Sequence[str] = (), *, cold: bool = False
) -> Trial:
    """Decide for ``duration_s``, on an emulated headset unless there are ``source_flags``.

    With no duration it stops after one hop. ``cold`` gives it an empty cache and leaves the real one alone.
    """
    n_samples = model.hop + (model.warm_up + model.samples(duration_s) if duration_s else 0)
    with tempfile.TemporaryDirectory(prefix="muswitch-") as folder, _source(model, source_flags) as source:
        flags, writes = source
        save_model(model, model_file := Path(folder, "model.json"))
        flags += [f"--engine={engine}", f"--duration={n_samples / model.rate_hz}", "--json"]
        started_s = time.perf_counter()
        warnings = _run([str(model_file), *flags, f"--stamps={folder}/stamps"], folder if cold else None)
        stamps = msgspec.json.decode(Path(folder, "stamps").read_bytes(), type=Stamps)
    hops = np.frombuffer(stamps.hops).reshape(-1, 2 + len(STAGES))
    if stamps.first_sample_s is None or (duration_s and not len(hops)):
        fix = (
            "Look at it with 'muswitch check', or leave out --source"
            if source_flags
            else "Close other programs"
        )
        raise RunError(f"No hop was decided, because the signal was bad, broken or too short. {fix}.")
    clocks = np.rint(hops[:, 0] * model.rate_hz)
    stages_s = dict(zip(STAGES, np.diff(hops[:, 1:]).T, strict=True))
    if writes and len(hops):
        stages_s["source"] += hops[:, 1] - sent_at(writes, clocks, hops[:, 1])
    return Trial(
        {name: 1000 * values for name, values in stages_s.items()},
        int((np.diff(clocks) // model.hop - 1).sum()),
        stamps.first_sample_s - started_s,
        stamps.cpu_share,
        stamps.peak_rss_mb,
        warnings,
    )


def sent_at(writes: Writes, clocks: Floats, read_s: Floats) -> Floats:
    """When the sample that ends each hop went into the port.

    A board that streams all the time has sent some samples before the reader counts its first. The hop that was
    read most promptly shows how many.
    """
    times_s, counts = np.array(writes).T
    unseen = (counts[np.searchsorted(times_s, read_s) - 1] - clocks).min()
    return times_s[np.searchsorted(counts, clocks + unseen)]


def emulated_protocol(model: Model) -> str:
    """That of the model's own headset where it can be emulated, or else the first with enough inputs."""
    names = [name for name in (model.headset, "cyton", "daisy") if name and is_protocol(name)]
    return next((n for n in names if load_protocol(n).headset.n_inputs >= len(model.electrodes)), "text")


@contextmanager
def _source(model: Model, flags: Sequence[str]) -> Iterator[tuple[list[str], Writes]]:
    writes: Writes = []
    if flags:
        yield list(flags), writes
        return
    name = emulated_protocol(model)
    noise = noise_for(model, load_protocol(name).headset)
    with Emulator(name, noise, rate_hz=model.rate_hz, writes=writes) as emulator:
        wiring = f"--source-rate={model.rate_hz}", f"--channels={','.join(model.electrodes)}"
        yield [f"--source={name}:{emulator.port}", *wiring], writes


def _run(arguments: list[str], cache: str | None) -> list[str]:
    """Returns its warnings, and raises its error as our own."""
    done = subprocess.run(
        [sys.executable, "-P", "-m", "edge", "run", *arguments],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        env=_environment() | ({"NUMBA_CACHE_DIR": cache} if cache else {}),
    )
    lines = done.stderr.decode(errors="replace").splitlines()
    if done.returncode:
        message = lines[-1].removeprefix("Error: ") if lines else "The measured run was killed. Try again."
        raise (InputError if done.returncode == InputError.exit_code else RunError)(message)
    return [line.removeprefix("Warning: ") for line in lines]


def _environment() -> dict[str, str]:
    """The child must run this very copy of muswitch, also when that is a checkout that is not installed."""
    home, environment = Path(__file__).parents[2], dict(os.environ)
    if (home / "pyproject.toml").exists():
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, (str(home), environment.get("PYTHONPATH"))))
    return environment
