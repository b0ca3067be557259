import re

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from edge.classifiers.linear import Linear
from edge.integer import IntegerPipeline
from edge.integer.arithmetic import LIMIT, Q20, Q30
from edge.integer.conversion import CLASSIFIERS, FAMILIES, classifier_kind
from edge.model import Feature, Signal, save_model
from edge.pipeline import Pipeline
from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Recording
from tools.sample_models import CYTON_UV, SAMPLE_MODELS, hostile_counts, noise
from tools.targets.c_harness import labels_of
from trainer.data.filters import band_sos

MODELS = {name: make() for name, make in SAMPLE_MODELS.items()}
DEFAULT = MODELS["default"]
HOSTILE = hostile_counts()
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def assert_same(first, second):
    for ours, theirs in zip(first, second, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def assert_close_to_float(model, samples, **options):
    integer, floating = IntegerPipeline(model, **options).process(samples), Pipeline(model).process(samples)
    assert integer.clock.tolist() == floating.clock.tolist() != []
    np.testing.assert_allclose(integer.features, floating.features, atol=2e-3)
    np.testing.assert_allclose(integer.probabilities, floating.probabilities, atol=2e-3)


def test_the_sample_models_hold_every_part():
    assert {feature.kind for model in MODELS.values() for feature in model.features} == set(FAMILIES)
    assert {classifier_kind(model) for model in MODELS.values()} == set(CLASSIFIERS)


def machine_code_of(kernel, example):
    """LLVM's code for a kernel and all that it calls. A kernel from the cache has none, so compile a copy."""
    copy = numba.njit(_nrt=False, error_model="numpy", no_cpython_wrapper=True)(kernel.py_func)
    copy.compile(example)
    return copy.inspect_llvm(example)


@each_model
def test_no_floating_point_from_counts_to_decision(model):
    pipeline = IntegerPipeline(model)
    pipeline.process_counts(HOSTILE["EEG"])
    code = machine_code_of(pipeline._from_counts, pipeline._from_counts.signatures[0])
    assert len(re.findall(r"= mul ", code)) > 20  # the callees are there
    assert not re.findall(r"\b(?:half|float|double|fp128|x86_fp80)\b", code)
    outside = set(re.findall(r"^declare .*?@([\w.]+)", code, re.MULTILINE))
    assert not [
        name for name in outside if not re.match(r"llvm\.|_?Py|numba_(gil|unpickle|do_raise|runtime)", name)
    ]


def test_that_search_would_find_floating_point():
    assert "double" in machine_code_of(numba.njit(lambda n: int(n / 3)), (numba.int64,))


@each_model
def test_decides_as_floating_point_does(model):
    samples = noise(40_000, seed=5)
    integer, floating = IntegerPipeline(model).process(samples), Pipeline(model).process(samples)
    expected = labels_of(floating.probabilities)
    assert set(expected) >= set(range(len(model.classes)))
    assert np.mean(labels_of(integer.probabilities) == expected) >= 0.995
    assert (
        np.abs(integer.features - floating.features).mean(axis=0) < 2e-3 * floating.features.std(axis=0)
    ).all()


@pytest.mark.parametrize("swing", [None, (0.0, 0.01), (0.05, 0.4), (2.0, 3.0)])
def test_drift_is_followed_alike(swing):
    model = replace(DEFAULT, drift=replace(DEFAULT.drift, swing=swing))
    samples = noise(60_000) * np.geomspace(1, [3, 1, 0.5, 2, 1], 60_000)
    assert_close_to_float(model, samples)
    assert_close_to_float(model, samples[::-1] / 3)
    still = Pipeline(replace(DEFAULT, drift=None)).process(samples).probabilities
    assert np.abs(IntegerPipeline(model).process(samples).probabilities - still).max() > 0.5


@each_model
def test_samples_and_counts_give_the_same_integers(model):
    pipeline, counts = IntegerPipeline(model), HOSTILE["100 mV offsets"]
    clock, probabilities, scores, features = IntegerPipeline(model).process_counts(counts)
    assert features.dtype == scores.dtype == probabilities.dtype == np.int64
    expected = clock, probabilities / Q30, scores / Q20, features * pipeline.feature_steps
    assert_same(pipeline.process(counts * CYTON_UV), expected)
    np.testing.assert_array_equal(pipeline.to_counts(counts * CYTON_UV), counts)


@each_model
@given(cuts=st.lists(st.integers(0, 1000), max_size=30))
def test_any_chunking_gives_the_same_bits(model, cuts):
    counts, by_counts, by_samples = (
        HOSTILE["a step of 100 mV"],
        IntegerPipeline(model),
        IntegerPipeline(model),
    )
    chunks = np.split(counts, sorted(cuts))
    parts = [by_counts.process_counts(chunk) for chunk in chunks]
    assert_same(map(np.concatenate, zip(*parts, strict=True)), IntegerPipeline(model).process_counts(counts))
    parts = [by_samples.process(chunk * CYTON_UV) for chunk in chunks]
    assert_same(
        map(np.concatenate, zip(*parts, strict=True)), IntegerPipeline(model).process(counts * CYTON_UV)
    )


@given(st.lists(st.integers(-(2**31) + 2**16, 2**31 - 2**16), min_size=5, max_size=5))
def test_an_offset_of_any_size_changes_no_bit(offsets):
    counts = HOSTILE["EEG"]
    assert_same(
        *(IntegerPipeline(DEFAULT).process_counts(counts + shift) for shift in (0, np.array(offsets)))
    )


@pytest.mark.parametrize("name", ["one electrode railed", "all railed"])
def test_railed_input_decides_as_floating_point_does(name):
    assert_close_to_float(DEFAULT, HOSTILE[name] * CYTON_UV)


@given(st.integers(0, 4), st.integers(12, 30))
def test_a_louder_square_wave_never_has_less_power(electrode, period):
    wave = np.outer(np.where(np.arange(600) % period < period / 2, 1, -1), np.arange(5) == electrode)
    model = replace(DEFAULT, drift=None)
    powers = np.array(
        [IntegerPipeline(model).process_counts(wave << bits).features[-1] for bits in range(8, 31, 2)]
    )
    assert (np.diff(powers, axis=0) > -Q20 // 4).all()  # clipping shifts a little power between harmonics
    np.testing.assert_allclose(powers[5] - powers[4], np.log(16) * Q20, rtol=1e-3)
    np.testing.assert_allclose(powers[-1], powers[-2], atol=Q20 // 4)


@each_model
def test_recovers_from_any_input(model):
    model = replace(model, drift=None)
    eeg = IntegerPipeline(model).to_counts(noise(4000))
    for name, counts in HOSTILE.items():
        pipeline = IntegerPipeline(model)
        hops = pipeline.process_counts(counts[:992])
        assert np.abs(hops.features).max() <= LIMIT and hops.probabilities.min() >= 0, name
        np.testing.assert_allclose(hops.probabilities.sum(axis=1), Q30, atol=3)
        after, clean = pipeline.process_counts(eeg), IntegerPipeline(model).process_counts(eeg)
        np.testing.assert_allclose(after.probabilities[-1] / Q30, clean.probabilities[-1] / Q30, atol=0.02)


def test_breaks_and_samples_that_are_not_finite():
    samples = noise(3000)
    samples[700, 1], samples[1500:1503, 0], samples[-1] = np.nan, np.inf, -np.inf
    assert_close_to_float(DEFAULT, samples)
    integer, floating = IntegerPipeline(DEFAULT), Pipeline(DEFAULT)
    recording = Recording(noise(3000), 250.0, DEFAULT.electrodes, breaks=(1001,))
    for pipeline in integer, floating:
        pipeline.restart(7)
    assert integer.play(recording).clock.tolist() == floating.play(recording).clock.tolist()
    assert integer.clock == 3007


@pytest.mark.parametrize(
    ("scale", "unit"), [(1e-6, "uV"), (0.1, "uV"), (1e7, "uV"), (0.3, "counts"), (1e3, "counts")]
)
def test_recordings_on_any_scale(scale, unit):
    weights = np.array(DEFAULT.classifier.weights)
    bias = tuple((DEFAULT.classifier.bias - weights.sum(axis=1) * np.log(scale**2)).tolist())
    classifier = replace(DEFAULT.classifier, bias=bias)
    model = replace(DEFAULT, unit=unit, amplitudes=(10 * scale,) * 5, drift=None, classifier=classifier)
    assert_close_to_float(model, noise(2000) * scale)


@pytest.mark.parametrize("rate_hz", [125.0, 512.0, 2000.0])
def test_a_narrow_band_at_other_rates(rate_hz):
    signals = tuple(replace(signal, sos=band_sos((7.0, 10.0), rate_hz)) for signal in DEFAULT.signals)
    model = replace(DEFAULT, rate_hz=rate_hz, signals=signals, drift=None)
    assert_close_to_float(model, noise(round(4 * rate_hz)) * np.sqrt(rate_hz / 250))


def test_the_resolution_is_the_headsets_unless_given():
    assert IntegerPipeline(DEFAULT).resolution == pytest.approx(0.02235, rel=1e-3)
    assert IntegerPipeline(replace(DEFAULT, headset="muse")).resolution == 2000 / 4096
    assert IntegerPipeline(replace(DEFAULT, unit="counts", headset="cyton")).resolution == 1
    counts = np.rint(noise(1000) / 0.5).astype(np.int16)
    features = IntegerPipeline(DEFAULT, resolution=0.5).process_counts(counts).features
    np.testing.assert_allclose(features / Q20, Pipeline(DEFAULT).process(counts * 0.5).features, atol=1e-3)


@pytest.mark.parametrize("resolution", [0.0, -1.0, 1e-9, 1e6, np.nan, np.inf])
def test_a_senseless_resolution_is_refused(resolution):
    with pytest.raises(InputError, match="does not fit this model"):
        IntegerPipeline(DEFAULT, resolution)


@pytest.mark.parametrize(
    ("counts", "words"),
    [(np.zeros((4, 5)), "integers"), (np.full((4, 5), 2**31), "32 bits"), (np.zeros((4, 3), int), "C3, Cz")],
)
def test_what_is_not_counts_is_refused(counts, words):
    with pytest.raises(InputError, match=words):
        IntegerPipeline(DEFAULT).process_counts(counts)


def test_the_fast_paths_check_their_width():
    with pytest.raises(InputError, match="shape"):
        IntegerPipeline(DEFAULT).step(np.zeros((4, 6)))
    with pytest.raises(InputError, match="shape"):
        IntegerPipeline(DEFAULT).step_counts(np.zeros((4, 6), dtype=np.int32))


def with_feature(feature):
    return replace(DEFAULT, features=(*DEFAULT.features[:3], feature), drift=None)


def with_section(section):
    return replace(DEFAULT, signals=(Signal((1.0,) * 5, None, (section,)), *DEFAULT.signals[1:]))


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (with_feature(Feature("correlation_dimension", 0, 1.0)), "the feature correlation_dimension"),
        (with_feature(Feature("wavelet_packet", 0, 1.0)), "the feature wavelet_packet"),
        (with_feature(Feature("time_domain", 0, 1.0, index=1, settings={"renyi_order": 1.001})), "Renyi"),
        (with_section((1.0, 0.0, 0.0, 1.0, 0.0, 1 - 1e-12)), "unstable"),
        (with_section((0.0, 0.0, 0.0, 1.0, 0.0, 0.0)), "passes nothing"),
        (replace(DEFAULT, classifier=Linear(((1e30,) * 4,) * 2, (0.0, 0.0))), "linear classifier"),
        (replace(DEFAULT, drift=replace(DEFAULT.drift, shift=(1e9,) * 4)), "drift"),
        (replace(DEFAULT, classifier=replace(MODELS["fuzzy rules"].classifier, floor=1e-40)), "S-dFasArt"),
    ],
)
def test_a_part_without_an_integer_form_is_named(model, words):
    with pytest.raises(InputError, match=f"no integer form: .*{words}"):
        IntegerPipeline(model)


@pytest.mark.parametrize("engine", [Pipeline, IntegerPipeline])
def test_very_many_large_features_are_refused(engine):
    features = tuple(
        Feature("spectrum", 0, 60.0, i / 10, settings={"step_hz": 0.01, "high_hz": 8.0}) for i in range(600)
    )
    classifier = Linear(((0.0,) * len(features),) * 2, (0.0, 0.0))
    with pytest.raises(InputError, match="too much memory"):
        engine(replace(DEFAULT, features=features, drift=None, classifier=classifier))


def test_run_on_the_command_line(muswitch, simulated_files):
    model, run = simulated_files
    arguments = "run", model, "--source", f"replay:{run}", "--fast", "--duration", 30, "--json"
    floating, integer = (
        np.array([[e["t"], *e["probabilities"].values()] for e in outcome.events if e["event"] == "decision"])
        for outcome in (muswitch(*arguments), muswitch(*arguments, "--fixed-point"))
    )
    assert 0 < np.abs(integer - floating).max() < 2e-3
    assert (integer[:, 1:] * Q30 % 1 == 0).all()


def test_evaluate_on_the_command_line(muswitch, simulated_files, simulated_model, tmp_path):
    model, run = simulated_files
    floating, integer = (
        muswitch("evaluate", model, run, "--json", *flag).json for flag in ([], ["--fixed-point"])
    )
    assert integer["predictions"] == floating["predictions"]

    features = tuple(replace(feature, kind="autoregressive") for feature in simulated_model.features)
    save_model(replace(simulated_model, features=features), tmp_path / "other.json")
    refused = muswitch("evaluate", tmp_path / "other.json", run, "--fixed-point")
    assert refused.code == 2 and "the feature autoregressive" in refused.err
