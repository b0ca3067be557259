"""Derivations: weighted sums of neighbouring 10-10 electrodes. Each electrode in one counts in a budget."""

from collections.abc import Iterable, Sequence
from typing import Literal, get_args

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.electrodes import find_electrodes, grid_place, match_key
from firmware_bridge.errors import InputError

Derivation = tuple[tuple[str, float], ...]  # electrodes with their weights
Form = Literal["laplacian", "bipolar", "plain"]

_FRONT = (1, 0)
_BACK = (-1, 0)
_LEFT = (0, -1)
_RIGHT = (0, 1)


def plain(electrode: str) -> Derivation:
    return ((electrode, 1.0),)


def derive(site: str, form: Form, available: Sequence[str]) -> Derivation | None:
    """The derivation at ``site`` from the ``available`` electrodes, or None if they do not suffice.

    ``bipolar`` is the neighbour in front less the one behind (FC3 - CP3 for C3). ``laplacian`` is the site
    less the mean of its four nearest neighbours, or of three if one is missing.
    """
    if form not in get_args(Form):
        raise InputError(f"There is no derivation {form!r}. Choose from: {', '.join(get_args(Form))}.")
    own = next((name for name in available if match_key(name) == match_key(site)), None)
    if form == "plain":
        return plain(own) if own else None
    if form == "bipolar":
        pair = _neighbours(site, (_FRONT, _BACK), available)
        return ((pair[0], 1.0), (pair[1], -1.0)) if len(pair) == 2 else None
    ring = _neighbours(site, (_FRONT, _BACK, _LEFT, _RIGHT), available)
    return (*plain(own), *((name, -1 / len(ring)) for name in ring)) if own and len(ring) >= 3 else None


def montage(
    sites: Sequence[str],
    available: Sequence[str],
    form: Form | None = None,
    max_electrodes: int | None = None,
) -> list[Derivation]:
    """The derivations of one form, at those ``sites`` where one can be made within ``max_electrodes``.

    By default the form is the richest that serves every site at once within the budget, or else the
    plainest that serves any.
    """

    def fits(derivations: Sequence[Derivation]) -> bool:
        return max_electrodes is None or len(electrodes_of(derivations)) <= max_electrodes

    partial: list[Derivation] = []
    for tried in [form] if form else get_args(Form):
        made = [found for site in sites if (found := derive(site, tried, available)) and fits([found])]
        if len(made) == len(sites) and fits(made):
            return made
        partial = made or partial
    if partial:
        return partial
    within = f" within a budget of {max_electrodes} electrodes" if max_electrodes else ""
    raise InputError(
        f"No {form or 'plain'} derivation can be made at {', '.join(sites[:8])}{within}: a bipolar one needs the "
        "electrodes in front and behind, and a Laplacian the site with three or four neighbours. "
        "Allow more electrodes, or use --set derivation=plain"
    )


def electrodes_of(derivations: Iterable[Derivation]) -> list[str]:
    """The physical electrodes, each once."""
    return list(dict.fromkeys(name for derivation in derivations for name, _ in derivation))


def weights_of(derivations: Sequence[Derivation], electrodes: Sequence[str]) -> Floats:
    """``(n_derivations, n_electrodes)``, so that ``weights @ epochs`` derives ``(..., n_electrodes, n_times)``."""
    weights = np.zeros((len(derivations), len(electrodes)))
    for row, derivation in zip(weights, derivations, strict=True):
        names, values = zip(*derivation, strict=True)
        row[find_electrodes(names, electrodes, "The recording", "Check the names.")] = values
    return weights


def _neighbours(site: str, steps: Sequence[tuple[int, int]], available: Sequence[str]) -> list[str]:
    if not (here := grid_place(site)):
        return []
    at = {grid_place(name): name for name in available}
    return [at[place] for rows, columns in steps if (place := (here[0] + rows, here[1] + columns)) in at]
