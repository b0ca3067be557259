"""The lines of a text file, whatever its encoding and line ends."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

from firmware_bridge.errors import InputError
from firmware_bridge.recordings.limits import MAX_LINE_CHARACTERS

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark starts the same
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BLOCK_CHARACTERS = 1 << 18
_LAST_BYTES = 1 << 14
_UNDECODED = re.compile("[\udc80-\udcff]")
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")


def marked_encoding(path: Path) -> str | None:
    """The encoding that a byte-order mark states."""
    with path.open("rb") as file:
        start = file.read(4)
    return next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)


def find_encoding(path: Path, given: str | None) -> str:
    """A byte-order mark settles it. Otherwise it is the user's encoding, or UTF-8."""
    if marked := marked_encoding(path):
        return marked
    with path.open("rb") as file:
        start = file.read(512)
    if given is not None:
        try:
            "".encode(given)
        except (LookupError, ValueError) as error:
            raise InputError(f"There is no encoding {given!r}. Use a name like utf-8 or cp1252.") from error
        return given
    for encoding, high, low in (
        ("utf-16-le", start[1::2], start[::2]),
        ("utf-16-be", start[::2], start[1::2]),
    ):
        if high.count(0) > len(high) / 2 and not low.count(0):
            return encoding
    if len(re.findall(rb"[\x00-\x08\x0e-\x1a]", start)) > len(start) / 50:
        fix = "Save it as CSV" if start.startswith((b"PK", b"\xd0\xcf")) else "Export it as EDF, BDF or CSV"
        raise InputError(f"{path} is not a recording in a known format. {fix}.")
    return "utf-8"


def read_lines(path: Path, encoding: str) -> Iterator[list[str]]:
    """Lines without their ends, some thousands at a time. A quoted cell is never split between two lots."""
    n_lines = 0
    try:
        with path.open(encoding=encoding, errors="surrogateescape") as file:
            while text := file.read(_BLOCK_CHARACTERS):
                text += file.readline(MAX_LINE_CHARACTERS + 1)
                for _ in range(8):
                    if '"' in text and text.count('"') % 2:
                        text += file.readline(MAX_LINE_CHARACTERS + 1)
                lines = text.removesuffix("\n").split("\n")
                if len(longest := max(lines, key=len)) > MAX_LINE_CHARACTERS:
                    raise InputError(
                        f"Line {n_lines + lines.index(longest) + 1} of {path} is longer than the limit of "
                        f"{MAX_LINE_CHARACTERS:,} characters. Export it with one row for each sample."
                    )
                n_lines += len(lines)
                yield lines
    except UnicodeError as error:
        raise InputError(
            f"{path} is not whole {encoding} text. Copy it again, or name its encoding with --encoding."
        ) from error


def last_lines(path: Path) -> list[str]:
    """The end of a file, good only for its digits and separators, which all encodings spell alike but for NULs."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _LAST_BYTES))
        return file.read().replace(b"\0", b"").decode("ascii", "replace").splitlines()[1:]


def is_legacy(path: Path, texts: Iterable[str]) -> bool:
    """Whether there are bytes that the encoding does not explain. Whole words of them are not Western."""
    # The micro sign is the same in most code pages.
    text = ",".join(filter(_UNDECODED.search, (text.replace("\udcb5", "") for text in texts)))
    if re.search(r"[^\0-\x7f]{3}|([^\0-\x7f][^ ,]){3}", text):
        raise InputError(
            f"The names in {path} are not UTF-8, and their code page cannot be told. Give it with --encoding "
            "(such as cp1251, gbk or cp932), or save the file as CSV UTF-8."
        )
    return bool(text)


def clean(text: str) -> str:
    """A cell as a person reads it. Unexplained bytes are taken from the Western Windows code page."""
    text = _UNDECODED.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())
