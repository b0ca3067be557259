"""Users' own graphs: what is accepted gives their result, and the rest is refused by name."""

import numpy as np
import onnx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from onnx.external_data_helper import set_external_data
from scipy.special import expit, softmax
from skl2onnx import to_onnx as convert
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression

from edge.classifiers.linear import Linear
from edge.classifiers.onnx.session import open_session
from edge.graphs.adopt import attach_onnx
from edge.model import load_model, save_model
from edge.pipeline import Pipeline, open_decoder
from firmware_bridge.errors import InputError, RunError
from tests.edge.graphs.test_native import model_around, play_export
from trainer.export.onnx import to_onnx
from trainer.feature_table import feature_table

THREE = model_around(Linear(((0.0,) * 4,) * 3, (0.0,) * 3))
TWO = replace(THREE, classes=("rest", "imagery"), classifier=Linear(((0.0,) * 4,) * 2, (0.0,) * 2))
ROWS = np.random.default_rng(0).normal(size=(20, 4))
WEIGHTS = np.array([[1, 0, 2], [0, -1, 1], [3, 1, 0], [0, 2, -2]])
W = "<float[4,3] w = {1,0,2, 0,-1,1, 3,1,0, 0,2,-2}>"
V = "<float[4,1] w = {1,0,3,0}>"


def graph(text, opset=17, functions=""):
    header = f'<ir_version: 8, opset_import: ["": {opset}, "mine": 1]>'
    return onnx.parser.parse_model(f"{header} g {text} {functions}").SerializeToString()


def probabilities(model):
    return play_export(to_onnx(model), ROWS)[1]


@pytest.mark.parametrize("opset", [9, 13, 18, 21])
@pytest.mark.parametrize("last", ["Identity", "Softmax", "LogSoftmax"])
def test_scores_and_probabilities_are_told_apart(opset, last):
    content = graph(f"(float[N,4] x) => (float[N,3] y) {W} {{ s = MatMul(x, w) y = {last}(s) }}", opset)
    np.testing.assert_allclose(
        probabilities(attach_onnx(THREE, content)), softmax(ROWS @ WEIGHTS, 1), atol=1e-5
    )


@pytest.mark.parametrize(("last", "gives"), [("Identity", "scores"), ("Sigmoid", "probabilities")])
def test_one_number_stands_for_the_second_class(last, gives):
    content = graph(
        f"(float[4] features) => (float[1] scores) {V} {{ s = MatMul(features, w) scores = {last}(s) }}"
    )
    found = probabilities(attach_onnx(TWO, content, gives=gives))
    np.testing.assert_allclose(found[:, 1], expit(ROWS @ WEIGHTS[:, 0]), atol=1e-5)
    with pytest.raises(InputError, match="--gives"):
        attach_onnx(TWO, content)


def test_local_functions_are_taken_in():
    function = '<domain: "mine", opset_import: ["": 17]> Project(a, b) => (c) { c = MatMul(a, b) }'
    content = graph(f"(float[1,4] x) => (float[1,3] y) {W} {{ y = mine.Project(x, w) }}", functions=function)
    found = probabilities(attach_onnx(THREE, content, columns=["c", " A", "b"]))
    np.testing.assert_allclose(found, softmax(ROWS @ WEIGHTS, 1)[:, [1, 2, 0]], atol=1e-5)


@pytest.mark.parametrize("zipmap", [True, False])
@pytest.mark.parametrize("estimator", [LogisticRegression(), RandomForestClassifier(5, random_state=0)])
def test_sorted_class_names_do_not_swap_rest_and_imagery(estimator, zipmap):
    estimator.fit(ROWS, np.where(ROWS[:, 0] > 0, "rest", "imagery"))
    content = convert(estimator, ROWS.astype(np.float32), options={"zipmap": zipmap}).SerializeToString()
    found = probabilities(attach_onnx(TWO, content))
    np.testing.assert_allclose(found, estimator.predict_proba(ROWS)[:, ::-1], atol=1e-5)
    with pytest.raises(InputError, match=r"imagery, rest.*--columns"):
        attach_onnx(replace(TWO, classes=("left", "right")), content)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(float[N,5] x) => (float[N,5] y) { y = Abs(x) }", r"\[1, 5\], and the model has 4 features"),
        ("(float[N,4] x) => (float[N,4] y) { y = Abs(x) }", "gives 4 numbers, and the model has 3 classes"),
        ("(int64[N,4] x) => (float[N,4] y) { y = Cast<to=1>(x) }", "one input, of floats"),
        ("(float[1,4] x, float[4,3] w) => (float[1,3] y) { y = MatMul(x, w) }", "one input"),
        ("(float[N,4] x) => (int64[N,1] y) { y = ArgMax<axis=1>(x) }", "0 outputs of floats"),
        ("(float[N,4] x) => (float[N,4] y, float[N,4] z) { y = Abs(x) z = Neg(x) }", "2 outputs"),
        ("(float[N,4] x) => (float[N,3] y) { y = mine.Secret(x) }", "custom operator mine.Secret"),
        ("(float[N,4] x) => (float[N,3] y) { y = Loop(x) }", "never end"),
        ("(float[N,4] x) => (float[N,3] y) { y = Nonsense(x) }", "cannot run"),
    ],
)
def test_an_unfit_graph_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        attach_onnx(THREE, graph(text))


