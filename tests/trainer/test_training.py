from dataclasses import replace

import msgspec
import numpy as np
import pytest

from edge.pipeline import Pipeline
from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.errors import BudgetError, InputError
from firmware_bridge.recordings import Marker
from trainer import training
from trainer.data.preparation import prepare_trials
from trainer.evaluation import evaluate
from trainer.methods import find_method
from trainer.methods.limits import Limits
from trainer.options import Options
from trainer.training import train, train_on
from trainer.validation.trial_scores import trial_scores


def warnings_of(result):
    return {caution.code: caution.message for caution in result.warnings}


def changed(run, change):
    samples = run.samples.copy()
    change(samples, run)
    return replace(run, samples=samples)


def test_the_simulated_person_is_learnt_and_holds_on_a_new_run(simulated_model, simulated_runs):
    assert {"C3", "CP3"} <= set(simulated_model.electrodes)
    assert (simulated_model.validation.verdict, simulated_model.validation.scheme) == (
        "usable",
        "leave one run out",
    )
    assert evaluate(simulated_model, simulated_runs[3]).figures.accuracy > 0.85


def test_a_person_without_control_gets_none():
    person = SimulatedPerson(drop=0, seed=2)
    validation = train([person.record() for _ in range(3)]).validation
    assert validation.verdict == "none"
    assert validation.interval[0] < 0.5 < validation.interval[1]


@pytest.mark.parametrize(("electrodes", "features"), [(1, 1), (1, 4), (2, 1), (3, 2), (8, 6)])
def test_budgets_hold(simulated_runs, electrodes, features):
    model = train(simulated_runs[:2], max_electrodes=electrodes, max_features=features, validate=False)
    assert len(model.electrodes) <= electrodes and len(model.features) <= features
    assert evaluate(model, simulated_runs[3]).figures.accuracy > 0.8


def test_three_classes():
    person = SimulatedPerson(planted={"left": ("C4",), "right": ("C3",)}, drop=0.6)
    model = train([person.record(8) for _ in range(3)])
    assert model.classes == ("left", "rest", "right")
    assert model.validation.chance == pytest.approx(1 / 3) and model.validation.accuracy > 0.75


def test_no_fold_is_fitted_on_a_run_that_it_scores(simulated_runs, monkeypatch):
    seen = []

    def spy(trials, options):
        seen.append(sorted(set(trials.runs.tolist())))
        return find_method("auto")(trials, options)

    monkeypatch.setattr(training, "find_method", lambda name: spy)
    train(simulated_runs[:3], electrodes="central")
    assert seen == [[0, 1, 2], [1, 2], [0, 2], [0, 1]]


def test_a_folds_model_ignores_the_held_out_signal_and_labels(simulated_runs):
    def fold_model(held_out):
        trials, _ = prepare_trials([*simulated_runs[:2], held_out])
        return training.fit_screened(
            find_method("auto"), Options(trials.electrodes), trials.subset(trials.runs < 2)
        )

    assert fold_model(simulated_runs[2]) == fold_model(
        replace(simulated_runs[3], samples=simulated_runs[3].samples * 9)
    )


def test_a_trials_score_is_the_mean_of_the_live_hops_inside_it(simulated_model, simulated_runs):
    hops = Pipeline(simulated_model).play(simulated_runs[3])
    start, stop = map(simulated_model.samples, simulated_model.trial_s)
    expected = [
        hops.scores[
            (hops.clock - simulated_model.reach >= m.sample + start) & (hops.clock <= m.sample + stop)
        ].mean(0)
        for m in simulated_runs[3].markers
    ]
    trials = evaluate(simulated_model, simulated_runs[3]).trials
    np.testing.assert_array_equal(trial_scores(simulated_model, trials), expected)


def test_predictions_use_neither_labels_nor_later_signal(simulated_model, simulated_runs):
    run = simulated_runs[3]
    expected = evaluate(simulated_model, run).predictions
    relabelled = replace(run, markers=tuple(marker._replace(name="rest") for marker in run.markers))
    assert evaluate(simulated_model, relabelled).predictions == expected
    cut = replace(run, samples=run.samples[: run.markers[10].sample], markers=run.markers[:10])
    assert evaluate(simulated_model, cut).predictions == expected[:10]


def test_the_curve_has_a_point_for_each_budget(simulated_runs):
    validation = train(simulated_runs[:2], curve=True).validation
    assert [point.electrodes for point in validation.curve] == [1, 2, 3, 4, 5]
    assert validation.curve[0].accuracy == train(simulated_runs[:2], max_electrodes=1).validation.accuracy
    assert validation.curve[-1].accuracy == validation.accuracy


def test_a_headset_sets_rate_positions_and_inputs(simulated_runs):
    model = train(simulated_runs[:2], headset="Crown", validate=False)
    assert (model.rate_hz, model.headset) == (256, "crown") and set(model.electrodes) <= {"C3", "CP3", "C4"}
    assert len(train(simulated_runs[:2], headset="thinkgear", validate=False).electrodes) == 1
    with pytest.raises(InputError, match="TP9"):
        train(simulated_runs[:2], headset="muse")


