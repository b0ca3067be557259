"""A person's folder: settings, recordings, models and history, as plain files whose names say what they are."""

import os
import re
import tempfile
import threading
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import msgspec

from edge.bedside.access import check_token, new_token
from edge.model import Model, load_model, save_model
from edge.questions.history import now
from edge.questions.json_lines import open_private
from edge.station.journal import Messages, Score, add_lines, read_lines
from edge.station.settings import Settings, change_settings, place_of, read_settings
from firmware_bridge.errors import InputError, MuswitchError
from firmware_bridge.files import StrPath, fix_for, make_folder, readable_name
from firmware_bridge.recordings import ReadOptions, read_recording
from firmware_bridge.recordings.edf_header import read_header

_STAMP = "%Y-%m-%d-%H%M%S"
_STAMPED = re.compile(r"(\d{4}-\d\d-\d\d-\d{6})-(.*)")


class Dated(NamedTuple):
    """A file called ``2031-05-17-093000-LABEL``. One that was put here under another name has its own date."""

    time: datetime
    label: str
    path: Path

    def is_within(self, age: timedelta, now: datetime) -> bool:
        """A name that lies ahead of the clock only keeps the order, and then the file's own date counts."""
        time = self.time if self.time <= now else datetime.fromtimestamp(_changed_at(self.path) / 1e9)
        return abs(now - time) < age


class Folder:
    """Makes what is missing. ``settings`` are the last good ones, and ``mistake`` says why the file is not."""

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path).absolute()
        self.history_path = self.path / "history.jsonl"
        self.messages = Messages(self.path / "messages.jsonl")
        self.mistake = ""
        self._settings_path = self.path / "settings.toml"
        self._scores_path = self.path / "practice.jsonl"
        self._recordings = self.path / "recordings"
        self._models = self.path / "models"
        self._recentred = self._models / "recentred"
        self._lock = threading.Lock()
        self._n_touches = 0
        is_new = not self.path.exists()
        for folder in self._recordings, self._recentred:
            make_folder(folder, "Name another folder for the station.")
        if is_new:  # it may lie in a clone of the repository, and holds health data
            with suppress(OSError):
                (self.path / ".gitignore").write_text("*\n")
        self._read_at = _changed_at(self._settings_path)
        exists = self._settings_path.exists()
        self.settings = (
            read_settings(self._settings_path) if exists else change_settings(self._settings_path, {})
        )

    @contextmanager
    def reserved(self) -> Iterator[None]:
        """Keep other stations out, where the system has such a lock. It ends with the process, however that ends."""
        with ExitStack() as stack:
            try:
                import fcntl

                descriptor = os.open(self.path, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"Another station is using {self.path}. Open its page, or stop it first."
                ) from None
            except (ImportError, OSError):  # Windows, or a network drive
                pass
            yield

    def revision(self) -> tuple[int, ...]:
        """Changes whenever a file comes or goes, the settings change, or ``touch`` is called."""
        return self._n_touches, self._read_at, *map(_changed_at, (self._recordings, self._models))

    def touch(self) -> None:
        self._n_touches += 1

    def change(self, changes: Mapping[str, object]) -> Settings:
        with self._lock:
            if not self._settings_path.exists():  # deleted while running, so all of it is written again
                changes = {**msgspec.structs.asdict(self.settings), **changes}
            self.settings = change_settings(self._settings_path, changes)
            self.mistake = ""
            self.touch()
            return self.settings

    def follow_edits(self) -> None:
        """Take in what a person has changed in the settings. It never waits for a change under way."""
        changed_at = _changed_at(self._settings_path)
        if changed_at != self._read_at and self._lock.acquire(blocking=False):
            try:
                self.settings = read_settings(self._settings_path)
                self.mistake = ""
            except InputError as error:
                self.mistake = str(error)
            finally:
                self._read_at = changed_at
                self._lock.release()

    def place_of(self, key: str) -> str:
        return place_of(self._settings_path, key)

    def token(self) -> str:
        """A secret that lasts, so that a phone's bookmark outlives a restart."""
        path = self.path / "token"
        with suppress(OSError, InputError):  # it is missing, or a power cut has damaged it
            check_token(token := path.read_text(errors="replace").strip())
            return token
        try:
            with open(path, "w", opener=open_private) as file:
                file.write(token := new_token())
        except OSError as error:
            fix = fix_for(error, "Check the folder, or give --token.")
            raise InputError(f"Cannot write {path}: {error.strerror}. {fix}") from error
        return token

    def recordings(self) -> list[Dated]:
        """Oldest first. A label is the kind and the task, such as ``calibration-hand``."""
        return _dated(self._recordings, ".bdf")

    def new_recording(self, kind: str, task: str) -> Path:
        return self._new_path(self._recordings, f"{kind}-{task}", ".bdf")

    def models(self) -> list[Dated]:
        """Oldest first. A model's report has the same name, with ``.html``."""
        return _dated(self._models, ".json")

    def model_path(self, name: str) -> Path:
        return self._models / name

    def new_model(self, task: str) -> Path:
        return self._new_path(self._models, task, ".json")

    def add_model(self, content: bytes) -> Path:
        """Keep a model file that came from elsewhere, under a name of our own, once all of it has been checked."""
        with tempfile.TemporaryDirectory(prefix=".upload-", dir=self._models) as scratch:
            (upload := Path(scratch, "upload")).write_bytes(content)
            try:
                model = load_model(upload)
            except InputError as error:
                raise InputError(str(error).replace(str(upload), "That file")) from error
        save_model(model, path := self.new_model(task_of(model)))
        return path

    def recentred(self, name: str) -> Dated | None:
        """The latest re-centred copy of the model ``name``."""
        copies = [copy for copy in _dated(self._recentred, ".json") if copy.label == Path(name).stem]
        return copies[-1] if copies else None

    def add_recentred(self, name: str, model: Model) -> None:
        save_model(model, self._new_path(self._recentred, Path(name).stem, ".json"))

    def scores(self) -> list[Score]:
        return read_lines(self._scores_path, Score)

    def add_score(self, right: int, trials: int) -> None:
        add_lines(self._scores_path, [Score(now(), right, trials)])

    def _new_path(self, folder: Path, label: str, suffix: str) -> Path:
        """Dated after every other file, even by a clock that has gone back, as a Pi's does without the internet."""
        others = *self.recordings()[-1:], *self.models()[-1:], *_dated(self._recentred, ".json")[-1:]
        time = max([datetime.now(), *(each.time + timedelta(seconds=1) for each in others)])
        return folder / f"{time:{_STAMP}}-{label}{suffix}"


