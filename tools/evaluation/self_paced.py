"""The self-paced switch on the eegmmidb people, and how often real EEG is held back as bad signal.

    python -m tools.evaluation.self_paced switch DATA [--electrodes central]
    python -m tools.evaluation.self_paced quality DATA
    python -m tools.evaluation.self_paced faults DATA

Each run is tested with a model and a threshold that were made from the person's other two runs.
"""

import argparse
import dataclasses
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from edge.events import Decision, Press, Release
from edge.model import Model
from edge.model.switch_settings import SwitchFigures, SwitchSettings
from edge.monitor import Monitor
from edge.pipeline import open_decoder
from edge.switch.self_paced import Switch
from firmware_bridge.arrays import Floats
from firmware_bridge.recordings import Recording, read_recording
from firmware_bridge.sources.replay import ReplaySource
from trainer.data.epoching import cut_trials
from trainer.data.preparation import prepare_trials
from trainer.data.trials import Trials
from trainer.methods import find_method
from trainer.options import Options
from trainer.switch.scoring import Trace, count_presses, rest_seconds, switch_figures, trace_switch
from trainer.switch.threshold import tune_switch
from trainer.training import fit_screened, train
from trainer.validation.folds import assign_folds, fit_folds

CLASSES = "rest=T0,imagery=T1+T2"
# From the clean stretch in microvolts, and white noise of size 1.
FAULTS: dict[str, Callable[[Floats, Floats], Floats | float]] = {
    "stuck": lambda x, noise: x[0],
    "railed": lambda x, noise: 187_500.0,
    "shorted": lambda x, noise: x[0] + 0.3 * noise,
    "jump of 5 mV": lambda x, noise: x + 5000,
    "jump of 300 uV": lambda x, noise: x + 300,
    "noise of 500 uV": lambda x, noise: x + 500 * noise,
    "noise of 100 uV": lambda x, noise: x + 100 * noise,
    "noise of 30 uV": lambda x, noise: x + 30 * noise,
}
Tested = tuple[Trace, SwitchSettings]


def people(data: Path) -> Iterator[tuple[str, list[Recording]]]:
    for first in sorted((data / "eegmmidb").glob("S*R04.edf")):
        name = first.name[:4]
        yield name, [read_recording(first.with_name(f"{name}R{run:02}.edf")) for run in (4, 8, 12)]


def tuned_model(trials: Trials) -> Model:
    fit = partial(fit_screened, find_method("auto"), Options(trials.electrodes))
    return tune_switch(fit(trials), fit_folds(fit, trials, assign_folds(trials)[0]))


def score_person(runs: list[Recording], electrodes: str | None) -> list[Tested]:
    trials, _ = prepare_trials(runs, CLASSES, electrodes)
    tested = []
    for run in range(len(runs)):
        model = tuned_model(trials.subset(trials.runs != run))
        (trace,) = trace_switch(model, trials.subset(trials.runs == run))
        tested.append((trace, model.switch or SwitchSettings()))
    return tested


def print_row(name: str, tested: Sequence[Tested]) -> None:
    figures: list[SwitchFigures] = [switch_figures([trace], settings) for trace, settings in tested]
    hits, attempts = sum(f.hits for f in figures), sum(f.attempts for f in figures)
    n_false, rest_min = sum(f.false_presses for f in figures), sum(f.rest_s for f in figures) / 60
    delays_s = [delay for trace, settings in tested for delay in count_presses([trace], settings)[0]]
    delay = f"{np.median(delays_s):.1f} s" if delays_s else "-"
    rate = f"{n_false} in {rest_min:.1f} min = {n_false / rest_min:.2f}"
    print(
        f"{name:5} hits {hits:3}/{attempts:3} = {100 * hits / attempts:3.0f} %   false {rate}   delay {delay}",
        flush=True,
    )


def report_switch(data: Path, electrodes: str | None) -> None:
    everyone = []
    for name, runs in people(data):
        tested = score_person(runs, electrodes)
        print_row(name, tested)
        everyone += tested
        if (idle := data / "eegmmidb" / f"{name}R01.edf").exists():
            report_idle(read_recording(idle), [trace.model for trace, _ in tested])
    print_row("all", everyone)


