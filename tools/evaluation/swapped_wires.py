"""How often real recordings give the warnings of swapped wires and of another person, rightly and wrongly.

A signature is taken from some of a person's runs and held against their other runs or days. Wires are swapped by
exchanging two columns. The electrodes are drawn at random from those over and around the motor cortex.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import msgspec
import numpy as np

from edge.deploy.stand_in import stand_in_model
from edge.model import Model
from edge.quality.signature import SWAPPED, UNLIKE, busy_samples, rest_doubts, with_signature
from edge.quality.wires import LISTEN_S, WireCheck
from edge.terminal.console import print_table
from firmware_bridge.electrodes import grid_place
from firmware_bridge.recordings import Recording, read_recording

# For each set: its files, how much of a name tells the person and the day, and the markers of its tasks.
SETS = {
    "eegmmidb, other run": ("eegmmidb/*R[01][248].edf", 4, 4, ("T1", "T2")),
    "openbci_mi, other run": ("openbci_mi/*.edf", 3, 3, ("OVTK_GDF_Right",)),
    "days, other day": ("days/*.fif", 2, 7, ("left", "right", "tongue")),
}
Pair = tuple[list[Recording], Recording]  # the calibration, and the recording that is held against it


def near_motor_cortex(recording: Recording) -> Recording:
    """Without the electrodes at the rim, and without dead ones, which the contact check reports first."""
    places = {name: grid_place(name) for name in recording.channels}
    near = recording.pick(
        [n for n, place in places.items() if place and abs(place[0]) <= 2 and abs(place[1]) <= 3]
    )
    steps = np.median(np.abs(np.diff(near.samples, axis=0)), axis=0)
    return near.pick(
        [name for name, step in zip(near.channels, steps, strict=True) if step > 0.01 * steps.max()]
    )


def pairs_by_person(folder: Path, pattern: str, person_chars: int, day_chars: int) -> dict[str, list[Pair]]:
    people: dict[str, dict[str, list[Recording]]] = defaultdict(lambda: defaultdict(list))
    for path in sorted(folder.glob(pattern)):
        people[path.name[:person_chars]][path.name[:day_chars]].append(
            near_motor_cortex(read_recording(path))
        )
    return {person: list(_pairs(list(days.values()))) for person, days in people.items()}


def _pairs(days: list[list[Recording]]) -> Iterator[Pair]:
    if len(days) == 1:
        yield from (([run for run in days[0] if run is not held], held) for held in days[0])
    yield from ((first, second[-1]) for first, second in permutations(days, 2))


def first_rest(model: Model, recording: Recording, seconds: float) -> Recording:
    """Cut off where it has held so much rest."""
    stop = np.searchsorted(np.cumsum(~busy_samples(model, recording)), seconds * recording.rate_hz)
    breaks = tuple(sample for sample in recording.breaks if sample < stop)
    return replace(recording, samples=recording.samples[:stop], breaks=breaks)


def exchanged(recording: Recording, one: str, other: str) -> Recording:
    names = tuple({one: other, other: one}.get(name, name) for name in recording.channels)
    return replace(recording, channels=names)


def warns_in_use(model: Model, recording: Recording) -> bool:
    """As in ``run`` and ``ask``: from the start of the recording, with its tasks."""
    check = WireCheck(model)
    check.follow(recording.pick(model.electrodes).samples[: LISTEN_S * model.samples(1)])
    return bool(check.warning)


def outcomes(
    pair: Pair,
    stranger: Recording,
    tasks: tuple[str, ...],
    n_electrodes: int,
    seconds: float,
    random: np.random.Generator,
) -> Iterator[tuple[str, bool]]:
    """Whether each case gave its warning, for one draw of electrodes."""
    calibration, today = pair
    shared = sorted(set(today.channels).intersection(*(run.channels for run in [*calibration, stranger])))
    used = random.permutation(shared)[:n_electrodes].tolist()
    model = msgspec.structs.replace(
        stand_in_model(),
        electrodes=tuple(used),
        rate_hz=today.rate_hz,
        classes=("rest", "task"),
        markers={"task": tasks},
        trial_s=(0.5, 4.0),
    )
    model = with_signature(model, calibration)
    rest = first_rest(model, today.pick(used), seconds)

    def codes(recording: Recording) -> set[str]:
        return {doubt.code for doubt in rest_doubts(model, recording)}

    yield "two swapped, at rest", SWAPPED in codes(exchanged(rest, *used[:2]))
    yield "false alarm, at rest", SWAPPED in codes(rest)
    yield "two swapped, in use", warns_in_use(model, exchanged(today, *used[:2]))
    yield "false alarm, in use", warns_in_use(model, today)
    yield "other person", bool(codes(first_rest(model, stranger.pick(used), seconds)))
    yield "same person", UNLIKE in codes(rest)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", metavar="DATA_FOLDER", type=Path)
    parser.add_argument("--seconds", type=float, default=60, help="of rest to judge")
    parser.add_argument("--draws", type=int, default=4, help="of each number of electrodes, for each pair")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    random = np.random.default_rng(arguments.seed)
    table: dict[str, dict[str, list[bool]]] = defaultdict(lambda: defaultdict(list))
    for name, (pattern, person_chars, day_chars, tasks) in SETS.items():
        people = pairs_by_person(arguments.folder, pattern, person_chars, day_chars)
        for person, pairs in people.items():
            strangers = [held for other in people if other != person for _, held in people[other]]
            for pair in pairs:
                for n_electrodes in [2, 3, 4, 5] * arguments.draws:
                    stranger = strangers[random.integers(len(strangers))]
                    for case, warned in outcomes(
                        pair, stranger, tasks, n_electrodes, arguments.seconds, random
                    ):
                        table[case][name].append(warned)
    if not table:
        parser.error(f"{arguments.folder} holds none of eegmmidb, openbci_mi and days")
    sets = list(table["same person"])
    rows = [(case, *(f"{np.mean(row[n]):.1%} of {len(row[n])}" for n in sets)) for case, row in table.items()]
    print_table(rows, ("warned", *sets))


if __name__ == "__main__":
    main()
