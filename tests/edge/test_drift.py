import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from edge.drift import Drift, follow
from edge.model import load_model, save_model
from edge.pipeline import Pipeline
from edge.recentring import recentre
from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Recording
from firmware_bridge.recordings.writer import write_recording
from trainer.evaluation import evaluate
from trainer.training import train

HOP_S = 1 / 16
HANDS = {"left": ("C4",), "right": ("C3",)}
ONE_FEATURE = Drift(idle=(2.0,), busy=(1.0,), limit=(100.0,), shift=(0.0,), tau_s=80.0)


def offsets(drift, features):
    parameters, state = drift.pack(HOP_S)
    found = []
    for row in np.reshape(features, (len(features), -1)):
        follow(row - state[: len(row)], np.zeros(2), parameters, state)
        found.append(state[: len(row)].copy())
    return np.squeeze(found)


def rest(minutes, gain=1.0, **person):
    person = SimulatedPerson(**{"seed": 7} | person)
    return Recording(gain * person.samples(round(minutes * 60 * 250)), 250.0, person.channels, name="rest")


def scaled(recording, gain):
    return dataclasses.replace(recording, samples=gain * recording.samples)


def imagery_share(model, recording, part):
    return np.mean(Pipeline(model).play(recording).scores.argmax(axis=1)[part] != model.idle)


def test_a_step_is_followed_with_the_stated_time_constant():
    found = offsets(replace(ONE_FEATURE, idle=(1.0,)), np.full(2560, 4.0))
    np.testing.assert_allclose(found, 3 * (1 - np.exp(-np.arange(1, 2561) * HOP_S / 80)), rtol=1e-3)


@pytest.mark.parametrize(("level", "offset"), [(2.5, 0.5), (2.0, 0), (1.4, 0), (1.0, 0), (0.25, -0.75)])
def test_only_what_the_share_of_imagery_cannot_explain_is_drift(level, offset):
    assert offsets(ONE_FEATURE, np.full(20_000, level))[-1] == pytest.approx(offset, abs=1e-5)


def test_a_mean_without_swing_is_held_to_the_idle_level():
    drift = replace(ONE_FEATURE, swing=(0.1, 0.5))
    assert offsets(drift, np.full(20_000, 1.0))[-1] == pytest.approx(-1, abs=1e-4)
    assert abs(offsets(drift, np.tile(np.repeat([2.0, 0.0], 64), 150))[-1]) < 0.05


def test_a_restless_mean_is_taken_at_most_halfway_to_the_busy_level():
    restless = np.tile(np.repeat([5.0, -1.0], 64), 150)
    assert offsets(replace(ONE_FEATURE, swing=(0.1, 0.5)), restless)[-128:].mean() == pytest.approx(
        0.5, abs=0.01
    )


@given(st.lists(st.floats(-1e9, 1e9), min_size=2, max_size=30))
def test_no_burst_moves_the_offset_faster_than_the_limit_allows(burst):
    found = offsets(replace(ONE_FEATURE, limit=(2.0,)), burst)
    assert np.abs(np.diff(found, prepend=0)).max() <= 2 * HOP_S / 80 + 1e-12


@pytest.mark.parametrize(
    "fault", [{"idle": ()}, {"limit": (0.0,)}, {"tau_s": 0.5}, {"swing": (0.5, 0.5)}, {"swing": (-1.0, 1.0)}]
)
def test_a_damaged_drift_is_refused(fault):
    with pytest.raises(ValueError, match="drift"):
        replace(ONE_FEATURE, **fault).check(1, 2)


@given(st.lists(st.integers(0, 5000), max_size=6))
def test_chunking_changes_nothing(simulated_model, simulated_runs, cuts):
    samples = 3 * simulated_runs[3].pick(simulated_model.electrodes).samples[:5000]
    pipeline = Pipeline(simulated_model)
    parts = [pipeline.process(part).scores for part in np.split(samples, sorted(cuts))]
    np.testing.assert_array_equal(np.concatenate(parts), Pipeline(simulated_model).process(samples).scores)


def test_the_default_model_follows_no_faster_than_a_twentieth_a_trial(simulated_model):
    assert simulated_model.trial_s[1] / simulated_model.drift.tau_s <= 0.05


