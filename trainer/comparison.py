"""Many methods on many people under one validation, resumable, on local cores or a Dask cluster."""

import hashlib
import re
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import msgspec
from joblib import Parallel, delayed

from edge.model import Validation
from edge.model.validation import doubts_among
from firmware_bridge.errors import InputError, MuswitchError, RunError
from firmware_bridge.extras import require
from firmware_bridge.files import StrPath, make_folder, write_atomically
from firmware_bridge.recordings import ReadOptions, read_recording
from trainer.data.arguments import list_folder, with_headset
from trainer.data.names import person_in_name
from trainer.methods import find_method
from trainer.options import Progress, no_progress
from trainer.training import train

_CONNECT_S = 10


@dataclass(frozen=True)
class Protocol:
    """What every method is trained under: ``training`` holds keyword arguments of ``train``."""

    training: Mapping[str, Any] = field(default_factory=dict)
    reading: ReadOptions = field(default_factory=ReadOptions)


class Result(msgspec.Struct, frozen=True):
    """One method on one person. It has either a ``validation`` or an ``error``.

    ``warnings`` are the codes of the model's warnings, and ``doubts`` say why its score may be false.
    ``left_out`` says which files were not used.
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
    left_out: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Task:
    person: str
    method: str
    paths: tuple[Path, ...]
    protocol: Protocol


def group_by_person(
    paths: Sequence[StrPath], pattern: str | None = None, class_from: str | None = None
) -> dict[str, list[Path]]:
    """The part of a file's name that ``pattern`` matches is its person.

    By default that is a BIDS ``sub-01`` or a PhysioNet ``S001``, or else the file's folder, or the one above if
    folders give the class. A folder among ``paths`` is one person, unless the files in it name theirs. Given
    alone, it is a folder of people if it holds only folders, and those do not give the class.
    """
    try:
        regex = re.compile(pattern) if pattern else None
    except re.error as error:
        raise InputError(
            f"Cannot read the pattern {pattern}: {error}. Write it like --person 'B\\d\\d'"
        ) from error

    def named(file: Path) -> str | None:
        if regex is None:
            return person_in_name(file)
        return found[0] if (found := regex.search(file.name)) else None

    people: dict[str, list[Path]] = {}
    for path in map(Path, paths):
        files = _files([path])
        if pattern and (unmatched := [file for file in files if not named(file)]):
            raise InputError(
                f"--person {pattern} does not match {unmatched[0].name}. It must match in every file's name."
            )
        if path.is_dir() and not any(map(named, files)):
            folders = _folders_of_people(path, files, class_from) if len(paths) == 1 else [path]
            people |= {str(folder): [folder] for folder in folders}
            continue
        for file in files:
            folder = file.parent.parent if class_from == "folder" else file.parent
            people.setdefault(named(file) or str(folder), []).append(file)
    return dict(sorted(people.items()))


def _folders_of_people(folder: Path, files: list[Path], class_from: str | None) -> list[Path]:
    below = [file.relative_to(folder).parts for file in files]
    if min(map(len, below)) < (3 if class_from == "folder" else 2):
        return [folder]
    return [folder / name for name in dict.fromkeys(parts[0] for parts in below)]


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
        people: Each person's files or folders, by name.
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
        contents = [_digest(path) for path in (*_files(paths), *([Path(events)] if events else []))]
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


def _files(paths: Iterable[Path]) -> list[Path]:
    return [file for path in paths for file in (list_folder(path).recordings if path.is_dir() else [path])]


def _digest(path: Path) -> list[str]:
    """Of the file and of those beside it that share its name, where some formats keep samples or markers."""
    stem = path.stem.removesuffix("_eeg")
    beside = [other for other in path.parent.glob("*") if other.stem in (path.stem, f"{stem}_events")]
    digests = [path.parent.name, path.name]  # which may give the class, and the order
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
        reading = with_headset(task.protocol.reading, task.protocol.training.get("headset"))
        read = partial(read_recording, options=reading)
        model = train(task.paths, method=task.method, read=read, **task.protocol.training)
    except MuswitchError as error:
        return key, Result(task.person, task.method, error=str(error))
    return key, Result(
        task.person,
        task.method,
        model.validation,
        model.electrodes,
        n_features=len(model.features),
        warnings=tuple(caution.code for caution in model.warnings),
        seconds=time.perf_counter() - start,
        doubts=tuple(doubts_among(model.warnings)),
        left_out=tuple(caution.message for caution in model.warnings if caution.code == "left_out"),
    )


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
