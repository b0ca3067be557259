"""A user's own classifier, from the command line and from Python."""

import numpy as np
import pytest
from msgspec.structs import replace
from skl2onnx import to_onnx as convert
from sklearn.linear_model import LogisticRegression

from edge.model import load_model, save_model
from edge.model.switch_settings import SwitchSettings
from firmware_bridge.recordings.writer import write_recording
from trainer.training import train


@pytest.fixture
def first_runs(simulated_runs, tmp_path):
    paths = [tmp_path / f"run{i}.bdf" for i in range(2)]
    for path, run in zip(paths, simulated_runs, strict=False):
        write_recording(path, run)
    return paths


def test_from_the_feature_table_to_a_running_model(muswitch, simulated_files, first_runs, tmp_path):
    (old_file, new_run), table_file = simulated_files, tmp_path / "table.csv"
    model_file, graph_file, own_file = (tmp_path / name for name in ("model.json", "own.onnx", "own.json"))
    save_model(replace(load_model(old_file), switch=SwitchSettings(threshold=7.0)), model_file)
    facts = muswitch("features", model_file, *first_runs, "-o", table_file, "--json").json
    table = np.loadtxt(table_file, delimiter=",", skiprows=1)
    assert table.shape == (facts["rows"], 4 + len(facts["features"])) and set(table[:, 0]) == {0, 1}

    own = LogisticRegression().fit(table[:, 4:], np.take(facts["classes"], table[:, 3].astype(int)))
    graph_file.write_bytes(convert(own, table[:1, 4:].astype(np.float32)).SerializeToString())
    attached = muswitch("attach", model_file, graph_file, "-o", own_file, "--json")
    assert (attached.json["validation"], attached.json["switch"]) == (None, None)
    assert "not validated" in attached.err
    assert "own.onnx" in muswitch("inspect", own_file).out
    assert muswitch("evaluate", own_file, new_run, "--json").json["accuracy"] > 0.75

    live = "run", own_file, "--source", f"replay:{new_run}", "--fast", "--duration", 10, "--json"
    assert sum(event["event"] == "decision" for event in muswitch(*live).events) > 50
    assert [muswitch(*live, *flags).code for flags in (["--fixed-point"], ["--engine", "float"])] == [2, 2]


def test_nothing_is_overwritten(muswitch, simulated_files, tmp_path):
    model_file, run = simulated_files
    before = model_file.read_bytes(), run.read_bytes()
    for target in model_file, run:
        assert muswitch("features", model_file, run, "-o", target).code == 2
        assert muswitch("attach", model_file, tmp_path / "own.onnx", "-o", target).code == 2
    assert (model_file.read_bytes(), run.read_bytes()) == before


@pytest.mark.parametrize("content", [None, b"", b"not a graph"])
def test_attach_refuses_what_is_no_graph(muswitch, simulated_files, tmp_path, content):
    if content is not None:
        (tmp_path / "own.onnx").write_bytes(content)
    outcome = muswitch("attach", simulated_files[0], tmp_path / "own.onnx", "-o", tmp_path / "own.json")
    assert outcome.code == 2 and "read" in outcome.err
    assert not (tmp_path / "own.json").exists()


def test_a_named_classifier_is_fitted_and_validated(muswitch, first_runs, simulated_files, tmp_path):
    choice = "sklearn:sklearn.ensemble.RandomForestClassifier(n_estimators=10)"
    flags = "--classes", "rest,imagery", "--classifier", choice, "--max-electrodes", 2, "--json"
    facts = muswitch("train", *first_runs, "-o", tmp_path / "forest.json", *flags).json
    assert facts["classifier"] == "onnx" and facts["validation"]["accuracy"] > 0.65
    assert (
        muswitch("evaluate", tmp_path / "forest.json", simulated_files[1], "--json").json["accuracy"] > 0.65
    )


def test_an_estimator_is_cloned_and_never_fitted_itself(simulated_runs):
    estimator = LogisticRegression()
    model = train(simulated_runs[:2], "rest,imagery", classifier=estimator, validate=False)
    assert model.classifier.source == "scikit-learn's LogisticRegression"
    assert not hasattr(estimator, "coef_")
