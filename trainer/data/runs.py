"""Which recordings are trained on, in what order, and which of them may count towards a verdict."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from edge.model import Caution
from edge.questions.markers import BOOKKEEPING, RULE
from firmware_bridge.electrodes import match_key
from firmware_bridge.recordings.recording import Marker, Recording, marker_key
from trainer.data.classes import ClassMap, is_inferred, listed, marker_labels
from trainer.data.names import numbered_order

MIN_TRIALS = 5  # of each class
_LEAD_IN_S = 60.0  # enough for a model to take up most of the day's drift
_NARROWED = 0.8  # of the electrodes, at most: with more kept, one has failed rather than some been chosen


class Runs(NamedTuple):
    """``wider`` and ``order_known`` are as in ``Trials``."""

    recordings: list[Recording]
    wider: tuple[int, ...]
    order_known: bool
    cautions: list[Caution]


def choose_runs(given: Sequence[Recording], classes: ClassMap) -> Runs:
    """The recordings that hold trials, in time order as far as that is known."""
    labels = marker_labels(classes)
    runs = [without_long_lead_in(run) for run in given if _class_markers(run, labels)]
    cautions = []
    if empty := [run.name for run in given if not _class_markers(run, labels)]:
        cautions.append(Caution("left_out", f"Left out, since they hold no trial: {listed(empty)}."))
    order = recorded_order(runs, classes)
    runs = runs if order is None else [runs[i] for i in order]

    # Once a model has chosen its electrodes, a carer fits only those. A test on the recordings that it chose
    # them from would then be too kind, so the verdict must rest on the later ones.
    narrow = _narrowed(runs)
    cued = Counter(labels[marker_key(name)] for run in narrow for name in _cued_markers(run, labels))
    if narrow and min(cued[k] for k in range(len(classes))) < MIN_TRIALS:
        names = listed([run.name for run in narrow])
        message = (
            f"Left out, since they have fewer electrodes and too few cued trials to test those on: {names}."
        )
        cautions.append(Caution("left_out", message))
        return Runs([run for run in runs if run not in narrow], (), order is not None, cautions)
    return Runs(runs, _wider(runs, narrow), order is not None, cautions)


def without_long_lead_in(run: Recording) -> Recording:
    """A recording of questions from shortly before the first. Any other is left as it is.

    Its lead-in lasts minutes, which would slow the training. It may hold the turns of an earlier file, so it is
    marked, or the switch would take it for rest.
    """
    first = next((marker.sample for marker in run.markers if marker.name.startswith(RULE)), None)
    if first is None:
        return run
    start = max(0, min(first, run.markers[0].sample) - round(_LEAD_IN_S * run.rate_hz))
    moved = (marker._replace(sample=marker.sample - start) for marker in run.markers)
    return replace(
        run,
        samples=run.samples[start:],
        markers=(Marker(0, first - start, f"{BOOKKEEPING}lead-in"), *moved),
        breaks=tuple(sample - start for sample in run.breaks if sample > start),
    )


def recorded_order(runs: Sequence[Recording], classes: ClassMap) -> list[int] | None:
    """The indices of ``runs`` in time order, or None if that cannot be known.

    It is the order given, except for files of one class each: a folder or a wildcard sorts those by class.
    """
    labels = marker_labels(classes)
    markers = [_class_markers(run, labels) for run in runs]
    one_class_each = all(len({labels[marker_key(name)] for name in names}) == 1 for names in markers)
    if not one_class_each or len({run.name for run in runs}) == 1:  # or they come from a program, unnamed
        return list(range(len(runs)))
    return numbered_order([run.name for run in runs], [names[0] for names in markers])


def _class_markers(run: Recording, labels: dict[str, int]) -> list[str]:
    return [marker.name for marker in run.markers if marker_key(marker.name) in labels]


def _cued_markers(run: Recording, labels: dict[str, int]) -> list[str]:
    return [name for name in _class_markers(run, labels) if not is_inferred(name)]


def _narrowed(runs: Sequence[Recording]) -> list[Recording]:
    """The recordings that have only a few of another one's electrodes."""
    montages = [frozenset(map(match_key, run.channels)) - {"-"} for run in runs]
    kinds = set(montages)
    return [
        run
        for run, own in zip(runs, montages, strict=True)
        if any(own < other and len(own) <= _NARROWED * len(other) for other in kinds)
    ]


def _wider(runs: list[Recording], narrow: list[Recording]) -> tuple[int, ...]:
    """The places of the recordings from which the electrodes of ``narrow`` may have been chosen."""
    if not narrow:
        return ()
    # If a narrow one comes first, the files are probably sorted by name, and any of the others may be earlier.
    end = len(runs) if runs[0] in narrow else runs.index(narrow[-1])
    return tuple(i for i in range(end) if runs[i] not in narrow)
