import re
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier

from edge.model import load_model, save_model
from edge.pipeline import Pipeline
from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.recording import Marker, Recording
from firmware_bridge.recordings.writer import write_recording
from tests.conftest import ROOT
from trainer.classifiers import CLASSIFIERS
from trainer.data.preparation import prepare_trials
from trainer.methods import METHODS, find_method
from trainer.options import Options
from trainer.training import train
from trainer.validation.trial_scores import trial_features, trial_scores

PUBLISHED = [name for name in METHODS if name != "auto"]
every_method = pytest.mark.parametrize("method", PUBLISHED)


@cache
def simulated(channels=("C3", "Cz", "C4"), tasks=(("imagery", ("C3", "C4")),), rate_hz=100.0):
    """Training and test trials of a person with strong control."""
    person = SimulatedPerson(channels, dict(tasks), rate_hz, drop=0.9, seed=2)
    return [prepare_trials(person.record(n), ",".join(["rest", *dict(tasks)]))[0] for n in (15, 10)]


def fitted(method, trials, **options):
    return find_method(method)(trials, Options(trials.electrodes, **options))


def accuracy(model, trials):
    return np.mean(trial_scores(model, trials).argmax(axis=1) == trials.labels)


@pytest.mark.parametrize("classifier", CLASSIFIERS)
@pytest.mark.parametrize("method", METHODS)
def test_every_classifier_works_with_every_method(method, classifier, tmp_path):
    seen, unseen = simulated()
    settings = {"feature": "power", "band": "8-12"} if method == "fractal" else {}
    model = fitted(method, seen, classifier=classifier, settings=settings)
    save_model(model, tmp_path / "model.json")
    assert load_model(tmp_path / "model.json") == model
    assert accuracy(model, unseen) >= 0.8


def test_a_scikit_learn_classifier_can_stand_in():
    seen, unseen = simulated()
    model = fitted("time-frequency", seen, classifier=RandomForestClassifier(5, random_state=0))
    assert accuracy(model, unseen) >= 0.8


@pytest.mark.parametrize(("max_electrodes", "max_features"), [(1, None), (None, 1), (2, 3)])
@every_method
def test_budgets_hold(method, max_electrodes, max_features):
    model = fitted(method, simulated()[0], max_electrodes=max_electrodes, max_features=max_features)
    assert len(model.electrodes) <= (max_electrodes or 3)
    assert len(model.features) <= (max_features or 105)
    assert (
        method == "fractal" or model.electrodes[0] != "Cz"
    )  # the planted rhythm changes power, not dimension


@pytest.mark.parametrize("feature", ["gp", "higuchi"])
def test_fractal_finds_the_channel_whose_complexity_changes(feature):
    random, markers = np.random.default_rng(0), [Marker(400 * i, 400, "ab"[i % 2]) for i in range(24)]
    samples = random.normal(size=(24, 400, 3))
    samples[1::2, :, 1] = np.sin(0.2 * np.arange(400)) + 0.05 * samples[1::2, :, 1]
    run = Recording(samples.reshape(-1, 3), 100.0, ("C3", "T7", "O1"), tuple(markers))
    model = train(run, method="fractal", max_electrodes=1, settings={"feature": feature})
    assert model.electrodes == ("T7",)
    assert model.validation.accuracy > 0.9


@pytest.mark.parametrize(
    ("rate_hz", "n_bands"), [(100.0, 16), (125.0, 16), (160.0, 32), (250.0, 32), (500.0, 64)]
)
def test_hybrids_wavelet_bands_are_as_wide_as_the_papers_and_cover_its_pass_band(rate_hz, n_bands):
    settings = {"features": "wavelet", "selection": "none"}
    names = fitted(
        "hybrid", simulated(("C3",), (("imagery", ("C3",)),), rate_hz)[0], settings=settings
    ).feature_names()
    bands = {tuple(map(int, re.search(r"band (\d+)/(\d+)", name).groups())) for name in names}
    assert {total for _, total in bands} == {n_bands}
    width_hz = rate_hz / 2 / n_bands
    assert 0 <= 10 - (min(bands)[0] - 1) * width_hz < width_hz
    assert 0 <= max(bands)[0] * width_hz - 30 < width_hz


