"""Feature kernels, a file per family. A family is imported only when it is used."""

import pkgutil
from collections.abc import Sequence
from functools import cache

from numpy.typing import ArrayLike

from edge.features.batch import measure_windows, refusing
from edge.features.family import Family
from firmware_bridge.arrays import Floats

__all__ = ["FAMILIES", "find_family", "measure", "output_names"]

FAMILIES = {
    "log_power": "edge.features.power:LOG_POWER",
    "mean": "edge.features.mean:MEAN",
    "spectrum": "edge.features.spectrum:SPECTRUM",
    "autoregressive": "edge.features.autoregressive:AUTOREGRESSIVE",
    "statistics": "edge.features.statistics:STATISTICS",
    "time_domain": "edge.features.time_domain:TIME_DOMAIN",
    "wavelet_packet": "edge.features.wavelet_packet:WAVELET_PACKET",
    "higuchi": "edge.features.higuchi:HIGUCHI",
    "correlation_dimension": "edge.features.correlation:CORRELATION_DIMENSION",
}


def find_family(kind: str) -> Family:
    if kind not in FAMILIES:
        raise ValueError(f"unknown feature kind {kind!r} (known: {', '.join(FAMILIES)})")
    return pkgutil.resolve_name(FAMILIES[kind])


def measure(
    kind: str, windows: ArrayLike, rate_hz: float, *, wanted: Sequence[int] | None = None, **settings: float
) -> Floats:
    """The outputs ``(..., n_outputs)`` of filtered windows ``(..., n_times)``, as the runtime measures them.

    ``wanted`` picks outputs by index, and spares the work for the others.
    """
    return measure_windows(_chosen(kind), windows, rate_hz, wanted, **settings)


def output_names(kind: str, **settings: float) -> tuple[str, ...]:
    """What each column of ``measure`` holds."""
    with refusing():
        family = find_family(kind)
        return family.outputs(family.settle(settings))


@cache
def _chosen(kind: str) -> Family:
    with refusing():
        return find_family(kind)
