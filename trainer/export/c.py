"""A model as one C99 file that gives the same integers as ``IntegerPipeline``, and the same presses as ``Monitor``.

c_library holds the twin of each integer kernel. A family's or classifier's function is named after its kind.
"""

import re
import textwrap
import unicodedata
from collections.abc import Iterable
from importlib.resources import files
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from edge.integer.conversion import IntegerModel, classifier_kind, convert
from edge.integer.parts import Table
from edge.model import Model
from edge.pipeline.layout import Group
from firmware_bridge.errors import InputError
from trainer.export.c_switch import switch_form

_LIBRARY = files(__package__) / "c_library"
_FIRST_FILES = "arithmetic.c", "filters.c", "moments.c", "log_power.c"  # the others call these
_PREFIX = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,30}")
_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_DEFINITION = re.compile(r"^(?:/\*(?:[^*]|\*[^/])*\*/\n)?static \w+ (\w+)\(.*?^}\n", re.DOTALL | re.MULTILINE)


class _Job(NamedTuple):
    """A group's call. ``n_hops`` sums stand in for its window, or 0 if it reads the signal's history."""

    number: int
    group: Group
    n_hops: int
    n_work: int


def to_c(model: Model, resolution: float | None = None, prefix: str = "muswitch") -> str:
    """The source for an ADC whose count is ``resolution`` in the model's unit. Public names start with ``prefix``."""
    if not _PREFIX.fullmatch(prefix):
        raise InputError(
            f"{prefix!r} cannot start a C name. Use a letter, then up to 30 letters, digits or _."
        )
    form, library = convert(model, resolution), _library()
    jobs = [
        _Job(number, group, _n_hops(group, model.hop), measure.n_work)
        for number, (group, measure) in enumerate(zip(form.groups, form.measures, strict=True))
    ]
    switch = switch_form(model, form.input)
    context = {
        "model": model,
        "form": form,
        "prefix": prefix,
        "switch": switch,
        "jobs": jobs,
        "histories": _histories(jobs, model.hop),
        "classifier": classifier_kind(model),
        "tables": _tables(model, form, library),
    }
    environment = Environment(
        loader=PackageLoader(__package__, "c_library"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"comment": _comment, "literal": _literal, "numbers": _numbers}
    interface, body = (
        environment.get_template(name).render(context) for name in ("interface.jinja", "body.jinja")
    )
    return "\n".join([interface, *_called_by(body, library), body])


def _n_hops(group: Group, hop: int) -> int:
    whole = group.kind == "log_power" and group.request.n_samples % hop == group.lag % hop == 0
    return (group.request.n_samples + group.lag) // hop if whole else 0


def _histories(jobs: list[_Job], hop: int) -> dict[int, int]:
    """How many samples to keep of each signal that needs any."""
    lengths: dict[int, int] = {}
    for group in (job.group for job in jobs if not job.n_hops):
        lengths[group.signal] = max(lengths.get(group.signal, hop), group.request.n_samples + group.lag)
    return lengths


def _tables(model: Model, form: IntegerModel, library: dict[str, str]) -> dict[str, tuple[str, Table]]:
    """Each constant array with its C type. A classifier's parameters can be many, so it may ask for 32 bits."""
    tables = {f"arguments_{i}": ("int32_t", measure.arguments) for i, measure in enumerate(form.measures)}
    narrow = "int32_t *parameters" in library[classifier_kind(model)]
    tables["classifier_parameters"] = "int32_t" if narrow else "int64_t", form.classifier.parameters
    if model.drift:
        tables["drift_parameters"] = "int64_t", form.drift.parameters
        tables["first_drift"] = "int64_t", {"the state at the start": form.drift.state}
    return tables


def _library() -> dict[str, str]:
    """Every function with its comment, by name, each after those that it calls."""
    others = sorted({file.name for file in _LIBRARY.iterdir() if file.name.endswith(".c")} - {*_FIRST_FILES})
    source = "".join((_LIBRARY / name).read_text() for name in (*_FIRST_FILES, *others))
    return {match[1]: match[0] for match in _DEFINITION.finditer(source)}


def _called_by(body: str, library: dict[str, str]) -> list[str]:
    """Only the functions that ``body`` needs."""
    needed, kept = _calls(body), []
    for name, function in reversed(library.items()):
        if name in needed:
            kept.append(function)
            needed |= _calls(function)
    return kept[::-1]


def _calls(code: str) -> set[str]:
    return set(re.findall(r"(\w+)\(", _COMMENT.sub("", code)))


def _numbers(row: Iterable[int]) -> str:
    return "\n    ".join(textwrap.wrap(" ".join(f"{number}," for number in row), 100))


def _literal(text: str) -> str:
    """A string literal in ASCII. Octal escapes have a fixed length, so no later character can join one."""
    plain = re.compile(rb"[A-Za-z0-9 _+.,:()-]")
    data = text.encode(errors="replace")
    return '"' + "".join(chr(byte) if plain.match(bytes([byte])) else f"\\{byte:03o}" for byte in data) + '"'


def _comment(text: str) -> str:
    """One line of ASCII that cannot end a comment, open one, continue a line or form a trigraph."""
    return re.sub(r"[^A-Za-z0-9 _+.,:()-]", "_", unicodedata.normalize("NFKC", text))
