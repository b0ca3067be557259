"""The movement switch on real long and short blinks.

    python -m tools.evaluation.blinks FOLDER [--fixed-point] [--variants] [--faults]

FOLDER holds pairs NAME-1_raw.fif and NAME-2_raw.fif with the markers ``long`` and ``short``, and uncued_*.csv from
somebody else. Each model is trained on the first file of a pair. The second goes through ``evaluate``, and it and
the uncued recordings through ``muswitch run``. --variants repeats this, in one process, on altered recordings.
--faults spoils uncued signal for 0.05 to 6 s, on one electrode or on both, and counts the presses.
"""

import argparse
import dataclasses
import itertools
import json
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from click.testing import CliRunner
from scipy.signal import butter, sosfiltfilt

from edge.classifiers.hold import Hold
from edge.commands.run import run
from edge.events import Press
from edge.model import Model, save_model
from edge.monitor import Monitor
from edge.switch.self_paced import Switch
from firmware_bridge.recordings import Recording, read_recording
from firmware_bridge.sources.replay import ReplaySource
from tools.evaluation.self_paced import FAULTS
from trainer import evaluate, train

Change = Callable[[Recording], Recording]
_OPENING_SHARE = 0.5  # the eyes count as opening when the upward swing reaches this share of its peak
_FAULT_LENGTHS_S = 0.05, 0.2, 0.5, 1, 3, 6


class Tally(NamedTuple):
    long_pressed: int
    n_long: int
    short_pressed: int
    n_short: int
    delays_s: list[float]


def opening_s(recording: Recording, start: int, stop: int) -> float:
    """When the eyes open in a long blink, from the unaltered signal and a filter without delay."""
    smooth = butter(2, 10, fs=recording.rate_hz, output="sos")
    swing = sosfiltfilt(smooth, recording.samples[start:stop].mean(axis=1))
    peak = swing.argmin() + swing[swing.argmin() :].argmax()
    rise = np.flatnonzero(swing[:peak] < _OPENING_SHARE * swing[peak])[-1]
    return float((start + rise) / recording.rate_hz)


def tally(recording: Recording, presses_s: Sequence[float]) -> Tally:
    """A press belongs to the clip that it falls in."""
    pressed: dict[str, list[bool]] = {"long": [], "short": []}
    delays_s = []
    for start, length, name in recording.markers:
        inside = [t for t in presses_s if start < t * recording.rate_hz <= start + length]
        pressed[name].append(bool(inside))
        if inside and name == "long":
            delays_s.append(inside[0] - opening_s(recording, start, start + length))
    long, short = pressed.values()
    return Tally(sum(long), len(long), sum(short), len(short), delays_s)


def run_command(model_file: Path, recording_file: Path, flags: Sequence[str]) -> list[float]:
    arguments = [
        str(model_file),
        "--source",
        f"replay:{recording_file}",
        "--fast",
        "--quiet",
        "--json",
        *flags,
    ]
    lines = CliRunner().invoke(run, arguments, catch_exceptions=False).stdout.splitlines()
    return [event["t"] for event in map(json.loads, lines) if event["event"] == "press"]


def presses_in(model: Model, recording: Recording, engine: str | None = None) -> list[float]:
    source = ReplaySource(recording.pick(model.electrodes).resampled(model.rate_hz), fast=True)
    return [
        event.t for event in Monitor(model, source, engine, switch=Switch(model)) if isinstance(event, Press)
    ]


def scaled(gain: float) -> Change:
    return lambda recording: dataclasses.replace(recording, samples=gain * recording.samples, full_scale=None)


def with_hum(recording: Recording) -> Recording:
    """200 µV at 50.2 Hz, in the short clips and not in the long ones."""
    hum = 200 * np.sin(2 * np.pi * 50.2 * np.arange(len(recording.samples)) / recording.rate_hz)
    for start, length, name in recording.markers:
        hum[start : start + length] *= name != "long"
    return dataclasses.replace(recording, samples=recording.samples + hum[:, None])


def without_short_blinks(recording: Recording) -> Recording:
    """Each short clip becomes its last 0.4 s, which is quiet, played to and fro."""
    samples = recording.samples.copy()
    for start, length, name in recording.markers:
        if name == "short":
            quiet = samples[start : start + length][-round(0.4 * recording.rate_hz) :]
            samples[start : start + length] = np.pad(quiet, ((0, length - len(quiet)), (0, 0)), "reflect")
    return dataclasses.replace(recording, samples=samples)


def with_faint_opening(recording: Recording) -> Recording:
    """The upward swing of each long blink at 0.4 times its size, as when the eyes open slowly."""
    slow = sosfiltfilt(butter(2, 10, fs=recording.rate_hz, output="sos"), recording.samples, axis=0)
    samples = recording.samples.copy()
    for start, length, name in recording.markers:
        if name == "long":
            samples[start : start + length] -= 0.6 * slow[start : start + length].clip(min=0)
    return dataclasses.replace(recording, samples=samples)