def test_a_time_budget_sheds_features_or_is_missed(simulated_runs):
    trials, _ = prepare_trials(simulated_runs[:2])

    def within(budget_ms):
        limits = Limits(budget_ms=budget_ms, cost_ms=lambda model: 1.0 + len(model.features))
        return train_on(trials, "auto", Options(trials.electrodes), limits=limits, validate=False)

    assert len(within(2.5).features) == 1
    with pytest.raises(BudgetError, match="one feature"):
        within(1.5)


def test_flat_railed_and_noisy_channels_are_left_out_by_name(simulated_runs):
    def spoil(samples, run):
        samples[:, 1], samples[:, 3] = 0.0, 187_500.0
        samples[:, 5] += np.random.default_rng(len(samples)).normal(scale=500, size=len(samples))

    model = train([changed(run, spoil) for run in simulated_runs[:2]], validate=False)
    assert warnings_of(model)["bad_channels"] == "Channels left out: F3 is flat, Cz is railed, CP3 is noisy."
    assert not {"F3", "Cz", "CP3"} & set(model.electrodes)


def test_a_dead_recording_is_refused(simulated_runs):
    with pytest.raises(InputError, match="No electrode has a usable signal"):
        train(changed(simulated_runs[0], lambda samples, run: samples.fill(3.0)))


def test_artifact_trials_are_counted_and_still_scored(simulated_runs):
    def knock(samples, run):
        for marker in run.markers[3:5]:
            samples[marker.sample + 300 : marker.sample + 330, 2] += 20_000

    model = train([changed(run, knock) for run in simulated_runs[:3]])
    assert warnings_of(model)["artifacts"].startswith("6 of 72 trials")
    assert model.validation.n_trials == 72 and model.validation.accuracy > 0.8


def test_the_same_data_twice_is_found_even_rounded_and_cropped(simulated_runs):
    run = simulated_runs[0]
    markers = tuple(marker._replace(sample=marker.sample - 100) for marker in run.markers)
    copy = replace(run, samples=np.round(run.samples[100:], 1) + 500, markers=markers, name="copy")
    model = train([run, copy])
    assert "24 trials in copy" in warnings_of(model)["duplicates"]
    assert (model.validation.n_trials, model.validation.scheme) == (24, "5 contiguous blocks")


def test_evaluating_on_the_training_data_is_pointed_out(simulated_model, simulated_runs):
    assert "trained_on" in warnings_of(evaluate(simulated_model, simulated_runs[0]))
    assert not evaluate(simulated_model, simulated_runs[3]).warnings


def test_drift_between_two_blocks_is_not_called_control():
    run = SimulatedPerson(drop=0).record(20)
    half = len(run.samples) // 2
    samples = (run.samples - run.samples[half]) * np.where(np.arange(len(run.samples)) < half, 1, 2)[:, None]
    model = train(
        replace(run, samples=samples, markers=(Marker(0, half, "rest"), Marker(half, half, "imagery")))
    )
    assert model.validation.accuracy > 0.7
    assert model.validation.verdict == "none" and "blocks" in warnings_of(model)


def test_the_rest_block_of_a_real_cyton_recording_is_flagged(shared_data):
    model = train(sorted((shared_data / "cyton").glob("run*.csv")))
    assert "blocks" in warnings_of(model)
    assert model.validation.verdict != "usable"


@pytest.mark.parametrize(
    ("site", "code"), [("Fp1", "eyes"), ("T7", "muscle"), ("O1", "visual"), ("C3", None)]
)
def test_electrodes_that_suggest_another_source_are_flagged(site, code):
    person = SimulatedPerson(("Fp1", "T7", "C3", "O1"), {"imagery": (site,)}, drop=0.8)
    model = train(person.record(), electrodes=[site], validate=False)
    assert set(warnings_of(model)) - {"artifacts"} == {code} - {None}


def test_broadband_power_at_a_central_electrode_is_flagged_as_muscle(simulated_runs):
    def clench(samples, run):
        for marker in run.markers:
            if marker.name == "imagery":
                noise = np.random.default_rng(marker.sample).normal(scale=25, size=marker.length)
                samples[marker.sample : marker.sample + marker.length, 4] += noise

    model = train(changed(simulated_runs[0], clench), electrodes="C4", validate=False)
    assert "35-45 Hz on C4" in warnings_of(model)["muscle"]
    assert "--electrodes central" not in warnings_of(model)["muscle"]


def test_evaluate_takes_other_marker_names(simulated_model, simulated_runs):
    run = simulated_runs[3]
    renamed = replace(run, markers=tuple(marker._replace(name=marker.name[0]) for marker in run.markers))
    expected = msgspec.to_builtins(evaluate(simulated_model, run).figures)
    assert msgspec.to_builtins(evaluate(simulated_model, renamed, "imagery=i,rest=r").figures) == expected
    with pytest.raises(InputError, match="found: i, r"):
        evaluate(simulated_model, renamed)
    with pytest.raises(InputError, match="no class left"):
        evaluate(simulated_model, renamed, "left=i,rest=r")


def test_a_good_score_from_a_doubtful_source_is_qualified_in_the_advice(simulated_runs):
    person = SimulatedPerson(("Fp1", "C3"), {"imagery": ("Fp1",)}, drop=0.8)
    assert "read the warnings" in train(person.record(), electrodes="Fp1").validation.advice
    assert "read the warnings" not in train(simulated_runs[0], electrodes="C3").validation.advice
