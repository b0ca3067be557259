import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from scipy.signal import lfilter, sosfilt
from scipy.special import softmax

from edge.classifiers.linear import Linear
from edge.model import Feature, Model, Signal
from edge.pipeline import Pipeline
from firmware_bridge.errors import InputError
from firmware_bridge.recordings import read_recording
from trainer.data.filters import band_sos, filter_recording
from trainer.training import train

RATE = 250.0
MODEL = Model(
    electrodes=("C3", "Cz", "C4"),
    rate_hz=RATE,
    classes=("a", "b", "c"),
    hop=16,
    signals=(
        Signal((1.0, -0.5, 0.0), (8.0, 14.0), band_sos((8.0, 14.0), RATE)),
        Signal((0.0, 0.0, 1.0), None, ()),
        Signal((0.2, 0.3, -1.0), (14.0, 30.0), band_sos((14.0, 30.0), RATE, 2)),
    ),
    features=(
        Feature("log_power", 2, 2.0),
        Feature("log_power", 0, 0.5, lag_s=0.2),
        Feature("log_power", 1, 1.0),
    ),
    classifier=Linear(((1.0, 0.0, -1.0), (0.5, 2.0, 0.0), (0.0, 1.0, 1.0)), (3.0, -2.0, -4.0)),
)
NOISE = np.random.default_rng(0).normal(scale=20, size=(1500, 3))


def scipy_features(samples, clocks):
    levelled = lfilter([1, -1], [1, -np.exp(-2 * np.pi * 0.5 / RATE)], samples - samples[0], axis=0)
    columns = []
    for feature in MODEL.features:
        signal = MODEL.signals[feature.signal]
        mixed = levelled @ signal.weights
        filtered = sosfilt(signal.sos, mixed) if signal.sos else mixed
        ends, n = clocks - round(feature.lag_s * RATE), round(feature.window_s * RATE)
        columns.append([np.log(np.mean(filtered[end - n : end] ** 2)) for end in ends])
    return np.array(columns).T


def test_equals_one_scipy_pass():
    hops = Pipeline(MODEL).process(NOISE)
    assert hops.clock.tolist() == list(range(608, 1501, 16))  # 0.4 s to settle and a 2 s window
    features = scipy_features(NOISE, hops.clock)
    np.testing.assert_allclose(hops.features, features, rtol=1e-9)
    scores = features @ np.transpose(MODEL.classifier.weights) + MODEL.classifier.bias
    np.testing.assert_allclose(hops.probabilities, softmax(scores, axis=1), rtol=1e-7)


def test_a_sine_has_half_its_squared_amplitude():
    samples = np.zeros((2500, 3))
    samples[:, 2] = 10 * np.sin(2 * np.pi * 20 * np.arange(2500) / RATE)
    assert np.exp(Pipeline(MODEL).process(samples).features[-1, 0]) == pytest.approx(50, rel=0.02)


@given(st.lists(st.integers(0, 3000), max_size=60))
def test_any_chunking_gives_the_same_bits(simulated_model, simulated_runs, cuts):
    samples = simulated_runs[3].pick(simulated_model.electrodes).samples[:3000]
    whole, pipeline = Pipeline(simulated_model).process(samples), Pipeline(simulated_model)
    parts = [pipeline.process(chunk) for chunk in np.split(samples, sorted(cuts))]
    for expected, *pieces in zip(whole, *parts, strict=True):
        np.testing.assert_array_equal(np.concatenate(pieces), expected)


def test_the_trainers_batch_filter_equals_the_stream(simulated_model, simulated_runs):
    recording = simulated_runs[3].pick(simulated_model.electrodes)
    hops = Pipeline(simulated_model).play(recording)
    for i, feature in enumerate(simulated_model.features):
        signal, n = simulated_model.signals[feature.signal], simulated_model.samples(feature.window_s)
        batch = np.array(signal.weights) @ filter_recording(recording, signal.sos)
        expected = [np.log(np.mean(batch[end - n : end] ** 2)) for end in hops.clock]
        np.testing.assert_allclose(hops.features[:, i], expected, atol=1e-7)


@pytest.fixture(scope="module")
def real(shared_data):
    runs = [read_recording(shared_data / f"eegmmidb/S007R{run}.edf") for run in ("04", "08", "12")]
    model = train(runs[:2], "rest=T0,imagery=T1+T2", rate_hz=RATE, validate=False)
    return model, runs[2].pick(model.electrodes).resampled(RATE).samples


def test_100_mV_offsets_change_nothing(real):
    model, samples = real
    offsets = np.resize([1e5, -1e5, 3e4], samples.shape[1])
    plain, shifted = (Pipeline(model).process(x).probabilities for x in (samples, samples + offsets))
    np.testing.assert_allclose(shifted, plain, atol=1e-7)


@pytest.mark.parametrize("mains_hz", [49.8, 50, 60, 60.2])
def test_half_a_millivolt_of_hum_changes_no_clear_decision(real, mains_hz):
    model, samples = real
    phases = np.arange(samples.shape[1])
    hum = 500 * np.sin(2 * np.pi * mains_hz * np.arange(len(samples))[:, None] / RATE + phases)
    plain, hummed = (Pipeline(model).process(x).probabilities for x in (samples, samples + hum))
    assert np.mean(plain.argmax(axis=1) == hummed.argmax(axis=1)) > 0.998
    np.testing.assert_allclose(hummed, plain, atol=0.01)


def test_a_restart_forgets_the_signal_and_keeps_the_clock():
    pipeline = Pipeline(MODEL)
    pipeline.process(1000 * NOISE[:700])
    pipeline.restart(skipped=100)
    hops, fresh = pipeline.process(NOISE), Pipeline(MODEL).process(NOISE)
    np.testing.assert_array_equal(hops.clock, fresh.clock + 800)
    np.testing.assert_array_equal(hops.features, fresh.features)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_sample_that_is_not_finite_is_a_break(bad):
    before = NOISE[:800].copy()
    before[-1, 1] = bad
    hops = Pipeline(MODEL).process(np.concatenate([before, NOISE]))
    np.testing.assert_array_equal(hops.features[hops.clock >= 800], Pipeline(MODEL).process(NOISE).features)


def test_flat_and_absurd_input_never_give_nan():
    pipeline = Pipeline(MODEL)
    assert np.isfinite(pipeline.process(np.zeros((1000, 3))).probabilities).all()
    assert np.isfinite(pipeline.process(1e200 * NOISE).probabilities).all()
    assert len(pipeline.process(np.tile(NOISE, (2, 1))).clock) > 0


def test_passing_over_samples_leaves_later_decisions_as_they_were():
    pipeline = Pipeline(MODEL)
    pipeline.pass_over(NOISE[:1000])
    whole = Pipeline(MODEL).process(NOISE)
    np.testing.assert_array_equal(pipeline.process(NOISE[1000:]).scores, whole.scores[whole.clock > 1000])


def test_a_signal_that_no_feature_reads_is_not_computed():
    fewer = replace(MODEL, features=MODEL.features[:1] * 3)
    assert Pipeline(fewer)._memory.size < Pipeline(MODEL)._memory.size / 2
    expected = Pipeline(MODEL).process(NOISE).features[:, 0]
    np.testing.assert_array_equal(Pipeline(fewer).process(NOISE).features[:, 2], expected)


@pytest.mark.parametrize("call", ["step", "process"])
def test_the_wrong_number_of_columns_is_refused(call):
    with pytest.raises(InputError, match="C3, Cz, C4"):
        getattr(Pipeline(MODEL), call)(np.zeros((16, 4)))
