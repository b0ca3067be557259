import dataclasses
import json

import numpy as np
import pytest
from click.testing import CliRunner
from msgspec.structs import replace

from edge.commands.run import run
from edge.events import Press, Quality
from edge.model import load_model, save_model
from edge.monitor import Monitor
from edge.switch.self_paced import Switch, adjust_switch
from firmware_bridge.emulation.person import MOVEMENTS, SimulatedPerson
from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Recording, read_recording
from firmware_bridge.sources.replay import ReplaySource
from tools.evaluation.blinks import (
    presses_in,
    scaled,
    tally,
    with_faint_opening,
    with_hum,
    without_short_blinks,
)
from trainer import evaluate, train

FOREHEAD = "Fp1", "F7", "F8", "Fp2"


def calibration(task, channels=FOREHEAD, rate_hz=250.0, seed=0, n_trials=12):
    return SimulatedPerson(channels, {}, rate_hz, seed=seed).record(n_trials, 2.5, 1.5, [task])


def quick(recording, **options):
    return train(recording, method="movement", validate=False, **options)


def renamed(recording, **names):
    markers = tuple(marker._replace(name=names.get(marker.name, marker.name)) for marker in recording.markers)
    return dataclasses.replace(recording, markers=markers)


def events_of(model, recording, engine=None):
    source = ReplaySource(recording.pick(model.electrodes), fast=True)
    return list(Monitor(model, source, engine, switch=Switch(model)))


@pytest.fixture(scope="module")
def models():
    return {task: train(calibration(task), method="movement") for task in MOVEMENTS}


@pytest.mark.parametrize("engine", ["float", "integer"])
@pytest.mark.parametrize("task", MOVEMENTS)
def test_each_movement_presses_and_is_no_noise(models, task, engine):
    model = models[task]
    assert (model.method, model.classes, model.validation.verdict) == ("movement", ("rest", task), "usable")
    assert not model.warnings and len(model.electrodes) == len(model.features) == 2
    unseen = calibration(task, seed=1, n_trials=20)
    found = evaluate(model, unseen, engine=engine)
    assert found.switch.hits >= 19 and found.switch.false_presses == 0 and found.figures.accuracy >= 0.95
    states = [
        set(event.electrodes.values())
        for event in events_of(model, unseen, engine)
        if isinstance(event, Quality)
    ]
    assert states == [{"good"}]


@pytest.mark.parametrize(
    ("channels", "rate_hz", "gain", "unit"),
    [
        (["Fp1"], 512.0, 4.5, "counts"),
        (["TP9", "AF7", "AF8", "TP10"], 256.0, -1, "uV"),
        (FOREHEAD, 125.0, -1e-6, "counts"),
    ],
)
@pytest.mark.parametrize("task", ["blink", "brow"])
def test_any_headset_size_and_polarity(task, channels, rate_hz, gain, unit):
    first, second = (
        dataclasses.replace(scaled(gain)(calibration(task, channels, rate_hz, seed)), unit=unit)
        for seed in (2, 3)
    )
    found = evaluate(quick(first), second).switch
    assert found.hits >= 11 and found.false_presses == 0


@pytest.mark.parametrize("task", ["blink", "jaw"])
@pytest.mark.parametrize(
    "fault", ["flat", "railed", "loud noise", "lasting noise", "pop", "step up and down"]
)
def test_real_faults_still_stop_it_and_press_nothing(models, task, fault):
    model = models[task]
    samples = SimulatedPerson(FOREHEAD, {}, seed=4).samples(5000)
    hiss = np.random.default_rng(0).normal(size=(1500, 4))
    if fault == "flat":
        samples[2000:2250] = samples[2000]
    elif fault == "railed":
        samples[2000:2250] = 187_500
    elif fault == "loud noise":
        samples[2000:2250] += 1000 * hiss[:250]
    elif fault == "lasting noise":
        samples[2000:3500] += 150 * hiss
    elif fault == "pop":
        samples[2000:] += 3000 * np.exp(-np.arange(3000) / 100)[:, None]
    else:
        samples[2000:2250] += 3000
    events = events_of(model, Recording(samples, 250.0, FOREHEAD, full_scale=187_500.0))
    assert not any(isinstance(event, Press) for event in events)
    assert any(isinstance(event, Quality) and not event.ok for event in events)


def test_one_loose_electrode_cannot_press(models):
    model = models["blink"]
    moving, still = (SimulatedPerson(model.electrodes, {}, seed=5) for _ in range(2))
    moving.move("blink")
    both, neither = moving.samples(1000), still.samples(1000)
    one = np.column_stack([both[:, 0], neither[:, 1]])
    assert [len(presses_in(model, Recording(x, 250.0, model.electrodes))) for x in (both, one)] == [1, 0]


def test_muscle_held_to_the_end_of_each_trial_is_learnt():
    recording = calibration("none")
    samples = recording.samples.copy()
    for start, length, name in recording.markers:
        if name != "rest":
            samples[start + 50 : start + length] += np.random.default_rng(start).normal(
                0, 60, (length - 50, 4)
            )
    model = train(renamed(dataclasses.replace(recording, samples=samples), none="jaw"), method="movement")
    assert model.validation.accuracy == 1 and model.switch.held_out.hits == 12


@pytest.mark.parametrize("name", ["blink", "jaw"])
def test_no_movement_gives_no_control_even_if_hum_marks_the_class(name):
    """One recording in twenty is called weak by chance, so three are averaged."""
    runs = [with_hum(renamed(calibration("none", seed=seed), none="short", rest="long")) for seed in range(3)]
    found = [train(renamed(each, short=name, long="rest"), method="movement").validation for each in runs]
    assert np.mean([each.accuracy for each in found]) < 0.7
    assert "usable" not in [each.verdict for each in found]


