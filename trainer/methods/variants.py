"""What the published methods share: reading ``--set NAME=VALUE``, and finding a paper's electrodes."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self, get_args, get_origin, get_type_hints

import msgspec
from msgspec import Meta, Struct

from firmware_bridge.electrodes import find_electrodes, match_key, parse_names
from firmware_bridge.errors import InputError
from trainer.classifiers.knn import Metric
from trainer.options import Options

Count = Annotated[int, Meta(ge=1, le=1000)]
Size = Annotated[float, Meta(ge=0.001, le=60)]

_MIN_PAPER_SITES = 2


class Variant(Struct, frozen=True, kw_only=True):
    """The settings that every published method has. Each adds its own."""

    sites: str = "paper"
    k: Count | None = None
    metric: Metric | None = None

    @classmethod
    def read(cls, options: Options) -> Self:
        types, values = get_type_hints(cls, include_extras=True), {}
        for name, text in options.settings.items():
            if name not in cls.__struct_fields__:
                known = ", ".join(sorted(cls.__struct_fields__))
                raise InputError(f"This method has no setting {name!r}. Choose from: {known}.")
            try:
                values[name] = msgspec.convert(text, types[name], strict=False)
            except msgspec.ValidationError:
                raise InputError(
                    f"Cannot use --set {name}={text}. Give {' or '.join(_allowed(types[name]))}."
                ) from None
        return cls(**values)

    def find_sites(self, papers: Sequence[str], options: Options) -> list[str]:
        """The sites that were named, or else the paper's; where the recording lacks those, every electrode."""
        allowed = list(options.electrodes)
        if self.sites == "all":
            return allowed
        if self.sites != "paper":
            names = [name for name in parse_names(self.sites) if name != "-"]
            fix = "Correct --set sites, or check that the electrode is not flat, railed or noisy."
            return [allowed[i] for i in find_electrodes(names, allowed, "The usable signal", fix)]
        present = {match_key(name): name for name in allowed}
        found = [present[key] for key in map(match_key, papers) if key in present]
        return found if len(found) >= _MIN_PAPER_SITES else allowed

    def neighbours(self, classifier: str) -> dict[str, Any]:
        """The settings for ``fit_classifier``, which only k-NN takes."""
        given = {name: value for name, value in (("k", self.k), ("metric", self.metric)) if value}
        if given and classifier != "knn":
            raise InputError(f"The classifier {classifier} has no {next(iter(given))}. Add --classifier knn")
        return given

    def only_with(self, options: Options, condition: str, holds: bool, *names: str) -> None:
        """Refuse settings that would have no effect."""
        if not holds and (idle := [name for name in names if name in options.settings]):
            raise InputError(
                f"The setting {idle[0]} applies only with {condition}. Set that too, or leave it out."
            )


def _allowed(annotation: Any) -> list[str]:
    """What a setting may be, in words."""
    parts = get_args(annotation)
    if get_origin(annotation) is Literal:
        return list(parts)
    if get_origin(annotation) is Annotated:
        kind, limits = parts
        return [limits.description or f"a {'whole ' * (kind is int)}number from {limits.ge} to {limits.le}"]
    return [words for part in parts for words in _allowed(part)] if parts else ["text"] * (annotation is str)
