"""What the model file and the pipeline need from a classifier."""

from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

from msgspec import Struct

from firmware_bridge.arrays import Floats


class Packed(NamedTuple):
    """``kernel(features, parameters, state, scores)`` writes one finite score for each class.

    Scores are log probabilities up to a shared constant; a tie for first place is no decision. ``state`` has
    ``n_state`` values and is zeroed at a break in the signal. ``remembers`` is false if it is only scratch.
    """

    kernel: Callable[[Floats, Floats, Floats, Floats], None]
    parameters: Floats
    n_state: int = 0
    remembers: bool = False


class BaseClassifier(Struct, frozen=True, forbid_unknown_fields=True, tag_field="kind"):
    """The stored form of a classifier. ``engine`` is the one that runs it by default."""

    engine: ClassVar[str] = "float"

    def check(self, n_features: int, n_classes: int) -> None:
        """Raise ValueError unless the kernel can safely run on so many features and classes."""
        raise NotImplementedError

    def pack(self, hop_s: float) -> Packed:
        raise NotImplementedError

    def describe(self, features: Sequence[str], classes: Sequence[str]) -> list[str]:
        """How it decides, as lines for a person. ``features`` are listed to the person as f1, f2, ..."""
        raise NotImplementedError
