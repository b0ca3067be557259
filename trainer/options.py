"""What a method is asked for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

FALSE_PER_MIN = 1.0  # the switch's false presses, by default
MOST_PER_MIN = 20.0

Progress = Callable[[str, int, int], None]


def no_progress(stage: str, done: int, total: int) -> None:
    """The ``Progress`` of a caller who does not watch."""


@dataclass(frozen=True)
class Options:
    """``electrodes`` are those that a method may use. A budget of None leaves it to the method.

    ``max_electrodes`` counts every physical electrode, with those that a derivation needs. ``settings`` are
    a method's own, as given by ``--set NAME=VALUE``; a method refuses one that it does not know.
    """

    electrodes: tuple[str, ...]
    max_electrodes: int | None = None
    max_features: int | None = None
    classifier: str | None = None
    settings: Mapping[str, str] = field(default_factory=dict)
