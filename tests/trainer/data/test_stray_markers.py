from dataclasses import replace

import pytest

from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Marker
from trainer.data.preparation import prepare_trials
from trainer.evaluation import evaluate


def with_marker(run, name):
    return replace(run, markers=(Marker(0, 100, name), *run.markers))


def test_a_stretch_marked_bad_in_mne_is_no_class(simulated_runs):
    trials, _ = prepare_trials(with_marker(simulated_runs[0], "BAD_blink"))
    assert trials.classes == ("imagery", "rest")


def test_a_stray_marker_is_answered_with_the_flag_that_leaves_it_out(simulated_runs):
    with pytest.raises(InputError, match=r"start has [01].* --classes imagery,rest$"):
        prepare_trials(with_marker(simulated_runs[0], "start"))


def test_a_score_on_only_one_class_is_pointed_out(simulated_model, simulated_runs):
    run = simulated_runs[3]
    markers = tuple(m._replace(name=m.name.replace("imagery", "feet")) for m in run.markers)
    warnings = {w.code: w.message for w in evaluate(simulated_model, replace(run, markers=markers)).warnings}
    assert "no trial of imagery" in warnings["missing_classes"] and "feet" in warnings["missing_classes"]


def test_the_flags_of_training_also_serve_for_a_recording_of_rest(simulated_model, simulated_runs):
    rest = replace(simulated_runs[3], markers=tuple(m for m in simulated_runs[3].markers if m.name == "rest"))
    assert len(evaluate(simulated_model, rest, "rest,imagery").predictions) == 12


@pytest.mark.parametrize(("cue_s", "trial_s"), [(0.5, None), (1.25, (0.5, 4))])
def test_markers_that_cover_only_the_cue_give_whole_trials(cue_s, trial_s, simulated_runs):
    run = simulated_runs[0]
    cued = replace(run, markers=tuple(m._replace(length=round(cue_s * run.rate_hz)) for m in run.markers))
    trials, cautions = prepare_trials(cued, trial_s=trial_s)
    assert (trials.span_s, trials.onsets.tolist()) == ((0.5, 4), [m.sample for m in run.markers])
    assert [caution.code for caution in cautions] == ["brief_markers"]


def test_a_trial_never_reaches_into_the_next(simulated_runs):
    with pytest.raises(InputError, match="Too few trials"):
        prepare_trials(simulated_runs[0], trial_s=(0.5, 9))


@pytest.mark.parametrize(("rest_s", "stop_s"), [(20, 4), (17, 3)])
def test_one_block_of_rest_among_long_trials_is_cut_finely_enough(rest_s, stop_s, simulated_runs):
    markers = (Marker(0, 250 * rest_s, "rest"), *(Marker(5000 + 2500 * k, 2400, "hand") for k in range(5)))
    trials, _ = prepare_trials(replace(simulated_runs[0], markers=markers))
    assert (trials.span_s, trials.counts().tolist()) == ((0.5, stop_s), [5, 5])
