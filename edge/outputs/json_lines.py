"""Every event as a JSON line, added to a file or written to a named pipe."""

import os
import stat
from pathlib import Path

import msgspec

from edge.events import Event
from edge.outputs.output import Output, Request

_FLAGS = os.O_WRONLY | os.O_APPEND | os.O_CREAT
for _name in "O_NONBLOCK", "O_NOCTTY", "O_BINARY":  # Windows has only the last, and POSIX only the others
    _FLAGS |= getattr(os, _name, 0)
_BATCH_BYTES = 1 << 20
_LINE_START = b'{"event":'


class JsonLines(Output):
    """A file gets its lines in batches. A pipe gets each at once, and loses those for which it has no room."""

    wants = (Event,)

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._waiting = bytearray()
        self.keeps_late = stat.S_ISREG(os.fstat(descriptor).st_mode)

    def send(self, event: Event) -> None:
        self._waiting += msgspec.json.encode(event) + b"\n"
        if not self.keeps_late or len(self._waiting) > _BATCH_BYTES:
            self.tend()

    def tend(self) -> None:
        lines = self._waiting
        self._waiting = bytearray()
        written = os.write(self._descriptor, lines) if lines else 0
        if written < len(lines):
            if self.keeps_late:  # leave whole lines only
                torn = written - lines.rfind(b"\n", 0, written) - 1
                os.ftruncate(self._descriptor, os.fstat(self._descriptor).st_size - torn)
            raise OSError("there is no room for more lines")

    def close(self) -> None:
        os.close(self._descriptor)


def connect(request: Request) -> Output:
    path = check_file(request)
    try:
        return JsonLines(os.open(path, _FLAGS, 0o666))
    except OSError as error:
        fix = "Start the program that reads it first" if path.is_fifo() else "Choose another file"
        raise request.error(f"cannot write to {path}: {error.strerror}. {fix}") from error


def check_file(request: Request) -> Path:
    if not request.address:
        raise request.error("it names no file. Write jsonl:FILE")
    path = Path(request.address).expanduser()
    try:
        if path.is_block_device() or (path.is_file() and not _is_log(path)):
            raise request.error(f"{path} holds something else, so it is left alone. Choose another file")
    except OSError as error:
        raise request.error(f"cannot write to {path}: {error.strerror}. Choose another file") from error
    return path


def _is_log(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_LINE_START)) in (b"", _LINE_START)
