import onnxruntime
import pytest
from msgspec.structs import replace

from edge.classifiers.neighbours import Neighbours
from edge.model import load_model, save_model
from tools.sample_models import default_model, noise
from trainer.classifiers import fit_classifier
from trainer.export.c import to_c
from trainer.export.onnx import to_onnx


@pytest.fixture
def model_file(tmp_path):
    save_model(default_model(), tmp_path / "my model.json")
    return tmp_path / "my model.json"


def test_c_goes_beside_the_model(muswitch, model_file):
    outcome = muswitch("export", model_file, "--format", "c", "--json")
    target = model_file.with_suffix(".c")
    assert target.read_text() == to_c(load_model(model_file))
    assert outcome.json["path"] == str(target) and outcome.json["bytes"] == target.stat().st_size
    assert outcome.json["resolution"] == pytest.approx(0.02235, rel=1e-3)
    assert "No validation" in outcome.err


@pytest.mark.parametrize("resolution", ["0.48828125", "Muse"])
def test_flags_reach_the_code_and_an_earlier_export_is_replaced(muswitch, model_file, tmp_path, resolution):
    target = tmp_path / "switch.h"
    assert muswitch("export", model_file, "-o", target).code == 0
    outcome = muswitch("export", model_file, "-o", target, "--resolution", resolution, "--prefix", "bci")
    assert "C3, Cz, C4, CP3, CP4" in outcome.out
    assert target.read_text() == to_c(load_model(model_file), 2000 / 4096, "bci")


def test_onnx_loads_in_onnxruntime_and_an_earlier_export_is_replaced(muswitch, model_file):
    target = model_file.with_suffix(".onnx")
    for _ in range(2):
        assert muswitch("export", model_file, "--format", "ONNX", "--json").json["path"] == str(target)
    assert target.read_bytes() == to_onnx(load_model(model_file))
    assert onnxruntime.InferenceSession(target).get_modelmeta().producer_name == "muswitch"


@pytest.mark.parametrize("kind", ["c", "onnx"])
def test_no_other_file_is_replaced(muswitch, model_file, tmp_path, kind):
    own, link = model_file.with_suffix(f".{kind}"), tmp_path / "link"
    own.write_text("int main(void) { return 0; }")
    link.symlink_to(model_file)
    before = own.read_bytes(), model_file.read_bytes()
    for output in [], ["-o", model_file], ["-o", link]:
        outcome = muswitch("export", model_file, "--format", kind, *output)
        assert outcome.code == 2 and "left alone" in outcome.err
    assert (own.read_bytes(), model_file.read_bytes()) == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "--format onnx or --format c"),
        (["--format", "c", "-o", "model.onnx"], "end in .c"),
        (["--format", "c", "-o", "missing/model.c"], "does not exist"),
        (["--format", "c", "-o", "."], "is a folder"),
        (["--format", "c", "--resolution", "0"], "does not fit"),
        (["--format", "c", "--resolution", "nan"], "does not fit"),
        (["--format", "c", "--resolution", "0,5"], "number"),
        (["--format", "c", "--resolution", "openeeg"], "not known in uV"),
        (["--format", "c", "--prefix", "a-b"], "C name"),
        (["--format", "onnx", "--resolution", "1"], "belong to --format c"),
    ],
)
def test_bad_flags(muswitch, model_file, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    outcome = muswitch("export", model_file, *arguments)
    assert outcome.code == 2 and words in outcome.err
    assert list(tmp_path.iterdir()) == [model_file]


def test_a_classifier_without_an_integer_form_is_named(muswitch, model_file):
    features = noise(40)[:, :4]
    classifier = fit_classifier("knn", features, (features[:, 0] > 0).astype(int))
    assert isinstance(classifier, Neighbours)
    save_model(replace(default_model(), classifier=classifier), model_file)
    outcome = muswitch("export", model_file, "--format", "c")
    assert outcome.code == 2 and "none for the classifier" in outcome.err
    assert not model_file.with_suffix(".c").exists()
