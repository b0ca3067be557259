import dataclasses

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.stats import poisson

from edge.events import Press
from edge.model.switch_settings import SwitchFigures, SwitchSettings
from edge.monitor import Monitor
from edge.switch.self_paced import Switch
from edge.switch.summary import model_switch_rows, switch_rows
from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.recording import Marker, Recording
from firmware_bridge.sources.replay import ReplaySource
from trainer.data.preparation import prepare_trials
from trainer.evaluation import evaluate
from trainer.switch.scoring import REST, Attempt, Hop, Trace, rest_seconds, switch_figures, trace_switch
from trainer.training import train


def presses(model, recording):
    events = Monitor(model, ReplaySource(recording, fast=True), switch=Switch(model))
    return [event.t for event in events if isinstance(event, Press)]


def words(rows):
    return " ".join(text for _, text in rows)


def test_the_stated_rate_holds_on_a_long_rest_that_training_never_saw(simulated_model, simulated_runs):
    person = SimulatedPerson(seed=2)
    idle = Recording(person.samples(250 * 60 * 20), 250.0, person.channels)
    assert len(presses(simulated_model, idle)) / 20 < 1.6
    strict = train(simulated_runs[:3], "rest,imagery", false_per_min=0.1)
    assert strict.switch.threshold > simulated_model.switch.threshold
    assert len(presses(strict, idle)) / 20 < 0.3


def test_evaluate_counts_the_presses_that_run_would_give(simulated_model, simulated_runs):
    run = simulated_runs[3]
    model = replace(simulated_model, switch=SwitchSettings(threshold=0, dwell_s=0, hysteresis=0))
    cues = np.array([marker.sample / 250 for marker in run.markers if marker.name == "imagery"])
    since_cue = np.array(presses(model, run))[:, None] - cues
    during = (since_cue > 0.5) & (since_cue <= 5)
    figures = evaluate(model, [run]).switch
    assert (figures.attempts, figures.hits) == (12, during.any(axis=0).sum())
    assert figures.hits >= 9
    assert figures.false_presses == np.sum(~during.any(axis=1))
    first = np.where(during, since_cue, np.inf).min(axis=0)
    assert figures.delay_s == pytest.approx(np.median(first[np.isfinite(first)]))
    assert figures.rest_s == pytest.approx(run.duration_s - 12 * 4.5, abs=3)


def test_the_bound_is_poissons_and_a_wrong_class_is_false(simulated_model):
    model = replace(simulated_model, classes=("rest", "hand", "feet"))
    doing = np.full(30_000, REST)
    doing[9_000:11_000], doing[19_000:21_000] = 0, 1
    hops = [Hop(clock, 9.0 * (clock % 5000 < 300), 0, True) for clock in range(1008, 29_000, 16)]
    trace = Trace(model, hops, doing, [Attempt(9_000, "hand"), Attempt(19_000, "feet")])
    figures = switch_figures([trace], SwitchSettings())
    assert (figures.attempts, figures.hits, figures.false_presses) == (2, 1, 4)
    assert figures.rest_s == pytest.approx(96, abs=0.2)
    assert poisson.cdf(4, figures.false_per_min_bound * figures.rest_s / 60) == pytest.approx(0.05)


def test_only_held_out_time_counts_with_free_rest_but_not_other_tasks(simulated_model, simulated_runs):
    run = simulated_runs[3]

    def rest_s(last_marker, which=slice(None)):
        longer = np.concatenate([run.samples, run.samples[::-1][:15_000]])
        markers = (*run.markers, Marker(len(run.samples), 15_000, last_marker))
        trials, _ = prepare_trials(
            [dataclasses.replace(run, samples=longer, markers=markers)], "rest,imagery"
        )
        return rest_seconds(trace_switch(simulated_model, trials.subset(np.arange(len(trials))[which])))

    whole = rest_s("free rest")
    assert whole - rest_s("feet") == pytest.approx(60, abs=0.2)
    assert rest_s("free rest", slice(12)) + rest_s("free rest", slice(12, None)) == pytest.approx(
        whole, abs=0.1
    )


def test_no_threshold_is_claimed_without_rest_validation_or_continuous_signal(simulated_runs):
    run = simulated_runs[0]
    epochs = dataclasses.replace(run, breaks=tuple(marker.sample for marker in run.markers))
    cases = {
        "no class 'rest'": (train([run], "left=rest,right=imagery"), run),
        "unknown": (train([run], validate=False), None),
        "not epochs": (train([epochs]), epochs),
    }
    for expected, (model, untestable) in cases.items():
        assert model.switch is None
        assert expected in words(model_switch_rows(model))
        assert untestable is None or evaluate(model, [untestable]).switch is None


def test_a_person_without_control_is_not_sent_to_ask_and_short_rest_is_admitted(simulated_model):
    said = words(model_switch_rows(train([SimulatedPerson(drop=0, seed=3).record()])))
    assert "muswitch ask" not in said
    assert "too little rest" in said
    assert "instead" not in words(model_switch_rows(simulated_model))
    assert "no rest" in words(switch_rows(simulated_model, SwitchFigures(3, 3, 0, 2.0, 0, 0, None, None)))


def test_a_rate_that_cannot_be_set_is_refused(simulated_runs):
    with pytest.raises(InputError, match="false presses"):
        train(simulated_runs[:1], false_per_min=0)


def test_the_commands_report_the_switch(muswitch, simulated_files):
    figures = muswitch("evaluate", *simulated_files, "--json").json["switch"]
    assert figures["false_per_min"] < figures["false_per_min_bound"]
    assert f"{figures['hits']} of 12 attempts" in muswitch("evaluate", *simulated_files).out
    assert "set for 1 false press a minute" in muswitch("inspect", simulated_files[0]).out