def task_of(model: Model) -> str:
    """The model's active classes, as a part of a file's name."""
    names = [name for index, name in enumerate(model.classes) if index != model.idle]
    return "+".join(re.sub(r"[^\w-]", "_", name) for name in names)[:48]


def electrodes_in(path: Path) -> set[str]:
    """From the header alone. A file that cannot be read has none."""
    try:
        with path.open("rb") as file:
            return {signal.label for signal in read_header(path, file).signals if not signal.is_annotations}
    except (OSError, MuswitchError):
        return set()


def markers_in(path: Path) -> Counter[str]:
    """How often each marker occurs. A file that cannot be read has none."""
    return _markers_in(path, _changed_at(path))


@lru_cache(maxsize=256)
def _markers_in(path: Path, changed_at: int) -> Counter[str]:
    try:
        return Counter(marker.name for marker in read_recording(path, ReadOptions(on_demand=True)).markers)
    except (OSError, MuswitchError):
        return Counter()


def _changed_at(path: Path) -> int:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return 0


def _dated(folder: Path, suffix: str) -> list[Dated]:
    found = []
    for path in folder.glob(f"[!.]*{suffix}"):
        if readable_name(path.name) != path.name:  # such a name can be neither shown nor kept in the settings
            continue
        with suppress(ValueError, OSError):
            if stamped := _STAMPED.fullmatch(path.stem):
                found.append(Dated(datetime.strptime(stamped[1], _STAMP), stamped[2], path))
            else:
                found.append(Dated(datetime.fromtimestamp(path.stat().st_mtime), path.stem, path))
    return sorted(found)
