"""How often the integer path names the same class as floating point, on every recording that can train a model.

    python -m tools.targets.integer_agreement DATA [--people N] [--c] [--method, --classifier, --set, --rate]

A model is trained for each person and task, and every recording of that person is played whole. Both paths get
the samples as they are in the file, as with --fixed-point, and then both get them rounded to ADC counts. Below
99.5 % in either, it exits 1. The column "counts against file" sets integers on the counts against floating point on
the unrounded samples, so it adds what the ADC itself would lose. With --c, the exported C must give the same bits.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge.integer import IntegerPipeline
from edge.model import Model
from edge.pipeline import Pipeline
from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Recording, read_recording
from tools.targets.c_harness import expected_rows, labels_of, run_sanitized, stretches_of
from trainer.export.c import to_c
from trainer.training import train

TARGET = 0.995


class Case(NamedTuple):
    group: str
    classes: str | None
    training: list[Path]
    playing: list[Path]
    trial_s: tuple[float, float] | None = None


class Agreement(NamedTuple):
    """The shares of hops with the same decision, and the largest difference in a probability from samples."""

    from_samples: float
    from_counts: float
    counts_against_file: float
    largest_gap: float
    n_hops: int


def agreement(model: Model, recording: Recording) -> Agreement:
    recording, counting = recording.pick(model.electrodes).resampled(model.rate_hz), IntegerPipeline(model)
    counts = counting.to_counts(recording.samples).astype(np.float64)
    rounded = replace(recording, samples=counts * counting.resolution)
    floating, integer = Pipeline(model).play(recording), IntegerPipeline(model).play(recording)
    expected = labels_of(floating.probabilities)
    counted = expected_rows(counting, stretches_of(counting, recording))[:, 0]
    return Agreement(
        float(np.mean(labels_of(integer.probabilities) == expected)),
        float(np.mean(counted == labels_of(Pipeline(model).play(rounded).probabilities))),
        float(np.mean(counted == expected)),
        float(np.abs(integer.probabilities - floating.probabilities).max()),
        len(expected),
    )


def cases(data: Path, n_people: int | None) -> Iterator[Case]:
    for person in sorted({path.name[:4] for path in data.glob("eegmmidb/S*.edf")})[:n_people]:
        runs = sorted(data.glob(f"eegmmidb/{person}R*.edf"))
        training = [path for path in runs if path.stem.endswith(("04", "08"))]
        yield Case("eegmmidb imagery/rest", "rest=T0,imagery=T1+T2", training, runs)
        yield Case("eegmmidb left/right", "left=T1,right=T2", training, runs)
    for person in sorted({path.name[:3] for path in data.glob("bci4_2b/B*.fif")})[:n_people]:
        runs = sorted(data.glob(f"bci4_2b/{person}*.fif"))
        yield Case("set 2b", None, runs[:3], runs)
    if runs := sorted(data.glob("cyton/*.csv")):
        yield Case("Cyton", "Left,Right", runs[:2], runs)
        yield Case("Cyton", None, runs, runs)
    for name, classes in ("one_channel.gdf", "33025,33026"), ("openbci_markers.xdf", "111,999"):
        if (path := data / "formats" / name).exists():
            yield Case("format samples", classes, [path], [path], (0.5, 1.0))


def _play(case: Case, options: argparse.Namespace) -> Iterator[tuple[Agreement, str]]:
    recordings = {path: read_recording(path) for path in case.playing}
    model = train(
        [recordings[path] for path in case.training],
        case.classes,
        method=options.method,
        classifier=options.classifier,
        rate_hz=options.rate,
        trial_s=case.trial_s,
        settings=dict(setting.split("=", 1) for setting in options.set),
        validate=False,
    )
    for path, recording in recordings.items():
        yield agreement(model, recording), path.name
    if options.c:
        pipeline = IntegerPipeline(model)
        whole = [
            stretch for recording in recordings.values() for stretch in stretches_of(pipeline, recording)
        ]
        np.testing.assert_array_equal(
            run_sanitized(to_c(model), whole), expected_rows(pipeline, whole).ravel()
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--classifier")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    parser.add_argument("--rate", type=float)
    parser.add_argument("--people", type=int)
    parser.add_argument("--c", action="store_true")
    options = parser.parse_args()
    groups: dict[str, list[tuple[Agreement, str]]] = {}
    for case in cases(options.data, options.people):
        try:
            played = list(_play(case, options))
        except InputError as error:
            print(f"{case.training[0].name}: {error}", file=sys.stderr)
        else:
            groups.setdefault(case.group, []).extend(played)
    if not groups:
        sys.exit(f"Nothing in {options.data} could be compared.")

    titles = " ".join(
        f"{'worst, ' + title:30}" for title in ("from samples", "from counts", "counts against file")
    )
    print(f"{'':22} {'plays':>5} {'hops':>7}  {titles} largest gap in p")
    for group, results in groups.items():
        worst = [min((found[column], name) for found, name in results) for column in range(3)]
        cells = " ".join(f"{share:8.2%} {name:21}" for share, name in worst)
        n_hops, gap = (
            sum(found.n_hops for found, _ in results),
            max(found.largest_gap for found, _ in results),
        )
        print(f"{group:22} {len(results):5} {n_hops:7}  {cells} {gap:.1e}")
    sys.exit(any(min(found[:2]) < TARGET for results in groups.values() for found, _ in results))


if __name__ == "__main__":
    main()
