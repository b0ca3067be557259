"""What the names of files and folders say: a recording's class, its person, and the order of recording."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path

from firmware_bridge.errors import InputError
from firmware_bridge.recordings.formats import SUFFIXES

_SHARED = 0.9  # of the names; a word in so many is no class, even if a stray file lacks it
_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])")
_PERSON = re.compile(r"sub-[A-Za-z0-9]+|^[A-Za-z]+\d+(?=R\d)")


def classes_in_names(paths: Sequence[Path], class_from: str, wanted: Sequence[str] = ()) -> list[str | None]:
    """Each file's class, from its own name or its folders', or None where that names none.

    With ``wanted`` it is the one of those that the name holds. Without, it is the words in which the names differ.
    """
    if class_from == "file":
        levels = [[_stem(path)] for path in paths]
    else:
        levels = [
            names or [path.absolute().parent.name] for path, names in zip(paths, _folders(paths), strict=True)
        ]
    if wanted:
        return [_wanted_in(names, wanted, path) for path, names in zip(paths, levels, strict=True)]
    for names in zip(*levels, strict=False):
        if len(set(found := _differing_words(names))) > 1:
            return [name or None for name in found]
    if class_from == "folder" and len({path.parent.name for path in paths}) > 1:
        return [path.parent.name for path in paths]  # such as 0 and 1
    raise InputError(
        f"The {class_from} names, such as {levels[0][0]}, do not differ in a word that could be the class. Say "
        "which part is the class, like --classes rest=class0,hand=class1, or check --class-from."
    )


def person_in_name(path: Path) -> str | None:
    """BIDS's ``sub-01``, or the ``S001`` of PhysioNet's ``S001R04``."""
    return found[0] if (found := _PERSON.search(path.name)) else None


def numbered_order(names: Sequence[str], classes: Sequence[str]) -> list[int] | None:
    """The indices of files of one class each, in the order of the numbers or dates in their paths.

    None unless the paths are alike but for class and numbers, and no numbers repeat. So ``left_1`` beside
    ``right_1`` has no order: they may have been made one after the other, or an hour apart.
    """
    paths = [Path(name) for name in names]
    below = [
        " ".join([*reversed(folders), path.name])
        for path, folders in zip(paths, _folders(paths), strict=True)
    ]
    tokens = [_without(_tokens(name), _tokens(own)) for name, own in zip(below, classes, strict=True)]
    patterns = {tuple(token for token in each if not token.isdecimal()) for each in tokens}
    numbers = [tuple(int(token) for token in each if token.isdecimal()) for each in tokens]
    if len(patterns) > 1 or len(set(numbers)) < len(numbers):
        return None
    return sorted(range(len(names)), key=numbers.__getitem__)


def _stem(path: Path) -> str:
    suffix = max((end for end in SUFFIXES if path.name.lower().endswith(end)), key=len, default=path.suffix)
    return path.name[: len(path.name) - len(suffix)]


def _folders(paths: Sequence[Path]) -> list[list[str]]:
    """Each file's folders from its own outwards, as far as they differ between the files."""
    parents = [path.absolute().parent.parts for path in paths]
    n_shared = len(list(takewhile(lambda level: len(set(level)) == 1, zip(*parents, strict=False))))
    return [list(reversed(parts[n_shared:])) for parts in parents]


def _tokens(name: str) -> list[str]:
    """The words and numbers: ``leftHand_03`` has left, hand and 03."""
    return _TOKEN.findall(_CAMEL_CASE.sub(" ", name).casefold())


def _differing_words(names: Sequence[str]) -> list[str]:
    words = [[token for token in _tokens(name) if not token.isdecimal()] for name in names]
    counts = Counter(word for each in words for word in set(each))
    own = [[word for word in each if counts[word] < _SHARED * len(names)] for each in words]
    # Beside no_blink, a file called blink has no word of its own.
    return [" ".join(each) for each in (own if all(own) else words)]


def _places(tokens: list[str], part: list[str]) -> Iterator[int]:
    return (i for i in range(len(tokens)) if part and tokens[i : i + len(part)] == part)


def _without(tokens: list[str], part: list[str]) -> list[str]:
    """A class that is only a number goes once, since the next may count the files."""
    place = next(_places(tokens, part), None)
    if place is None:
        return tokens
    after = tokens[place + len(part) :]
    return tokens[:place] + (after if "".join(part).isdecimal() else _without(after, part))


def _wanted_in(names: Sequence[str], wanted: Sequence[str], path: Path) -> str | None:
    """The wanted class in the first name that holds one. ``no_blink`` does not count as ``blink`` too."""
    for name in names:
        found = [each for each in wanted if list(_places(_tokens(name), _tokens(each)))]
        if not found:
            continue
        longest = max(found, key=lambda each: len(_tokens(each)))
        rest = _without(_tokens(name), _tokens(longest))
        if others := [each for each in found if each != longest and list(_places(rest, _tokens(each)))]:
            raise InputError(
                f"The name of {path} holds both {longest} and {others[0]}, so its class is unclear. Rename it, or "
                "give more of each name in --classes."
            )
        return longest
    return None
