"""Folders with a file for each trial or class, from end to end."""

import numpy as np
import pytest

from edge.model import save_model
from firmware_bridge.errors import InputError
from firmware_bridge.headsets import HEADSETS
from trainer import train
from trainer.comparison import group_by_person

RATE_HZ = 125
ORDER = "RLRLLLLRRLRRLRRRLRLL"
NAMES = {"L": "left", "R": "right"}


def save(path, side, seed, seconds=4.0, timed=True):
    """Noise on C3 and C4, and 11 Hz on one of them."""
    t = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    random = np.random.default_rng(seed)
    samples = random.normal(0, 10, (len(t), 2))
    samples[:, "LR".index(side)] += 25 * np.sin(2 * np.pi * (11 * t + random.random()))
    path.parent.mkdir(parents=True, exist_ok=True)
    rows, header = (np.column_stack([t, samples]), "time,C3,C4") if timed else (samples, "C3,C4")
    np.savetxt(path, rows, "%.3f", ",", header=header, comments="")


def save_trials(folder, pattern, order=ORDER, seed=0, **options):
    """``n`` counts all files, and ``k`` those of the class."""
    for n, side in enumerate(order):
        name = pattern.format(n=n + 1, k=order[:n].count(side) + 1, name=NAMES[side])
        save(folder / name, side, seed + n, **options)
    return folder


def codes(model):
    return [caution.code for caution in model.warnings]


@pytest.mark.parametrize(
    ("pattern", "source"), [("trial_{n}_{name}.csv", "file"), ("{name}/{n}.csv", "folder")]
)
def test_interleaved_files_of_one_trial_are_a_fair_test(tmp_path, pattern, source):
    model = train(save_trials(tmp_path, pattern), class_from=source)
    figures = model.validation
    assert (model.classes, figures.n_trials, figures.accuracy) == (("left", "right"), 20, 1)
    assert figures.p_value < 0.001 and figures.verdict == "usable" and not model.warnings


def test_so_are_they_with_an_events_file_each(tmp_path):
    save_trials(tmp_path, "trial_{n}.csv")
    for n, side in enumerate(ORDER, 1):
        (tmp_path / f"trial_{n}_events.tsv").write_text(f"onset\tduration\ttrial_type\n0\t4\t{NAMES[side]}\n")
    assert train(tmp_path).validation.verdict == "usable"


def test_files_of_unknown_order_are_doubted(tmp_path):
    model = train(save_trials(tmp_path, "{name}/{k}.csv"), class_from="folder")
    assert (model.validation.verdict, codes(model)) == ("weak", ["blocks"])
    assert model.validation.scheme == "5 folds of whole files of each class"


def test_files_that_were_recorded_in_two_blocks_prove_nothing(tmp_path):
    model = train(save_trials(tmp_path, "{name}/{n}.csv", sorted(ORDER)), class_from="folder")
    assert (model.validation.accuracy, model.validation.verdict, codes(model)) == (1, "none", ["blocks"])


def test_a_long_file_counts_once_however_many_trials_it_gives(tmp_path):
    figures = train(save_trials(tmp_path, "{name}_{k}.csv", "LLRR", seconds=20), class_from="file").validation
    assert (figures.n_trials, figures.accuracy, figures.verdict) == (20, 1, "none")
    assert figures.p_value == pytest.approx(1 / 6, abs=0.02)  # two of four files can be chosen in six ways


def test_files_that_end_a_little_early_are_not_lost(tmp_path):
    for n, side in enumerate(ORDER):
        save(tmp_path / f"{n}_{NAMES[side]}.csv", side, n, seconds=4.04 if n % 3 else 3.96)
    model = train(tmp_path, class_from="file")
    assert (model.validation.n_trials, model.trial_s) == (20, (0.5, 3.5))


def test_strays_are_left_out_by_name(tmp_path):
    save_trials(tmp_path, "day 1/{n} {name}.csv")
    (tmp_path / "plot.png").write_bytes(b"\x89PNG")
    (tmp_path / ".DS_Store").write_bytes(b"\0")
    (tmp_path / "day 1/summary.csv").write_text("file,quality\n1,good\n")
    save(tmp_path / "day 1/test.csv", "L", 99)
    model = train(tmp_path, "left,right", class_from="file")
    said = " ".join(caution.message for caution in model.warnings)
    assert model.validation.n_trials == 20 and set(codes(model)) == {"left_out"}
    assert all(name in said for name in ("plot.png", "summary.csv", "test.csv")) and "DS_Store" not in said


def test_a_headset_gives_its_rate_to_files_that_state_none(muswitch, tmp_path):
    folder = save_trials(tmp_path / "data", "{n}_{name}.csv", timed=False)
    flags = "--class-from", "file", "-o", tmp_path / "m.json", "--json"
    assert "--file-rate" in muswitch("train", folder, *flags).err
    assert muswitch("train", folder, "--headset", "daisy", *flags).json["validation"]["accuracy"] == 1
    assert train(folder, class_from="file", headset="daisy", validate=False).trial_s == (0.5, 4.0)


def test_a_headset_with_fixed_positions_names_bare_columns(muswitch, simulated_runs, tmp_path):
    run = simulated_runs[0]
    np.savetxt(tmp_path / "bare.csv", run.samples, "%.2f", ",")
    events = "".join(f"{marker.sample / run.rate_hz}\t4\t{marker.name}\n" for marker in run.markers)
    (tmp_path / "bare_events.tsv").write_text(f"onset\tduration\ttrial_type\n{events}")
    model = train(tmp_path, headset="unicorn", max_electrodes=1, validate=False)
    planted = [HEADSETS["unicorn"].positions[run.channels.index(name)] for name in ("C3", "CP3")]
    assert model.electrodes[0] in planted
    save_model(model, tmp_path / "m.json")
    assert muswitch("evaluate", tmp_path / "m.json", tmp_path / "bare.csv", "--json").json["n_trials"] == 24


def test_a_stray_among_the_names_gets_advice_that_works(tmp_path):
    save(save_trials(tmp_path, "trial_{n}_{name}.csv") / "test.csv", "L", 99)
    with pytest.raises(InputError, match=r"test has 1.*--classes left,right$"):
        train(tmp_path, class_from="file")


def test_evaluate_and_compare_take_folders_too(muswitch, tmp_path):
    ann = save_trials(tmp_path / "people/ann", "{name}/{n}.csv")
    bob = save_trials(tmp_path / "people/bob", "{name}/{n}.csv", seed=100)
    flags = "--class-from", "folder", "--json"
    assert muswitch("train", ann, "-o", tmp_path / "m.json", *flags).code == 0
    scored = muswitch("evaluate", tmp_path / "m.json", bob, *flags).json
    assert scored["predictions"] == ["left"] * 10 + ["right"] * 10 and scored["verdict"] == "usable"
    options = "--methods", "auto", "--jobs", 1, "-o", tmp_path / "results"
    results = muswitch("compare", tmp_path / "people", *options, *flags).json["results"]
    assert [(r["person"], r["validation"]["verdict"]) for r in results] == [
        (str(p), "usable") for p in (ann, bob)
    ]
    assert list(group_by_person(sorted(ann.glob("*/*.csv")), class_from="folder")) == [str(ann)]


def test_a_folder_without_classes_or_recordings_says_what_to_do(tmp_path):
    with pytest.raises(InputError, match="holds no recording"):
        train(tmp_path)
    with pytest.raises(InputError, match="--class-from"):
        train(save_trials(tmp_path, "{n}_{name}.csv", "LR"))
