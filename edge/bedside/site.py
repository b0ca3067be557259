"""What a page offers over HTTP, and the routes of the page that only asks questions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import msgspec

from edge.bedside.view import View
from edge.questions import Asker, Question
from edge.questions.evidence import Side
from edge.speech import Prompts
from firmware_bridge.errors import MuswitchError

STATIC = Path(__file__).with_name("static")

_CAREFUL_CHANCE = 0.01


class NotNow(MuswitchError):
    """A sound request that cannot be met at the moment."""


class Download(NamedTuple):
    """A file to save, or an HTML document that is ``shown``."""

    path: Path
    shown: bool = False


@dataclass(frozen=True)
class Site:
    """Routes by name. A file in a later folder of ``static`` takes the place of one in an earlier.

    ``views`` answer ``GET NAME`` with JSON, and ``downloads`` answer ``GET NAME/FILE``. ``commands`` get the
    body of ``POST NAME``, each on a thread of its own, and refuse it by raising a ``MuswitchError``.
    """

    static: tuple[Path, ...]
    views: Mapping[str, Callable[[], object]]
    commands: Mapping[str, Callable[[bytes], object]]
    downloads: Mapping[str, Callable[[str], Download | None]] = field(default_factory=dict)
    body_limits: Mapping[str, int] = field(default_factory=dict)


class Wish(msgspec.Struct, forbid_unknown_fields=True):
    """With ``known``, muswitch chooses the question. ``careful`` makes an answer by chance five times rarer."""

    text: str = ""
    expected: Side | None = None
    known: bool = False
    careful: bool = False

    def question(self, asker: Asker) -> Question:
        if self.known:
            return asker.known_question()
        return Question(self.text, self.expected, _CAREFUL_CHANCE if self.careful else None)


def page_words(prompts: Prompts) -> dict[str, object]:
    return {"language": prompts.voice.partition("+")[0], "words": prompts.page}


def asking_site(asker: Asker, view: View) -> Site:
    def ask(body: bytes) -> None:
        if not asker.submit(msgspec.json.decode(body, type=Wish).question(asker)):
            raise NotNow(asker.prompts.page["refused_busy"])

    return Site(
        static=(STATIC,),
        views={"state": view.state, "words": lambda: page_words(asker.prompts)},
        commands={"ask": ask, "stop": lambda body: asker.cancel()},
    )
