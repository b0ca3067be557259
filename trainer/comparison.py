"""Many methods on many people under one validation, resumable, on local cores or a Dask cluster."""

import hashlib
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import msgspec
from joblib import Parallel, delayed

from edge.model import Validation
from edge.switch.suitability import training_doubts
from firmware_bridge.errors import InputError, MuswitchError, RunError
from firmware_bridge.extras import require
from firmware_bridge.files import StrPath, make_folder, write_atomically
from firmware_bridge.recordings import ReadOptions, read_recording
from trainer.methods import find_method
from trainer.options import Progress, no_progress
from trainer.training import train

_USUAL_PERSON = re.compile(r"sub-[A-Za-z0-9]+|^[A-Za-z]+\d+(?=R\d)")  # BIDS, and PhysioNet's S001R04
_CONNECT_S = 10


@dataclass(frozen=True)
class Protocol:
    """What every method is trained under: ``training`` holds keyword arguments of ``train``."""

    training: Mapping[str, Any] = field(default_factory=dict)
    reading: ReadOptions = field(default_factory=ReadOptions)


class Result(msgspec.Struct, frozen=True):
    """One method on one person. It has either a ``validation`` or an ``error``.

    ``warnings`` are the codes of the model's warnings, and ``doubts`` say why its score may be false.
    """

    person: str
    method: str
    validation: Validation | None = None
    electrodes: tuple[str, ...] = ()
    n_features: int = 0
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0
    error: str | None = None
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Task:
    person: str
    method: str
    paths: tuple[Path, ...]
    protocol: Protocol


def group_by_person(paths: Sequence[StrPath], pattern: str | None = None) -> dict[str, list[Path]]:
    """The part of a file's name that ``pattern`` matches is its person.

    By default that is a BIDS ``sub-01`` or a PhysioNet ``S001``, or else the file's folder.
    """
    try:
        regex = re.compile(pattern) if pattern else _USUAL_PERSON
    except re.error as error:
        raise InputError(
            f"Cannot read the pattern {pattern}: {error}. Write it like --person 'B\\d\\d'"
        ) from error
    people: dict[str, list[Path]] = {}
    for path in map(Path, paths):
        found = regex.search(path.name)
        if pattern and not found:
            raise InputError(
                f"--person {pattern} does not match {path.name}. It must match in every file's name."
            )
        people.setdefault(found[0] if found else str(path.parent), []).append(path)
    return dict(sorted(people.items()))


def compare(
    people: Mapping[str, Sequence[StrPath]],
    methods: Sequence[str],
    protocol: Protocol | None = None,
    *,
    folder: StrPath | None = None,
    jobs: int = -1,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> list[Result]:
    """Train and validate each method on each person's recordings.

    Args:
        people: The paths of each person's recordings, by name.
        methods: Names from ``trainer.methods.METHODS``.
        protocol: The arguments of ``train`` and the reading options, alike for every method.
        folder: Keeps each finished result, which is reused while the files' contents, the protocol and the
            version of muswitch stay the same.
        jobs: How many local cores to use; -1 for all.
        scheduler: The address of a Dask scheduler, whose workers must see the same paths.
        progress: Called after each result, as ``progress(stage, done, total)``.
    """
    for method in methods:
        find_method(method)
    tasks, events = {}, (protocol or Protocol()).reading.events
    if events is not None and sum(map(len, people.values())) > 1:
        raise InputError(
            "--events holds the markers of one recording, and several were given. Leave it out, and "
            "put NAME_events.tsv beside each NAME.csv or NAME_eeg.edf."
        )
    for person, files in people.items():
        paths = tuple(Path(file).absolute() for file in files)
        contents = [_digest(path) for path in (*paths, *([Path(events)] if events else []))]
        for method in methods:
            identity = repr((person, method, contents, protocol, version("muswitch")))
            key = f"{method}-{hashlib.sha256(identity.encode()).hexdigest()[:20]}.json"
            tasks[key] = _Task(person, method, paths, protocol or Protocol())

    results = _stored(Path(folder), list(tasks)) if folder else {}
    waiting = {key: task for key, task in tasks.items() if key not in results}
    progress("Comparing", len(results), len(tasks))
    for key, result in _on_cluster(waiting, scheduler) if scheduler else _on_cores(waiting, jobs):
        results[key] = result
        if folder and not result.error:
            write_atomically(Path(folder) / key, msgspec.json.encode(result))
        progress("Comparing", len(results), len(tasks))
    return [results[key] for key in tasks]


def _digest(path: Path) -> list[str]:
    """Of the file and of those beside it that share its name, where some formats keep samples or markers."""
    stem = path.stem.removesuffix("_eeg")
    beside = [other for other in path.parent.glob("*") if other.stem in (path.stem, f"{stem}_events")]
    digests = []
    for part in sorted({path, *filter(Path.is_file, beside)}):
        try:
            with part.open("rb") as file:
                digests.append(hashlib.file_digest(file, "sha256").hexdigest())
        except OSError as error:
            raise InputError(f"Cannot read {part}: {error.strerror}. Check the path.") from error
    return digests


def _stored(folder: Path, keys: list[str]) -> dict[str, Result]:
    make_folder(folder, "Choose another folder for the results.")
    results = {}
    for key in keys:
        with suppress(OSError, msgspec.DecodeError):  # missing or damaged: it is computed again
            results[key] = msgspec.json.decode((folder / key).read_bytes(), type=Result)
    return results


def _run(key: str, task: _Task) -> tuple[str, Result]:
    start = time.perf_counter()
    try:
        recordings = [read_recording(path, task.protocol.reading) for path in task.paths]
        model = train(recordings, method=task.method, **task.protocol.training)
    except MuswitchError as error:
        return key, Result(task.person, task.method, error=str(error))
    warnings = tuple(caution.code for caution in model.warnings)
    details = model.validation, model.electrodes, len(model.features), warnings
    seconds, doubts = time.perf_counter() - start, tuple(training_doubts(model))
    return key, Result(task.person, task.method, *details, seconds, doubts=doubts)


def _on_cores(tasks: dict[str, _Task], jobs: int) -> Iterator[tuple[str, Result]]:
    if not tasks:
        return
    try:
        yield from Parallel(jobs, return_as="generator_unordered")(
            delayed(_run)(*item) for item in tasks.items()
        )
    except BrokenExecutor as error:
        raise RunError(
            "A training process was killed, most likely for lack of memory. Run the same command with fewer "
            "--jobs to resume."
        ) from error


def _on_cluster(tasks: dict[str, _Task], scheduler: str) -> Iterator[tuple[str, Result]]:
    distributed = require("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler}. Start one with 'dask scheduler', and give its address."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_S)
            futures = [client.submit(_run, *item, pure=False) for item in tasks.items()]
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except (OSError, ImportError, CancelledError, distributed.KilledWorker) as error:
            raise RunError(
                f"The Dask cluster failed ({error}). Check that it has workers with muswitch[train] installed, "
                "then run the same command again to resume."
            ) from error
