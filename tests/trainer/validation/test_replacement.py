"""Learning from recordings of use, and the comparison with the model in use."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from msgspec import structs

from edge.model import Caution, load_model, save_model
from edge.questions.markers import RULE
from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Marker, Recording, read_recording
from firmware_bridge.recordings.writer import write_recording
from tests.trainer.validation.test_confounds import with_muscle
from tools.evaluation.learning_from_use import question
from trainer import evaluate, train
from trainer.data.preparation import prepare_trials
from trainer.data.runs import without_long_lead_in

CHANNELS = "C3", "Cz", "C4", "CP4"


def runs_of(n_runs, seed, site="C3", drop=0.6, trials=10):
    person = SimulatedPerson(CHANNELS, {"hand": (site,)}, rate_hz=125, drop=drop, seed=seed)
    return [person.record(trials, pause_s=0.5) for _ in range(n_runs)]


def answered(run, names):
    """The run as turns of ordinary questions, whose classes a model has inferred."""
    markers = (
        marker._replace(name=f"inferred {name}") for marker, name in zip(run.markers, names, strict=True)
    )
    return replace(run, markers=tuple(markers))


@pytest.fixture(scope="module")
def calibration():
    return runs_of(2, seed=1)


@pytest.fixture(scope="module")
def old(calibration):
    return train(calibration)


@pytest.fixture(scope="module")
def idle():
    return runs_of(5, seed=2, drop=0)


def test_inferred_trials_are_learnt_from_but_leave_the_figures_alone(calibration, old):
    [run] = runs_of(1, seed=3)
    model = train([*calibration, answered(run, [marker.name for marker in run.markers])])
    assert model.validation == old.validation and model.classes == old.classes
    assert model.classifier != old.classifier
    assert "20 trials" in next(caution.message for caution in model.warnings if caution.code == "inferred")


def test_the_askers_own_recording_gives_cued_and_inferred_trials(calibration, old, tmp_path):
    played = prepare_trials(runs_of(2, seed=9, trials=15))[0]
    question(old, played, tmp_path / "asked.bdf", known_every=2, heeds=True, coin=Random(1))
    asked = read_recording(tmp_path / "asked.bdf")
    n_cued = sum(marker.name in old.classes for marker in asked.markers)
    model = train([*calibration, asked])
    assert model.classes == old.classes and "inferred" in [caution.code for caution in model.warnings]
    assert n_cued >= 20 and model.validation.n_trials == 40 + n_cued
    assert evaluate(old, asked).figures.accuracy > 0.8  # so the labels lie on the right signal
    assert "trained_on" in [caution.code for caution in evaluate(model, asked).warnings]


def test_a_long_lead_in_is_cut_to_a_minute():
    markers = Marker(30_000, 0, f"{RULE}{{}}"), Marker(30_500, 400, "hand")
    run = without_long_lead_in(Recording(np.arange(31_000.0)[:, None], 100, ("C3",), markers, (50, 29_000)))
    assert (run.duration_s, run.breaks, run.samples[run.markers[-1].sample, 0]) == (70, (5000,), 30_500)


def test_a_models_own_guesses_about_an_idle_person_teach_no_skill(idle):
    """The worst case: every turn is labelled as the model saw it, which a new model can learn perfectly well."""
    first = train(idle[:2])
    week = [answered(run, evaluate(first, run).predictions) for run in idle[2:]]
    model = train([*idle[:2], *week])
    assert (model.validation, model.classifier) == (first.validation, first.classifier)
    assert model.validation.verdict == "none"
    assert len(evaluate(model, [idle[2], *week[1:]]).predictions) == 20

    believed = [
        replace(run, markers=tuple(m._replace(name=m.name.split()[1]) for m in run.markers)) for run in week
    ]
    assert train([*idle[:2], *believed]).validation.verdict != "none"


def test_a_model_is_replaced_when_the_person_has_changed(muswitch, calibration, old, tmp_path):
    for number, run in enumerate([*calibration, *runs_of(3, seed=4, site="C4")]):
        write_recording(tmp_path / f"{number}.bdf", run)
    (tmp_path / "models").mkdir()
    save_model(old, path := tmp_path / "models/m.json")
    found = muswitch(
        "train", *sorted(tmp_path.glob("*.bdf")), "--no-worse-than", path, "-o", path, "--json"
    ).json
    comparison = found["comparison"]
    assert found["accepted"] and comparison["n_trials"] == 60
    assert comparison["new_accuracy"] > comparison["old_accuracy"] + 0.1
    assert "C4" in load_model(path).electrodes
    assert [load_model(kept) for kept in path.parent.iterdir() if kept != path] == [old]


def test_a_good_model_outlasts_a_week_of_nothing(muswitch, calibration, old, idle, tmp_path):
    for number, run in enumerate([*calibration, *idle[:3]]):
        write_recording(tmp_path / f"{number}.bdf", run)
    save_model(old, tmp_path / "old.json")
    flags = (
        "--no-worse-than",
        tmp_path / "old.json",
        "-o",
        tmp_path / "new.json",
        "--report",
        tmp_path / "r.html",
    )
    found = muswitch("train", tmp_path, *flags, "--json").json
    assert (found["accepted"], found["model"]) == (False, None) and "no clear control" in found["reason"]
    assert not (tmp_path / "new.json").exists() and not (tmp_path / "r.html").exists()


def test_wrong_answers_are_not_learnt_from(calibration, old):
    other = {"rest": "hand", "hand": "rest"}
    wrong = [answered(run, [other[marker.name] for marker in run.markers]) for run in runs_of(4, seed=5)]
    model = train([*calibration, *wrong])
    assert (model.validation, model.classifier) == (old.validation, old.classifier)
    assert "80 trials labelled by a model's own answers were left out" in model.warnings[0].message


def test_questions_without_known_answers_cannot_be_scored(old):
    [run] = runs_of(1, seed=3)
    asked = answered(run, [marker.name for marker in run.markers])
    asked = replace(asked, markers=(Marker(0, 0, f"{RULE}{{}}"), *asked.markers))
    with pytest.raises(InputError, match="no cued trial"):
        evaluate(old, asked)


def test_one_odd_day_alone_does_not_replace_a_model(old):
    comparison = train(runs_of(2, seed=4, site="C4"), no_worse_than=old).validation.comparison
    assert not comparison.accepted and "none of these recordings" in comparison.reason


def test_nor_does_a_small_part_of_what_the_model_learnt_from():
    runs = runs_of(6, seed=1)
    comparison = train(runs[4:], no_worse_than=train(runs[:5])).validation.comparison
    assert not comparison.accepted and "100 cued trials, and these are only 40" in comparison.reason


def test_retraining_keeps_what_was_asked_for(tmp_path):
    runs = runs_of(4, seed=1)
    asked = {"electrodes": "C4,Cz", "max_features": 1, "settings": {"max_hz": "14"}, "false_per_min": 0.2}
    save_model(first := train(runs[:2], **asked), tmp_path / "old.json")
    again = train(runs, no_worse_than=load_model(tmp_path / "old.json"))
    assert again.training == first.training and again.switch.target_per_min == 0.2
    assert "C3" not in again.electrodes  # although the signal is there
    assert len(again.features) == 1 and again.signals[0].band_hz[1] <= 14

    with pytest.raises(InputError, match="limited to C4, Cz"):
        train([run.pick(["C3"]) for run in runs], no_worse_than=first)

    changed = train(runs, electrodes="C3", false_per_min=2, no_worse_than=first)
    assert (changed.electrodes, changed.switch.target_per_min, len(changed.features)) == (("C3",), 2, 1)
    assert (
        changed.validation.comparison.accepted and "It also needs C3." in changed.validation.comparison.reason
    )


def test_muscle_on_every_electrode_does_not_replace_a_clean_model(calibration, old, idle):
    comparison = train([*calibration, *map(with_muscle, idle[:3])], no_worse_than=old).validation.comparison
    assert comparison.new_accuracy > comparison.old_accuracy
    assert not comparison.accepted and "eyes or muscle" in comparison.reason


def test_a_significant_but_lower_score_keeps_the_old_model():
    person = SimulatedPerson(CHANNELS, {"hand": ("C3", "Cz", "C4")}, rate_hz=125, drop=0.3, seed=7)
    runs = [person.record(20, pause_s=0.5) for _ in range(4)]
    comparison = train(runs, max_electrodes=1, no_worse_than=train(runs[:2])).validation.comparison
    assert not comparison.accepted and "did worse" in comparison.reason


def test_a_score_from_the_forehead_does_not_replace_a_clean_model():
    def recorded(site, seed):
        person = SimulatedPerson(("Fp1", "C3"), {"hand": (site,)}, rate_hz=125, drop=0.9, seed=seed)
        return [person.record(10, pause_s=0.5) for _ in range(4)]

    first = recorded("C3", 10)[:1]
    clean = train(first, electrodes="C3")
    runs = [*first, *recorded("Fp1", 11)]
    for old in (
        clean,
        structs.replace(clean, warnings=(Caution("eyes", "An earlier doubt excuses nothing."),)),
    ):
        comparison = train(runs, electrodes="Fp1,C3", no_worse_than=old).validation.comparison
        assert comparison.new_accuracy > comparison.old_accuracy
        assert not comparison.accepted and "in doubt" in comparison.reason


def test_nothing_is_compared_on_trials_that_the_old_model_learnt_from(calibration, old):
    comparison = train(calibration, no_worse_than=old).validation.comparison
    assert (comparison.accepted, comparison.n_trials, comparison.old_accuracy) == (False, 0, None)
    with pytest.raises(InputError, match="old model has the classes"):
        train(calibration, "a=rest,b=hand", no_worse_than=old)
    with pytest.raises(InputError, match="--no-validate"):
        train(calibration, no_worse_than=structs.replace(old, validation=None), validate=False)


def test_the_runs_from_which_electrodes_were_chosen_cannot_vouch_for_them(calibration):
    later = [run.pick(["C3", "Cz"]) for run in runs_of(2, seed=8, trials=8)]
    for runs in [*calibration, *later], [*later, *calibration], [later[0], *calibration, later[1]]:
        figures = train(runs).validation
        assert figures.n_trials == np.sum(figures.confusion) == 32
    brief = replace(later[0], markers=later[0].markers[:4])
    model = train([*calibration, brief])
    assert model.validation.n_trials == 40 and "left_out" in [caution.code for caution in model.warnings]
