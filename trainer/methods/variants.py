"""What the published methods share: reading ``--set NAME=VALUE``, and finding a paper's electrodes."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self, get_args, get_origin, get_type_hints

import msgspec
from msgspec import Meta, Struct

from firmware_bridge.electrodes import find_electrodes, match_key, parse_names
from firmware_bridge.errors import InputError
from trainer.classifiers.knn import Metric
from trainer.features.derivations import Derivation, Form, derive, montage
from trainer.options import Options

Count = Annotated[int, Meta(ge=1, le=1000)]
Size = Annotated[float, Meta(ge=0.001, le=60)]

_FEW_ELECTRODES, _MIN_PAPER_SITES = 5, 2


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
        """The electrodes that were named, or else the paper's. A headset with few uses them all."""
        few = len(options.electrodes) <= _FEW_ELECTRODES
        return self._sites(() if few else papers, options.electrodes, options)

    def find_montage(self, papers: Sequence[str], options: Options, form: Form | None) -> list[Derivation]:
        """Derivations at the sites. A bipolar one needs no electrode on the site itself."""
        pairs_fit = form in (None, "bipolar") and options.max_electrodes != 1
        between = [site for site in papers if pairs_fit and derive(site, "bipolar", options.electrodes)]
        sites = self._sites(papers, [*options.electrodes, *between], options)
        return montage(sites, options.electrodes, form, options.max_electrodes)

    def _sites(self, papers: Sequence[str], reachable: Sequence[str], options: Options) -> list[str]:
        if self.sites not in ("paper", "all"):
            names = [name for name in parse_names(self.sites) if name != "-"]
            fix = "Correct --set sites, or check that the electrode is not flat, railed or noisy."
            return [reachable[i] for i in find_electrodes(names, reachable, "The usable signal", fix)]
        present = {match_key(name): name for name in reachable}
        found = [present[key] for key in map(match_key, papers) if key in present]
        return found if self.sites == "paper" and len(found) >= _MIN_PAPER_SITES else list(options.electrodes)

    def classifier(self, options: Options, papers: str) -> tuple[Any, dict[str, Any]]:
        """The classifier, and the settings for ``fit_classifier``, which only k-NN takes."""
        classifier = papers if options.classifier is None else options.classifier
        given = {name: value for name, value in (("k", self.k), ("metric", self.metric)) if value}
        if given and classifier != "knn":
            raise InputError(f"The classifier {classifier} has no {next(iter(given))}. Add --classifier knn")
        return classifier, given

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
        number = "a whole number" if kind is int else "a number"
        return [limits.description or f"{number} from {limits.ge} to {limits.le}"]
    if annotation is str:
        return ["text"]
    return [words for part in parts for words in _allowed(part)]