@pytest.mark.parametrize("gain", [0.4, 2.5])
def test_another_days_gain_is_followed(simulated_model, gain):
    day = scaled(SimulatedPerson(seed=5).record(50), gain)

    def late_accuracy(**how):
        result = evaluate(simulated_model, day, **how)
        return np.mean((np.take(simulated_model.classes, result.trials.labels) == result.predictions)[50:])

    assert late_accuracy(follow_drift=False) < 0.7
    assert late_accuracy() > 0.8


def test_half_an_hour_of_rest_is_still_rest(simulated_model):
    idle, late = rest(30), slice(-9600, None)
    fixed = imagery_share(replace(simulated_model, drift=None), idle, late)
    naive = replace(simulated_model.drift, idle=simulated_model.drift.busy, swing=None)
    assert imagery_share(replace(simulated_model, drift=naive), idle, late) > 0.4
    assert imagery_share(simulated_model, idle, late) < fixed + 0.05 < 0.3
    # Weaker signal looks like imagery, and must not be left to pass for it.
    assert imagery_share(replace(simulated_model, drift=None), scaled(idle, 0.4), late) > 0.6
    assert imagery_share(simulated_model, scaled(idle, 0.4), late) < fixed + 0.1


@pytest.fixture(scope="module")
def hands_model():
    person = SimulatedPerson(planted=HANDS, seed=2)
    return train([person.record() for _ in range(2)], "left,right", validate=False)


def test_left_and_right_still_work_straight_after_a_long_rest(hands_model):
    person = SimulatedPerson(planted=HANDS, seed=3)
    idle, run = person.samples(20 * 60 * 250), person.record(8)
    markers = tuple(marker._replace(sample=marker.sample + len(idle)) for marker in run.markers)
    day = dataclasses.replace(run, samples=np.concatenate([idle, run.samples]), markers=markers)
    assert evaluate(hands_model, day).figures.accuracy > 0.85


def test_recentring_finds_a_change_of_gain(simulated_model, hands_model):
    for model, person in (simulated_model, {}), (hands_model, {"planted": HANDS}):
        usual, louder = (recentre(model, rest(1, gain, **person)) for gain in (1, 10))
        np.testing.assert_allclose(np.subtract(louder.moved, usual.moved), np.log(100), atol=1e-6)
        np.testing.assert_allclose(usual.moved, 0, atol=0.35)
        np.testing.assert_allclose(np.divide(louder.model.amplitudes, model.amplitudes), 10, rtol=0.35)
        np.testing.assert_allclose(recentre(louder.model, rest(1, 10, **person)).moved, 0, atol=1e-9)


def test_recentring_leaves_out_trials_and_bad_signal(simulated_model, simulated_runs):
    clean = recentre(simulated_model, rest(1.5))
    broken = rest(1.5)
    broken.samples[5000:12_000] = broken.samples[5000]
    for recording in broken, simulated_runs[3]:
        found = recentre(simulated_model, recording)
        assert found.rest_s < recording.duration_s - 25
        np.testing.assert_allclose(found.moved, clean.moved, atol=0.25)


def test_recentring_refuses_what_it_cannot_use(simulated_model):
    with pytest.raises(InputError, match=r"only \d s of clean rest"):
        recentre(simulated_model, rest(0.1))
    with pytest.raises(InputError, match=r"C3.*flat"):
        recentre(simulated_model, rest(1, gain=0))
    with pytest.raises(InputError, match="cannot be re-centred"):
        recentre(replace(simulated_model, drift=None), rest(1))


def test_the_command_makes_a_model_work_from_the_first_trial(
    muswitch, tmp_path, simulated_model, simulated_runs
):
    model, day = tmp_path / "model.json", scaled(simulated_runs[3], 0.2)
    save_model(simulated_model, model)
    write_recording(tmp_path / "rest.bdf", rest(1, gain=0.2))
    assert evaluate(simulated_model, day).figures.accuracy < 0.7
    assert muswitch("recentre", model, tmp_path / "rest.bdf", "-o", model, "--json").json["rest_s"] > 50
    assert evaluate(load_model(model), day).figures.accuracy > 0.85
    assert "Re-centred on" in muswitch("recentre", model, tmp_path / "rest.bdf", "-o", model).out
    assert muswitch("recentre", model, tmp_path / "rest.bdf", "-o", tmp_path / "rest.bdf").code == 2
