"""A new file of a header and records, which is whole after each append."""

import contextlib
import os
import threading
from pathlib import Path

from firmware_bridge.errors import InputError, RunError
from firmware_bridge.files import fix_for

_SYNC_EVERY_S = 0.4


class RecordFile:
    """Nothing is buffered in the process, so a kill loses nothing that ``append`` has returned from.

    Against a power cut, a thread flushes to the disk. An SD card can take longer over that than a serial
    port can wait, so the caller is never held up by it.
    """

    def __init__(self, path: Path) -> None:
        try:
            self._file = path.open("xb", buffering=0)
        except OSError as error:
            fix = fix_for(error, "Choose another name.")
            raise InputError(f"Cannot create {path}: {error.strerror}. {fix}") from error
        self._path = path
        self._size = 0
        self.writable = True
        self._sync_error: OSError | None = None
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._keep_syncing, name="recording-sync", daemon=True)
        self._syncer.start()

    def append(self, record: bytes, header: bytes) -> None:
        """Add a record, then the header that counts it. After a failure the file stays as it was before.

        Only the first call needs the whole header. Later its start is enough.
        """
        if not self.writable:
            raise RunError(f"{self._path} is closed. Record again under a new name.")
        self.writable = False
        try:
            if self._sync_error:
                raise self._sync_error
            if self._size:
                self._write_at(self._size, record)
                self._write_at(0, header)
            else:
                self._write_at(0, header + record)
        except OSError as error:
            with contextlib.suppress(OSError):  # a reader copes with a torn record too
                self._file.truncate(self._size)
            raise self._failure(error) from error
        self._size = (self._size or len(header)) + len(record)
        self.writable = True

    def close(self) -> None:
        """Safe to call twice. A file that never got a record is removed."""
        if self._file.closed:
            return
        healthy = self.writable
        self.writable = False
        self._closing.set()
        self._syncer.join()
        try:
            with self._file:
                os.fsync(self._file.fileno())
            if not self._size:
                self._path.unlink()
        except OSError as error:
            if healthy:  # otherwise the first failure has been told already
                raise self._failure(error) from error

    def _write_at(self, position: int, data: bytes) -> None:
        self._file.seek(position)
        while data:
            data = data[self._file.write(data) :]

    def _keep_syncing(self) -> None:
        try:
            while not self._closing.wait(_SYNC_EVERY_S):
                os.fsync(self._file.fileno())
        except OSError as error:
            self._sync_error = error

    def _failure(self, error: OSError) -> RunError:
        fix = fix_for(error, "Free some space or use another disk.")
        return RunError(f"Cannot write {self._path}: {error.strerror}. {fix} Then record under a new name.")
