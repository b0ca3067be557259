"""What a feature family is: one kernel over one window of one signal."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from firmware_bridge.arrays import Floats

Settings = Mapping[str, float]

MAX_SAMPLES = 1 << 17  # in a window, for the families whose scratch grows with it


class Request(NamedTuple):
    """What a kernel is prepared for. It may leave the outputs that are not ``wanted`` uncomputed."""

    settings: Settings
    rate_hz: float
    n_samples: int
    wanted: tuple[int, ...]

    def limit_window(self, most: int = MAX_SAMPLES) -> None:
        if self.n_samples > most:
            raise ValueError(f"a window of {self.n_samples} samples is over this feature's limit of {most}")


def setting(settings: Settings, name: str, low: float, high: float) -> float:
    """A setting that must lie in a range. They come from a file, and kernels test nothing."""
    if not low <= settings[name] <= high:
        raise ValueError(f"the feature setting {name} is not between {low:g} and {high:g}")
    return settings[name]


def whole_setting(settings: Settings, name: str, low: int, high: int) -> int:
    if setting(settings, name, low, high) % 1:
        raise ValueError(f"the feature setting {name} is not a whole number")
    return int(settings[name])


def _no_arguments(request: Request) -> tuple[Floats, int]:
    return np.empty(0), 1


@dataclass(frozen=True, eq=False)
class Family:
    """``kernel(window, arguments, work)`` leaves output ``i`` in ``work[i]`` and allocates nothing.

    ``outputs`` names the outputs for given settings. ``prepare`` returns the kernel's constant arguments and
    the length of ``work``, whose tail is scratch. Both raise ValueError for settings out of range.
    ``defaults`` lists every setting. A kernel gives finite outputs for any window of values up to 1e60, flat
    or short, and carries nothing in ``work`` from one call to the next.
    """

    kernel: Callable[[Floats, Floats, Floats], None]
    outputs: Callable[[Settings], tuple[str, ...]]
    prepare: Callable[[Request], tuple[Floats, int]] = _no_arguments
    defaults: Settings = field(default_factory=dict)

    def settle(self, settings: Settings) -> dict[str, float]:
        """``settings`` with the defaults filled in."""
        if unknown := sorted(set(settings) - set(self.defaults)):
            known = ", ".join(self.defaults) or "none"
            raise ValueError(f"unknown feature setting {', '.join(unknown)} (known: {known})")
        return {**self.defaults, **settings}