@pytest.mark.parametrize("where", ["initializer", "attribute"])
def test_weights_in_another_file_are_refused_in_a_graph_and_in_a_model(tmp_path, monkeypatch, where):
    monkeypatch.chdir(tmp_path)
    good = graph(f"(float[1,4] x) => (float[1,3] y) {W} {{ y = MatMul(x, w) }}")
    proto, tensor = onnx.load_from_string(good), onnx.numpy_helper.from_array(WEIGHTS.astype(np.float32), "w")
    (tmp_path / "weights.bin").write_bytes(tensor.raw_data)
    set_external_data(tensor, "weights.bin")
    tensor.ClearField("raw_data")
    del proto.graph.initializer[:]
    if where == "initializer":
        proto.graph.initializer.append(tensor)
    else:
        proto.graph.node.insert(0, onnx.helper.make_node("Constant", [], ["w"], value=tensor))
    with pytest.raises(InputError, match="other files"):
        attach_onnx(THREE, proto.SerializeToString())
    model = attach_onnx(THREE, good)
    with pytest.raises(InputError, match="other files"):
        open_decoder(replace(model, classifier=replace(model.classifier, graph=proto.SerializeToString())))


@given(st.integers(0, 10_000), st.integers(1, 255), st.booleans())
def test_a_damaged_graph_in_a_model_runs_or_is_refused(at, flip, cut):
    model = attach_onnx(THREE, graph(f"(float[1,4] x) => (float[1,3] y) {W} {{ y = MatMul(x, w) }}"))
    content = bytearray(model.classifier.graph)
    content[at % len(content)] ^= flip
    damaged = bytes(content[: at % len(content)] if cut else content)
    try:
        decoder = open_decoder(replace(model, classifier=replace(model.classifier, graph=damaged)))
    except InputError as error:
        assert "\n" not in str(error)
    else:
        np.testing.assert_allclose(decoder.process(np.resize(ROWS, (400, 1))).probabilities.sum(axis=1), 1)


def test_a_hop_without_finite_scores_is_a_tie():
    content = graph(f"(float[1,4] x) => (float[1,3] y) {W} {{ r = Sqrt(x) y = MatMul(r, w) }}")
    loud_then_quiet = np.resize(ROWS, (800, 1)) * np.repeat([10, 0.01], 400)[:, None]
    hops = open_decoder(attach_onnx(THREE, content)).process(loud_then_quiet)
    assert np.isfinite(hops.scores).all() and hops.scores[0].any()
    np.testing.assert_allclose(hops.probabilities[-1], 1 / 3)


def test_a_graph_that_fails_while_running_is_one_message():
    text = "(float[1,4] x) => (float[3] y) <float[4,3] w = {1,0,2,0,1,1,3,1,0,0,2,2}>"
    content = graph(text + "{ m = ReduceMax<keepdims=0>(x) i = Cast<to=7>(m) y = Gather(w, i) }")
    with pytest.raises(RunError, match="The ONNX graph failed"):
        open_decoder(attach_onnx(THREE, content)).process(1000 * np.resize(ROWS, (400, 1)))


def test_a_session_has_one_thread():
    options = open_session(to_onnx(THREE)).get_session_options()
    assert (options.intra_op_num_threads, options.inter_op_num_threads) == (1, 1)


def test_an_own_classifier_is_saved_and_runs_behind_the_drift(fitted, person, tmp_path):
    model = fitted()
    table = feature_table(model, person[:1])
    own = LogisticRegression().fit(table.features, table.labels)
    save_model(
        attach_onnx(model, convert(own, table.features[:1]).SerializeToString()), tmp_path / "own.json"
    )
    attached = load_model(tmp_path / "own.json")
    twin = replace(
        model, classifier=Linear(((0.0,) * 6, tuple(own.coef_[0].tolist())), (0.0, own.intercept_.item()))
    )
    expected = Pipeline(twin).play(person[1])
    np.testing.assert_allclose(
        open_decoder(attached).play(person[1]).probabilities, expected.probabilities, atol=1e-5
    )
    np.testing.assert_allclose(
        play_export(to_onnx(attached), expected.features)[1], expected.probabilities, atol=1e-5
    )
    with pytest.raises(InputError, match="onnx engine"):
        open_decoder(attached, "float")
    with pytest.raises(InputError, match="not for 5 features"):
        open_decoder(replace(attached, features=attached.features[:5]))