def test_ordinary_blinks_are_rest_by_name_and_other_names_need_the_flag():
    recording = calibration("blink")
    model = quick(renamed(recording, rest="Short", blink="long"))
    assert model.markers == {"rest": ("Short",), "long": ("long",)}
    numbered = renamed(recording, rest="1", blink="2")
    with pytest.raises(InputError, match="--classes"):
        quick(numbered)
    assert quick(numbered, classes="blink=2,rest=1").classifier == model.classifier


@pytest.mark.parametrize("options", [{"classifier": "lda"}, {"settings": {"k": "3"}}, {"false_per_min": 2}])
def test_flags_that_do_not_apply_are_refused(options):
    with pytest.raises(InputError, match="Leave out"):
        train(calibration("blink"), method="movement", **options)


def test_a_few_movements_in_the_wrong_trials_do_no_harm():
    recording = calibration("blink", n_trials=20)
    wrong = [marker for marker in recording.markers if marker.name == "blink"][:4]
    markers = tuple(
        marker._replace(name="rest") if marker in wrong else marker for marker in recording.markers
    )
    found = evaluate(
        quick(dataclasses.replace(recording, markers=markers)), calibration("blink", seed=1)
    ).switch
    assert found.hits == 12 and found.false_presses == 0


def test_a_budget_of_one_electrode_is_kept():
    assert len(quick(calibration("blink"), max_electrodes=1).electrodes) == 1


def test_sensitivity_is_the_size_and_dwell_the_length_that_a_movement_needs(models):
    model = models["blink"]
    unseen = calibration("blink", seed=1)
    faint = scaled(0.35)(unseen)
    assert len(presses_in(model, faint)) <= 2 and len(presses_in(adjust_switch(model, 9), faint)) >= 10
    assert not presses_in(adjust_switch(model, dwell_s=1.3), unseen)


@pytest.mark.parametrize(
    "damage", [{"label": 2}, {"resting": (0.0,)}, {"moving": (0.0, 0.0)}, {"start": 0}, {"shortest_s": 9}]
)
def test_a_damaged_rule_is_refused(models, damage, tmp_path):
    model = models["blink"]
    with pytest.raises(InputError, match="hold"):
        save_model(replace(model, classifier=replace(model.classifier, **damage)), tmp_path / "model.json")


def test_every_engine_gives_the_same_presses_after_saving(models, tmp_path):
    for task in "blink", "jaw":
        save_model(models[task], tmp_path / "model.json")
        model, unseen = load_model(tmp_path / "model.json"), calibration(task, seed=6, n_trials=4)
        presses = [presses_in(model, unseen, engine) for engine in ("float", "integer", "onnx")]
        assert presses[0] == presses[1] == presses[2] != []


@pytest.mark.parametrize("change", [scaled(1), without_short_blinks])
def test_real_long_blinks(shared_data, change):
    uncued = [read_recording(path) for path in sorted(shared_data.glob("blinks/uncued_*.csv"))]
    tallies = []
    for pair in "A1", "A2", "A3", "A4", "B1":
        first, second = (read_recording(shared_data / f"blinks/{pair}-{i}_raw.fif") for i in (1, 2))
        model = quick(change(first))
        tallies.append(tally(second, presses_in(model, second)))
        assert sum(len(presses_in(model, recording)) for recording in uncued) <= 3
    assert sum(each.long_pressed for each in tallies) >= 0.95 * 125
    assert sum(each.short_pressed for each in tallies) <= 0.02 * 125
    assert max(max(each.delays_s) for each in tallies) <= 0.4


@pytest.mark.parametrize("engine", ["float", "integer"])
def test_eyes_that_open_faintly_still_press(shared_data, engine):
    first, second = (
        with_faint_opening(read_recording(path)) for path in sorted(shared_data.glob("blinks/A2-*.fif"))
    )
    found = tally(second, presses_in(quick(first), second, engine))
    assert found.long_pressed >= 24 and found.short_pressed == 0
    assert min(found.delays_s) > -0.1 and max(found.delays_s) <= 0.4


def test_ordinary_blinks_are_no_noise_where_they_are_sharper_than_the_long_ones(shared_data):
    first, second = map(read_recording, sorted(shared_data.glob("blinks/A2-*.fif")))
    events = events_of(quick(first), scaled(1.7)(second))
    assert all(event.ok for event in events if isinstance(event, Quality))


@pytest.mark.parametrize("full_scale", [130.0, None])
def test_blinks_may_clip_the_amplifier_but_a_lasting_rail_is_a_fault(shared_data, full_scale):
    first, second = (
        dataclasses.replace(each, samples=each.samples.clip(-130, 130), full_scale=full_scale)
        for each in map(read_recording, sorted(shared_data.glob("blinks/A1-*.fif")))
    )
    model = quick(first)
    assert tally(second, presses_in(model, second))[:3] == (25, 25, 0)
    second.samples[1000:1256] = 130
    assert any(isinstance(event, Quality) and not event.ok for event in events_of(model, second))


def test_run_takes_sensitivity_and_dwell(shared_data, tmp_path):
    save_model(quick(shared_data / "blinks/B1-1_raw.fif"), tmp_path / "model.json")
    source = f"replay:{shared_data / 'blinks/B1-2_raw.fif'}"

    def n_presses(*flags):
        arguments = [str(tmp_path / "model.json"), "--source", source, "--fast", "--json", "--quiet", *flags]
        lines = CliRunner().invoke(run, arguments, catch_exceptions=False).stdout.splitlines()
        return sum(json.loads(line)["event"] == "press" for line in lines)

    assert n_presses() > n_presses("--sensitivity", "1") > n_presses("--dwell", "2") == 0
