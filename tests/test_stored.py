"""Files written by earlier releases, from the simulated person. They must open for ever: never regenerate them."""

import json
import shutil

import msgspec
import pytest

from edge.model import load_model, save_model
from edge.model.schema import VERSION
from edge.model.training_options import TrainingOptions
from edge.pipeline import open_decoder
from edge.questions import History
from firmware_bridge.recordings import read_recording
from tests.conftest import ROOT

FOLDER = ROOT / "tests/stored/version1"
EXPECTED = json.loads(FOLDER.with_suffix(".json").read_text())
FOLDER_2 = ROOT / "tests/stored/version2"
EXPECTED_2 = json.loads(FOLDER_2.with_suffix(".json").read_text())


def kept_of(stored, again):
    """``again`` without the keys that later versions have added, at any depth."""
    if isinstance(stored, dict):
        return {key: kept_of(stored[key], again[key]) for key in stored}
    return again


@pytest.mark.parametrize(("name", "step_uv"), [("recording.bdf", 0.05), ("recording.edf", 1.0)])
def test_a_version_1_recording_opens_whole(name, step_uv):
    recording, expected = read_recording(FOLDER / name), EXPECTED["recording"]
    assert (recording.rate_hz, recording.channels) == (128, ("C3", "Cz", "CP3"))
    assert [list(marker) for marker in recording.markers] == expected["markers"]
    assert (len(recording.samples), list(recording.breaks)) == (expected["n_samples"], expected["breaks"])
    assert recording.samples[-1] == pytest.approx(expected["last"], abs=step_uv)


@pytest.mark.parametrize("name", EXPECTED["probabilities"])
def test_a_version_1_model_opens_whole_and_decides_as_it_did(name, tmp_path):
    model = load_model(FOLDER / f"{name}.json")
    hops = open_decoder(model).play(read_recording(FOLDER / "recording.bdf"))
    assert hops.probabilities[::20, 0] == pytest.approx(EXPECTED["probabilities"][name], abs=1e-4)
    save_model(model, tmp_path / "again.json")
    stored, again = (
        json.loads(path.read_text()) for path in (FOLDER / f"{name}.json", tmp_path / "again.json")
    )
    assert kept_of(stored, again) == stored | {"version": VERSION}
    assert (model.inputs, model.wiring) == ((), ())


def test_inspect_gives_the_version_of_the_file(muswitch):
    assert muswitch("inspect", FOLDER / "auto.json", "--json").json["version"] == 1


def test_a_version_2_recording_opens_whole_with_its_wiring():
    recording = read_recording(FOLDER_2 / "recording.bdf")
    expected = EXPECTED_2["recording"]
    assert (",".join(recording.wiring), recording.full_scale) == ("Fp1,-,C3,Cz,-,CP3", 187_500)
    assert [list(marker) for marker in recording.markers] == expected["markers"]
    assert (len(recording.samples), list(recording.breaks)) == (expected["n_samples"], expected["breaks"])
    assert recording.samples[-1] == pytest.approx(expected["last"], abs=0.05)


@pytest.mark.parametrize("name", EXPECTED_2["probabilities"])
def test_a_version_2_model_opens_whole_and_decides_as_it_did(name, tmp_path):
    model = load_model(FOLDER_2 / f"{name}.json")
    assert list(model.wiring) == EXPECTED_2["wiring"][name]
    hops = open_decoder(model).play(read_recording(FOLDER_2 / "recording.bdf"))
    assert hops.probabilities[::3, 0] == pytest.approx(EXPECTED_2["probabilities"][name], abs=1e-4)
    save_model(model, tmp_path / "again.json")
    stored = json.loads((FOLDER_2 / f"{name}.json").read_text())
    assert kept_of(stored, json.loads((tmp_path / "again.json").read_text())) == stored | {"version": VERSION}


def test_a_history_that_two_releases_wrote_to_opens_whole(tmp_path):
    copy = shutil.copy(FOLDER_2 / "history.jsonl", tmp_path)  # a history is opened for writing
    stored = [json.loads(line) for line in (FOLDER_2 / "history.jsonl").read_text().splitlines()]
    entries = json.loads(msgspec.json.encode(list(History(copy).entries)))
    assert ["doubts" in line for line in stored] == [False, False, True, True]
    assert [kept_of(line, entry) for line, entry in zip(stored, entries, strict=True)] == stored


def test_a_version_2_model_keeps_its_training_options_and_its_central_check():
    model = load_model(FOLDER_2 / "options.json")
    assert model.training == TrainingOptions(("T7", "C3"), 2, 2, "lda", {"max_hz": "40"})
    assert model.validation.central.confounded and model.switch.target_per_min == 0.5
