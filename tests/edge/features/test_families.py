"""What every family promises: the same result in a stream, at any scale, within its memory, and refusals."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from edge.classifiers.linear import Linear
from edge.features import FAMILIES, find_family, measure, output_names
from edge.features.family import Request
from edge.model import Feature, Model, Signal
from edge.pipeline import Pipeline
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.recording import Recording
from trainer.data.filters import band_sos, filter_recording

RATE_HZ = 250.0
NOISE = np.random.default_rng(0).normal(size=(4, 400)) + 0.2
every_kind = pytest.mark.parametrize("kind", FAMILIES)


def model_of(features):
    return Model(
        electrodes=("C3",),
        rate_hz=RATE_HZ,
        classes=("a", "b"),
        hop=16,
        signals=(Signal((1.0,), (8, 30), band_sos((8, 30), RATE_HZ)),),
        features=tuple(features),
        classifier=Linear(((0.0,) * len(features),) * 2, (0.0, 0.0)),
    )


def test_batch_equals_stream_for_every_family():
    features = [Feature(kind, 0, 1.2, 0.2, i) for kind in FAMILIES for i in range(len(output_names(kind)))]
    model = model_of(features)
    recording = Recording(20 * NOISE.reshape(-1, 1) + 5000, RATE_HZ, ("C3",))
    hops = Pipeline(model).play(recording)
    filtered = filter_recording(recording, model.signals[0].sos)[0]
    windows = [filtered[clock - 350 : clock - 50] for clock in hops.clock]
    assert len(windows) > 50
    for kind in FAMILIES:
        streamed = hops.features[:, [feature.kind == kind for feature in features]]
        tolerance = 1e-4 if kind == "autoregressive" else 1e-8  # a narrow band is ill-conditioned
        np.testing.assert_allclose(measure(kind, windows, RATE_HZ), streamed, rtol=1e-6, atol=tolerance)


@every_kind
def test_each_output_alone_equals_its_column(kind):
    whole = measure(kind, NOISE, RATE_HZ)
    for index in range(whole.shape[1]):
        np.testing.assert_array_equal(measure(kind, NOISE, RATE_HZ, wanted=[index])[:, 0], whole[:, index])


@every_kind
@pytest.mark.parametrize("scale", [1e-9, 1e-6, 1e12])
def test_outputs_follow_the_scale_of_the_signal(kind, scale):
    plain, doubled, scaled = (measure(kind, NOISE * factor, RATE_HZ) for factor in (1, 2, scale))
    if kind in ("log_power", "spectrum"):
        np.testing.assert_allclose(scaled, plain + 2 * np.log(scale), atol=1e-7)
    else:
        np.testing.assert_allclose(scaled, plain * scale ** np.log2(doubled / plain).round(), rtol=1e-6)


@pytest.mark.parametrize("level", [0, 1e-6, -0.1, 187_500.3])
def test_flat_windows_give_the_documented_values(level):
    def flat(kind):
        return measure(kind, np.full(300, level), RATE_HZ)

    size = abs(level)
    np.testing.assert_allclose(flat("statistics"), [size, size, 0, 0, 0, 0, 0])
    np.testing.assert_allclose(flat("time_domain"), [size, np.log(300), 0, 0, 0, 0, size])
    assert flat("higuchi") == 1
    assert not flat("correlation_dimension").any()
    assert not flat("autoregressive").any()
    assert not flat("wavelet_packet").reshape(16, 6)[:, [2, 4, 5]].any()


def run_between_guards(kind, window, request, filling):
    """A read past an array meets NaN, and a write past it is seen."""
    family = find_family(kind)
    arguments, n_work = family.prepare(request)
    contents = window, arguments, np.full(n_work, filling)
    padded = [np.pad(values, 64, constant_values=np.nan) for values in contents]
    family.kernel(*(values[64:-64] for values in padded))
    assert all(np.isnan(values[:64]).all() and np.isnan(values[-64:]).all() for values in padded)
    np.testing.assert_array_equal(padded[0][64:-64], window)
    np.testing.assert_array_equal(padded[1][64:-64], arguments)
    return padded[2][64:][list(request.wanted)]


SETTINGS = {
    "spectrum": {"step_hz": st.floats(0.1, 100), "low_hz": st.floats(0.1, 30)},
    "autoregressive": {"order": st.integers(1, 32)},
    "time_domain": {"renyi_order": st.floats(0.1, 10)},
    "wavelet_packet": {"levels": st.integers(1, 6)},
    "higuchi": {"kmax_s": st.floats(1e-6, 5)},
    "correlation_dimension": {
        "delay_s": st.floats(1e-6, 0.1),
        "max_embedding": st.integers(2, 40),
        "theiler_s": st.sampled_from([0, 0.02, 0.3, 100]),
    },
}
WINDOWS = arrays(float, st.integers(0, 300), elements=st.floats(-1e60, 1e60)) | st.builds(
    lambda n, exponent: NOISE.ravel()[:n] * 10.0**exponent, st.integers(0, 700), st.integers(-320, 59)
)


@every_kind
@given(window=WINDOWS, data=st.data())
def test_any_window_gives_finite_outputs_within_its_memory(kind, window, data):
    settings = find_family(kind).settle(data.draw(st.fixed_dictionaries(SETTINGS.get(kind, {}))))
    wanted = data.draw(st.lists(st.integers(0, len(output_names(kind, **settings)) - 1), min_size=1))
    request = Request(settings, RATE_HZ, len(window), tuple(wanted))
    outputs = run_between_guards(kind, window, request, np.nan)
    assert np.isfinite(outputs).all()
    np.testing.assert_array_equal(run_between_guards(kind, window, request, 7.0), outputs)


@every_kind
@pytest.mark.parametrize("n", [*range(20), 31, 32, 33])
def test_short_windows_are_safe(kind, n):
    request = Request(find_family(kind).defaults, RATE_HZ, n, tuple(range(len(output_names(kind)))))
    assert np.isfinite(run_between_guards(kind, NOISE[0, :n], request, np.nan)).all()


@every_kind
@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300])
def test_a_broken_sample_stays_within_memory(kind, bad):
    request = Request(find_family(kind).defaults, RATE_HZ, 401, tuple(range(len(output_names(kind)))))
    run_between_guards(kind, np.insert(NOISE[0], 100, bad), request, 0.0)
    with pytest.raises(InputError, match="NaN"):
        measure(kind, np.insert(NOISE[0], 100, bad), RATE_HZ)


@pytest.mark.parametrize("kind", SETTINGS)
@pytest.mark.parametrize("value", [-1, 1e9, np.nan, np.inf])
def test_absurd_settings_are_refused(kind, value):
    for name in find_family(kind).defaults:
        with pytest.raises(InputError, match=name):
            output_names(kind, **{name: value})
        with pytest.raises(InputError):
            Pipeline(model_of([Feature(kind, 0, 1.0, settings={name: value})]))


@pytest.mark.parametrize(
    ("kind", "n", "settings", "message"),
    [
        ("hurst", 100, {}, "unknown feature kind"),
        ("higuchi", 100, {"kmax": 5}, "known: kmax_s"),
        ("higuchi", 5000, {"kmax_s": 9}, "limit of 1024"),
        ("autoregressive", 100, {"order": 2.5}, "whole number"),
        ("spectrum", 100, {"high_hz": 130}, "rate above 260"),
        ("spectrum", 100, {"step_hz": 0.01}, "limit of 512"),
        ("spectrum", 5000, {"step_hz": 0.05}, "too many bins"),
        ("correlation_dimension", 9000, {}, "limit of 8192"),
        ("wavelet_packet", 200_000, {}, "limit"),
        ("statistics", 100, {"wanted": [7]}, "0 to 6"),
        ("statistics", 100, {"wanted": [-1]}, "0 to 6"),
    ],
)
def test_refusals_name_the_cause(kind, n, settings, message):
    with pytest.raises(InputError, match=message):
        measure(kind, np.zeros(n), RATE_HZ, **settings)


@pytest.mark.parametrize(("windows", "rate_hz"), [(3.0, 250), (["a"], 250), ([1j], 250), ([1.0], 0)])
def test_what_is_no_signal_is_refused(windows, rate_hz):
    with pytest.raises(InputError):
        measure("higuchi", windows, rate_hz)


def test_any_leading_shape_and_a_large_sliding_view():
    long = np.tile(NOISE.ravel(), 8).astype(np.float32)
    view = np.lib.stride_tricks.sliding_window_view(long, 400)[np.newaxis]
    found = measure("statistics", view, RATE_HZ)
    assert found.shape == (1, 12401, 7)
    np.testing.assert_allclose(found[0, ::97, 2], view[0, ::97].std(axis=1), rtol=1e-5)
    assert measure("statistics", np.empty((0, 3, 50)), RATE_HZ).shape == (0, 3, 7)


def test_importing_the_package_loads_no_family():
    code = "import sys, edge.features; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "edge.features" in loaded.split()
    assert not {target.split(":")[0] for target in FAMILIES.values()} & set(loaded.split())