def report_idle(recording: Recording, models: Sequence[Model]) -> None:
    """An unbroken minute of rest, which is more like a bedside than the pauses between cues are."""
    trials, _ = cut_trials([recording], {"rest": ("T0",), "imagery": ()})
    traces = [trace for model in models for trace in trace_switch(model, trials)]
    n_false = sum(count_presses([trace], trace.model.switch or SwitchSettings())[1] for trace in traces)
    print(
        f"      uncued rest, with each of the three models: {n_false} false in {rest_seconds(traces) / 60:.1f} min"
    )


def held_back(model: Model, runs: Sequence[Recording]) -> tuple[int, int]:
    """The decisions that the monitor withholds, and all that the pipeline alone would give."""
    n_given = sum(
        isinstance(e, Decision) for run in runs for e in Monitor(model, ReplaySource(run, fast=True))
    )
    n_all = sum(len(open_decoder(model).play(run).clock) for run in runs)
    return n_all - n_given, n_all


def as_counts(run: Recording) -> Recording:
    """As a 10-bit board with 4 uV a count would give it."""
    counts = np.clip(np.round(run.samples / 4), -512, 511)
    return dataclasses.replace(run, samples=counts, unit="counts", full_scale=512.0)


def quality_cases(data: Path) -> Iterator[tuple[str, Model, list[Recording]]]:
    """Each model is trained on a person's first recordings and watches the later ones."""
    for _, runs in people(data):
        model = train(runs[:1], CLASSES, validate=False)
        yield "eegmmidb", model, runs[1:]
        counts = [as_counts(run.pick(model.electrodes)) for run in runs]
        yield "eegmmidb as 10-bit counts", train(counts[:1], CLASSES, validate=False), counts[1:]
    for first in sorted((data / "bci4_2b").glob("B*01T-epo.fif")):
        runs = [read_recording(path) for path in sorted(first.parent.glob(f"{first.name[:3]}*"))]
        yield "set 2b", train(runs[:1], validate=False), runs[1:]
    runs = [read_recording(path) for path in sorted((data / "cyton").glob("*.csv"))]
    yield "Cyton", train(runs[:1], "Left,Right", validate=False), runs[1:]


def report_quality(data: Path) -> None:
    shares: dict[str, list[tuple[int, int]]] = {}
    for name, model, runs in quality_cases(data):
        shares.setdefault(name, []).append(held_back(model, runs))
    for name, counts in shares.items():
        held, total = np.array(counts).T
        worst = 100 * max(held / total)
        print(
            f"{name:26} {100 * held.sum() / total.sum():.2f} % of {total.sum()} hops; worst person {worst:.1f} %"
        )


def pressed_spans(model: Model, run: Recording) -> list[tuple[float, float]]:
    monitor = Monitor(model, ReplaySource(run, fast=True), switch=Switch(model))
    times = [event.t for event in monitor if isinstance(event, Press | Release)]
    return list(zip(times[::2], times[1::2], strict=True))


def report_faults(data: Path) -> None:
    """Spoils one electrode for 0.05 to 6 s, and counts the presses that the clean signal does not have."""
    rng = np.random.default_rng(0)
    n_caused = Counter[str]()
    n_tried = Counter[str]()
    for _, runs in people(data):
        model = train(runs[:2], CLASSES)
        run = runs[2].pick(model.electrodes)
        run = dataclasses.replace(run, samples=run.samples[: model.samples(30)], markers=())
        clean = pressed_spans(model, run)
        for name, spoil in [*FAULTS.items()] * 10:
            samples, start_s = run.samples.copy(), rng.uniform(3, 20)
            span = slice(
                model.samples(start_s), model.samples(start_s + rng.choice([0.05, 0.2, 0.5, 1, 3, 6]))
            )
            stretch = samples[span, rng.integers(len(model.electrodes))]
            stretch[:] = spoil(stretch, rng.standard_normal(len(stretch)))
            spans = pressed_spans(model, dataclasses.replace(run, samples=samples))
            n_caused[name] += sum(not any(a - 0.2 <= t <= b for a, b in clean) for t, _ in spans)
            n_tried[name] += 1
    for name in FAULTS:
        print(f"{name:16} {n_caused[name]} presses from {n_tried[name]} faults")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["switch", "quality", "faults"])
    parser.add_argument("data", type=Path, help="the folder that holds eegmmidb, bci4_2b and cyton")
    parser.add_argument("--electrodes", help="as for muswitch train, such as central")
    arguments = parser.parse_args()
    if arguments.what == "switch":
        report_switch(arguments.data, arguments.electrodes)
    else:
        {"quality": report_quality, "faults": report_faults}[arguments.what](arguments.data)


if __name__ == "__main__":
    main()
