"""Writing a file so that a failure never damages the one already there."""

import errno
import os
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

from firmware_bridge.errors import InputError

StrPath = str | os.PathLike[str]


def readable_name(path: StrPath) -> str:
    """``path`` as text that can be stored and printed, even if its bytes are not UTF-8."""
    return os.fsencode(path).decode(errors="replace")


def fix_for(error: Exception, otherwise: str) -> str:
    """What to do about a failed write. A full or read-only disk is named as such, whatever was being written."""
    number = getattr(error, "errno", None)
    if number in (errno.ENOSPC, errno.EDQUOT):
        return "The disk is full. Free some space, or use another disk."
    if number == errno.EROFS:
        return "The disk is read-only, which a worn or damaged card can cause. Use another disk."
    return otherwise


def check_writable(path: StrPath) -> None:
    """Fail now, rather than after long work, if ``path`` cannot be written."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give a file name.")
    if target.exists() and not target.is_file():
        raise InputError(f"{target} is not an ordinary file. Give a file name.")
    if not target.parent.is_dir():
        raise InputError(
            f"Cannot write {target}: the folder {target.parent} does not exist. Create it first."
        )
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"Cannot write {target}: permission denied. Choose another folder.")


def make_folder(path: StrPath, fix: str) -> None:
    """Make the folder and its parents, where missing. ``fix`` ends the error."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {path}: {error.strerror}. {fix_for(error, fix)}") from error


def fresh_path(path: StrPath) -> Path:
    """``path`` if nothing is there, or else the first free one of ``NAME-2.SUFFIX``, ``NAME-3.SUFFIX`` and so on."""
    wanted = Path(path)
    if not os.path.lexists(wanted):
        return wanted
    numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in count(2))
    return next(other for other in numbered if not os.path.lexists(other))


def keep_copy(path: StrPath) -> Path:
    """Copy a file beside itself, under a new name that says when it was last written."""
    original = Path(path)
    written = time.strftime("%Y%m%d-%H%M%S", time.localtime(original.stat().st_mtime))
    copy = fresh_path(original.with_stem(f"{original.stem}.{written}"))
    write_atomically(copy, original.read_bytes())
    return copy


def write_atomically(path: StrPath, content: bytes) -> None:
    """Replace ``path`` by ``content`` whole, or leave it as it was."""
    check_writable(path)
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name[:40]}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        fix = fix_for(error, "Free some space or choose another folder.")
        raise InputError(f"Cannot write {path}: {error.strerror}. {fix}") from error
    finally:
        with suppress(OSError):  # on a read-only disk even a file that is not there cannot be removed
            draft.unlink()
