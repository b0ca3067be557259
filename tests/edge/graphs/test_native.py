"""Our classifiers as graphs, beside the native kernels."""

import json
import sys

import numpy as np
import onnxruntime
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from edge.classifiers.fuzzy import FuzzyRules, Rule
from edge.classifiers.neighbours import Neighbours
from edge.model import Feature, Model, Signal
from edge.pipeline import Hops, Pipeline, open_decoder
from firmware_bridge.errors import InputError
from trainer.classifiers.examples import run_classifier
from trainer.export.onnx import to_onnx

CLASSIFIERS = {
    "lda": ("lda", {}),
    "svm": ("svm", {}),
    "knn": ("knn", {}),
    "channel votes": ("knn", {"metric": "canberra", "n_channels": 3}),
    "rules": ("sdfasart", {}),
}


def play_export(content, features):
    """What a user would write, with nothing but the file and onnxruntime."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(content, options)
    variables = json.loads(session.get_modelmeta().custom_metadata_map["state"])
    state = {variable["input"]: np.array(variable["initial"]) for variable in variables}
    names, results = ["scores", "probabilities", *(variable["output"] for variable in variables)], []
    for row in features:
        scores, probabilities, *following = session.run(names, {"features": row[None], **state})
        state = dict(zip(state, following, strict=True))
        results.append([scores[0], probabilities[0]])
    return np.swapaxes(results, 0, 1)


def assert_same(found, expected):
    for name in Hops._fields:
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), atol=1e-9, err_msg=name)


@pytest.mark.parametrize("classes", ["rest=T0,imagery=T1+T2", "rest=T0,left=T1,right=T2"])
@pytest.mark.parametrize("which", CLASSIFIERS)
def test_an_export_equals_the_native_result_over_a_real_recording(fitted, person, which, classes):
    name, settings = CLASSIFIERS[which]
    model = fitted(name, classes, **settings)
    native = Pipeline(model).play(person[1])
    assert len(native.clock) > 1900 and len(set(native.scores.argmax(axis=1))) > 1
    scores, probabilities = play_export(to_onnx(model), native.features)
    np.testing.assert_allclose(scores, native.scores, rtol=0, atol=1e-9)
    np.testing.assert_allclose(probabilities, native.probabilities, rtol=0, atol=1e-9)


@pytest.mark.parametrize("swing", [None, (0.0, 0.4), (2.0, 6.0)])
def test_each_form_of_drift_is_followed(fitted, person, swing):
    model = fitted()
    model = replace(model, drift=replace(model.drift, swing=swing))
    assert_same(open_decoder(model, "onnx").play(person[1]), Pipeline(model).play(person[1]))


def test_the_metadata_names_everything(fitted):
    model = fitted("sdfasart")
    content = to_onnx(model)
    session = onnxruntime.InferenceSession(content)
    found = {key: json.loads(text) for key, text in session.get_modelmeta().custom_metadata_map.items()}
    assert (found["classes"], found["features"]) == (["rest", "imagery"], model.feature_names())
    assert (found["hop_s"], found["verdict"]) == (1 / 16, None)
    assert [value.name for value in session.get_inputs()] == [
        "features",
        *(v["input"] for v in found["state"]),
    ]
    assert [v["input"] for v in found["state"] if v["reset_at_break"]] == ["activations", "votes"]
    assert session.get_modelmeta().producer_name == "muswitch"
    assert to_onnx(model) == content


@pytest.mark.parametrize("brief", [False, True])
def test_the_engine_meets_breaks_as_the_native_one_does(fitted, person, brief):
    model = fitted("sdfasart")
    if brief:  # a break then costs no hop, so a gap in the clock would not show it
        model = replace(
            model, settle_s=0.0, features=tuple(replace(f, window_s=0.05) for f in model.features)
        )
    samples = person[1].pick(model.electrodes).samples[:6000].copy()
    samples[1500, 1], samples[3333, 0] = np.nan, np.inf
    results = []
    for engine, stride in ("float", 4000), ("onnx", 4000), ("onnx", 37):
        decoder = open_decoder(model, engine)
        parts = [decoder.process(samples[i : min(i + stride, 4000)]) for i in range(0, 4000, stride)]
        decoder.restart(skipped=13)
        decoder.pass_over(samples[4000:4500])
        parts.append(decoder.process(samples[4500:]))
        assert decoder.clock == 6013
        results.append(Hops(*map(np.concatenate, zip(*parts, strict=True))))
    assert results[0].scores.any()
    assert_same(results[1], results[0])
    assert_same(results[2], results[0])


def model_around(classifier):
    return Model(
        electrodes=("C3",),
        rate_hz=160.0,
        classes=("a", "b", "c"),
        hop=10,
        signals=(Signal((1.0,), None, ()),),
        features=(Feature("log_power", 0, 1.0),) * 4,
        classifier=classifier,
    )


def assert_graph_equals_kernel(classifier, random):
    rows = random.integers(-2, 3, (30, 4)).astype(float)  # small whole numbers, so that ties abound
    found, _ = play_export(to_onnx(model_around(classifier)), rows)
    np.testing.assert_allclose(found, run_classifier(classifier, rows, 3), rtol=0, atol=1e-12)


@given(
    st.integers(0, 999),
    st.sampled_from(["euclidean", "canberra"]),
    st.sampled_from([1, 2, 4]),
    st.integers(1, 9),
)
def test_neighbours_break_ties_alike(seed, metric, width, k):
    random = np.random.default_rng(seed)
    examples = tuple(map(tuple, (2.0 * random.integers(-1, 2, (9, width))).tolist()))

    weights = (
        (1.0, 2.0, 0.0, 0.5) if metric == "euclidean" else (0.0, 1.0, 0.0, 1.0)
    )  # sums in any order agree
    labels = (0, 1, 2, *random.integers(3, size=6).tolist())
    assert_graph_equals_kernel(Neighbours(metric, k, 2.5, weights[:width], labels, examples), random)


@given(st.integers(0, 999), st.sampled_from([0.0, 0.3]), st.sampled_from([1e-290, 0.01]), st.integers(1, 4))
def test_rules_break_ties_and_abstain_alike(seed, tau_s, floor, frames):
    random = np.random.default_rng(seed)

    def rule():
        centre = random.integers(2, size=4) * 1.0
        return Rule(int(random.integers(3)), *(tuple((centre + side).tolist()) for side in (-2, 0, 4)))

    voters = tuple(
        tuple(rule() for _ in range(size)) for size in random.integers(1, 6, random.integers(1, 4))
    )
    assert_graph_equals_kernel(FuzzyRules(tau_s, floor, frames, 3.0, voters), random)


@pytest.mark.parametrize("missing", ["onnx", "onnxruntime"])
def test_a_missing_library_gives_the_install_command(fitted, monkeypatch, missing):
    model = fitted()
    monkeypatch.setitem(sys.modules, missing, None)
    with pytest.raises(InputError, match=r'pip install "\.\[onnx\]"'):
        open_decoder(model, "onnx")


def test_run_gives_the_same_decisions_on_the_onnx_engine(muswitch, simulated_files):
    model, recording = simulated_files
    command = "run", model, "--source", f"replay:{recording}", "--fast", "--duration", 20, "--json"
    native, through_onnx = (
        [
            event["probabilities"]["rest"]
            for event in muswitch(*command, *flags).events
            if event["event"] == "decision"
        ]
        for flags in ((), ("--engine", "onnx"))
    )
    assert len(native) > 100
    np.testing.assert_allclose(through_onnx, native, atol=1e-6)