def test_narrow_windows_k_is_the_root_of_the_number_of_channel_instances():
    assert fitted("narrow-window", simulated()[0]).classifier.k == 9  # 30 trials of 3 channels


def test_fractal_without_notches_sees_what_lies_at_the_mains_frequencies():
    random, markers = np.random.default_rng(0), [Marker(800 * i, 800, "ab"[i % 2]) for i in range(12)]
    samples = random.normal(size=(12, 800, 1))
    samples[1::2, :, 0] += np.sin(2 * np.pi * 50 * np.arange(800) / 200)
    trials = prepare_trials(Recording(samples.reshape(-1, 1), 200.0, ("C3",), tuple(markers)))[0]
    gaps = {}
    for notches in "on", "off":
        model = fitted("fractal", trials, settings={"feature": "ar", "order": "2", "notches": notches})
        features = trial_features(model, trials)
        gaps[notches] = np.abs(features[1::2].mean(axis=0) - features[::2].mean(axis=0)).max()
    assert gaps["off"] > 0.25 > 3 * gaps["on"]


def test_a_bipolar_headset_needs_no_electrode_on_the_site():
    seen = simulated(("FC3", "CP3", "FC4", "CP4"), (("imagery", ("CP3",)),))[0]
    assert fitted("time-frequency", seen).feature_names()[0].startswith("log power of +1.00 FC3 -1.00 CP3")
    assert fitted("time-frequency", seen, max_electrodes=3).electrodes == ("FC3", "CP3")
    assert fitted("time-frequency", seen, max_electrodes=1).electrodes == ("CP3",)


@pytest.mark.parametrize("method", ["fractal", "time-frequency", "hybrid", "neurofuzzy"])
def test_three_classes_on_unnamed_channels(method):
    seen, unseen = simulated(("ch1", "ch2", "ch3", "ch4"), (("left", ("ch2",)), ("right", ("ch4",))))
    model = fitted(method, seen, settings={"feature": "csp"} if method == "fractal" else {})
    assert {"ch2", "ch4"} <= set(model.electrodes)
    assert accuracy(model, unseen) >= 0.8


@pytest.mark.parametrize(
    ("method", "settings", "n_features", "word"),
    [
        ("fractal", {}, 3, "correlation dimension"),
        ("fractal", {"feature": "power"}, 3, "8-12 Hz"),
        ("fractal", {"feature": "power", "band": "20-24"}, 3, "20-24 Hz"),
        ("fractal", {"feature": "ar", "order": "2"}, 6, "AR(2)"),
        ("fractal", {"feature": "csp", "pairs": "1"}, 2, "8-13 Hz"),
        ("fractal", {"delay_s": "search", "max_embedding": "3", "sites": "c3"}, 1, "dimension of C3"),
        ("time-frequency", {"channels": "2"}, 2, "log power of C"),
        ("narrow-window", {"windows": "1,5", "k": "3", "metric": "euclidean"}, 42, "mean absolute value"),
        ("hybrid", {"features": "time", "selection": "none"}, 18, "RMS"),
        ("hybrid", {"selection": "none", "sites": "C3"}, 48, "10-30 Hz"),
        ("neurofuzzy", {"selection": "none", "tuning": "on"}, 36, "log density"),
        ("neurofuzzy", {"criterion": "statistic", "selection": "score", "share": "0"}, 1, "log density at 1"),
    ],
)
def test_variants(method, settings, n_features, word):
    names = fitted(method, simulated()[0], settings=settings).feature_names()
    assert len(names) == n_features
    assert word in names[0]


