"""Feature kernels, a file per family. A family is imported only when a model uses it."""

import pkgutil

from edge.features.family import Family

FAMILIES = {
    "log_power": "edge.features.power:LOG_POWER",
}


def find_family(kind: str) -> Family:
    if kind not in FAMILIES:
        raise ValueError(f"unknown feature kind {kind!r} (known: {', '.join(FAMILIES)})")
    return pkgutil.resolve_name(FAMILIES[kind])
