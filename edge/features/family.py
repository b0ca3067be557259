"""What a feature family is: one kernel over one window of one signal."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from firmware_bridge.arrays import Floats

Settings = Mapping[str, float]


class Request(NamedTuple):
    """What a kernel is prepared for. It may leave the outputs that are not ``wanted`` uncomputed."""

    settings: Settings
    rate_hz: float
    n_samples: int
    wanted: tuple[int, ...]


def _no_arguments(request: Request) -> tuple[Floats, int]:
    return np.empty(0), 1


@dataclass(frozen=True)
class Family:
    """``kernel(window, arguments, work)`` leaves output ``i`` in ``work[i]`` and allocates nothing.

    ``outputs`` names the outputs for given settings. ``prepare`` returns the kernel's constant arguments and
    the length of ``work``, whose tail is scratch. Both raise ValueError for settings out of range.
    ``defaults`` lists every setting. A kernel gives finite outputs for any finite window, flat or short.
    """

    kernel: Callable[[Floats, Floats, Floats], None]
    outputs: Callable[[Settings], tuple[str, ...]]
    prepare: Callable[[Request], tuple[Floats, int]] = _no_arguments
    defaults: Settings = field(default_factory=dict)

    def settle(self, settings: Settings) -> dict[str, float]:
        """``settings`` with the defaults filled in."""
        if unknown := sorted(set(settings) - set(self.defaults)):
            raise ValueError(f"unknown feature setting {', '.join(unknown)}")
        return {**self.defaults, **settings}