@pytest.mark.parametrize(
    ("method", "settings", "message"),
    [
        ("hybrid", {"colour": "red"}, "no setting 'colour'. Choose from: features, k,"),
        ("hybrid", {"k": "3"}, "--classifier knn"),
        ("hybrid", {"sites": "O1"}, "no electrode O1"),
        ("fractal", {"feature": "katz"}, "gp or higuchi or"),
        ("fractal", {"delay_s": "nan"}, "a number from 0.001 to 60 or search"),
        ("fractal", {"order": "3"}, "only with feature=ar"),
        ("fractal", {"feature": "power", "band": "20-8"}, "lower edge first"),
        ("fractal", {"feature": "power", "band": "20-80"}, "cannot hold"),
        ("narrow-window", {"windows": "6"}, "like 1,2,5"),
        ("neurofuzzy", {"frames": "0"}, "whole number"),
        ("time-frequency", {"derivation": "laplacian"}, "derivation=plain"),
    ],
)
def test_bad_settings_name_the_fix(method, settings, message):
    with pytest.raises(InputError, match=message):
        fitted(method, simulated()[0], settings=settings)


@every_method
def test_the_least_data_at_the_lowest_rate_validates(method):
    run = SimulatedPerson(("ch1",), {"left": ("ch1",), "right": ()}, 64.0).record(5, trial_s=1.0)
    assert train(run, method=method).validation.n_trials == 15


@pytest.mark.parametrize(
    ("method", "n_electrodes", "n_features"),
    [("time-frequency", 13, 3), ("narrow-window", 17, 595), ("fractal", 5, 5)],
)
def test_a_full_cap_takes_the_papers_electrodes(method, n_electrodes, n_features, shared_data):
    model = train(shared_data / "eegmmidb" / "S007R04.edf", "left=T1,right=T2", method=method, validate=False)
    assert (len(model.electrodes), len(model.features)) == (n_electrodes, n_features)


@every_method
def test_epochs_of_three_channels(method, shared_data):
    trials = prepare_trials(shared_data / "bci4_2b" / "B0903T-epo.fif")[0].subset(np.arange(40))
    model = fitted(method, trials, max_electrodes=2)
    assert set(model.electrodes) <= {"C3", "Cz", "C4"}
    assert np.isfinite(trial_scores(model, trials.subset(np.arange(3)))).all()


def test_models_run_without_the_trainers_libraries(tmp_path):
    seen, unseen = simulated()
    for method in PUBLISHED:
        save_model(fitted(method, seen), tmp_path / f"{method}.json")
    samples = unseen.recordings[0].samples[:600]
    np.save(tmp_path / "samples.npy", samples)
    program = """
import sys
sys.modules.update(dict.fromkeys(["scipy", "sklearn", "mne", "trainer"]))
import numpy as np, pathlib
from edge.model import load_model
from edge.pipeline import Pipeline
folder = pathlib.Path(sys.argv[1])
for path in folder.glob("*.json"):
    model = load_model(path)
    columns = [("C3", "Cz", "C4").index(name) for name in model.electrodes]
    np.save(path.with_suffix(".npy"), Pipeline(model).process(np.load(folder / "samples.npy")[:, columns]).scores)
"""
    subprocess.run([sys.executable, "-c", program, tmp_path], cwd=ROOT, check=True)
    for method in PUBLISHED:
        model = load_model(tmp_path / f"{method}.json")
        expected = Pipeline(model).process(samples[:, seen.columns(model.electrodes)]).scores
        np.testing.assert_array_equal(np.load(tmp_path / f"{method}.npy"), expected)


def test_train_then_inspect_prints_rules_that_name_the_features(muswitch, tmp_path):
    write_recording(tmp_path / "run.bdf", simulated()[0].recordings[0])
    arguments = "--method", "neurofuzzy", "--set", "criterion=statistic", "--max-features", 2, "--json"
    trained = muswitch("train", tmp_path / "run.bdf", "-o", tmp_path / "model.json", *arguments).json
    assert trained["validation"]["verdict"] == "usable"
    assert f"Rule 1.1: if {trained['features'][0]} is " in muswitch("inspect", tmp_path / "model.json").out