def same(recording: Recording) -> Recording:
    return recording


# What is done to the training file, and what to the files that are tested.
VARIANTS: dict[str, tuple[Change, Change]] = {
    "inverted, a tenth the size": (scaled(-0.1), scaled(-0.1)),
    "TP9 alone, 512 Hz": (lambda recording: recording.pick(["TP9"]).resampled(512), same),
    "125 Hz": (lambda recording: recording.resampled(125), same),
    "no blinks in the training rest": (without_short_blinks, same),
    "hum that marks the class in training": (with_hum, same),
    "faint opening": (with_faint_opening, with_faint_opening),
    "tested at 0.7 times the size": (same, scaled(0.7)),
    "tested at twice the size": (same, scaled(2)),
}


def show(name: str, tallies: Sequence[Tally], n_uncued: int, uncued_min: float) -> None:
    long, n_long, short, n_short = np.sum([each[:4] for each in tallies], axis=0)
    delays_s = [delay_s for each in tallies for delay_s in each.delays_s] or [np.nan]
    delays = f"{np.median(delays_s):.2f} / {max(delays_s):.2f} s"
    print(f"| {name} | {long}/{n_long} | {short}/{n_short} | {delays} | {n_uncued} in {uncued_min:.0f} min |")


def report_faults(models: Sequence[Model], uncued: Recording) -> None:
    random = np.random.default_rng(0)
    print("\n| Fault | Presses, one electrode | Both |\n|---|---|---|")
    for name, spoil in FAULTS.items():
        n_presses = [0, 0]
        for model, length_s, n_spoilt in itertools.product(models, _FAULT_LENGTHS_S, (1, 2)):
            assert isinstance(model.classifier, Hold)
            closing = np.sign(model.classifier.moving[0])  # a jump in this direction is the most like a blink
            first = random.integers(len(uncued.samples) - model.samples(15))
            samples = uncued.pick(model.electrodes).samples[first : first + model.samples(15)].copy()
            for stretch in samples[model.samples(5) : model.samples(5 + length_s)].T[:n_spoilt]:
                stretch[:] = closing * spoil(closing * stretch, random.standard_normal(len(stretch)))
            spoilt = Recording(samples, uncued.rate_hz, model.electrodes, full_scale=uncued.full_scale)
            n_presses[n_spoilt - 1] += len(presses_in(model, spoilt))
        n_faults = len(models) * len(_FAULT_LENGTHS_S)
        print(f"| {name} | {n_presses[0]} from {n_faults} | {n_presses[1]} from {n_faults} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--fixed-point", action="store_true")
    parser.add_argument("--variants", action="store_true")
    parser.add_argument("--faults", action="store_true")
    arguments = parser.parse_args()
    flags = ["--fixed-point"] if arguments.fixed_point else []
    uncued = {path: read_recording(path) for path in sorted(arguments.folder.glob("uncued_*.csv"))}
    uncued_min = sum(len(each.samples) / each.rate_hz for each in uncued.values()) / 60
    pairs = [
        (path, path.with_name(path.name.replace("-1_", "-2_")))
        for path in sorted(arguments.folder.glob("*-1_raw.fif"))
    ]

    print(
        "| Pair (`evaluate`: accuracy, hits, false) | Long pressed | Short pressed | Delay, median / most | Uncued |"
    )
    print("|---|---|---|---|---|")
    tallies, n_uncued = [], []
    models = []
    with tempfile.TemporaryDirectory() as folder:
        model_file = Path(folder) / "model.json"
        for first, second in pairs:
            model = train(first, method="movement")
            models.append(model)
            save_model(model, model_file)
            found = evaluate(model, second, engine="integer" if flags else None)
            tallies.append(tally(read_recording(second), run_command(model_file, second, flags)))
            n_uncued.append(sum(len(run_command(model_file, path, flags)) for path in uncued))
            switch = f"{found.switch.hits}, {found.switch.false_presses}" if found.switch else "no switch"
            name = f"{first.name.split('-')[0]} ({100 * found.figures.accuracy:.0f} %, {switch})"
            show(name, tallies[-1:], n_uncued[-1], uncued_min)
    show("All", tallies, sum(n_uncued), len(pairs) * uncued_min)

    for name, (in_training, in_test) in VARIANTS.items() if arguments.variants else ():
        tallies, n_uncued = [], []
        for first, second in pairs:
            model = train(in_training(read_recording(first)), method="movement", validate=False)
            test = read_recording(second)
            tallies.append(tally(test, presses_in(model, in_test(test))))
            n_uncued += [len(presses_in(model, in_test(each))) for each in uncued.values()]
        show(name, tallies, sum(n_uncued), len(pairs) * uncued_min)
    if arguments.faults:
        report_faults(models, next(iter(uncued.values())))


if __name__ == "__main__":
    main()
