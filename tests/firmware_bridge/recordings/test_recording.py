import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Marker, Recording
from firmware_bridge.recordings.resample import resample

RATES_HZ = st.sampled_from([125, 160, 200, 232.7, 250, 256, 512, 1000])


def sine(frequency_hz, rate_hz, n_samples):
    return np.sin(2 * np.pi * frequency_hz * np.arange(n_samples)[:, None] / rate_hz + 1)


@given(old_hz=RATES_HZ, new_hz=RATES_HZ, frequency_hz=st.floats(1, 45))
def test_a_resampled_sine_is_that_sine_at_the_new_rate_on_any_offset(old_hz, new_hz, frequency_hz):
    n_out = round(2 * new_hz)
    out = resample(1e5 + sine(frequency_hz, old_hz, round(2 * old_hz)), new_hz / old_hz, n_out)
    inner = slice(n_out // 8, -n_out // 8)
    np.testing.assert_allclose(out[inner] - 1e5, sine(frequency_hz, new_hz, n_out)[inner], atol=2e-3)


def test_what_the_new_rate_cannot_hold_does_not_fold_into_the_mu_band():
    assert np.abs(resample(sine(115, 500, 2000), 125 / 500, 500)[50:-50]).max() < 1e-3


def test_resampling_moves_markers_and_keeps_segments_apart():
    levels = np.repeat([[0.0], [1000.0]], 160, axis=0)
    recording = Recording(levels, 160, ("C3",), (Marker(80, 160, "a"),), breaks=(160,)).resampled(250)
    assert (recording.markers, recording.segments()) == ((Marker(125, 250, "a"),), [(0, 250), (250, 500)])
    np.testing.assert_allclose(recording.samples[:, 0], np.repeat([0, 1000], 250), atol=1e-9)
    assert recording.duration_s == 2


def test_a_segment_shorter_than_one_new_sample_vanishes():
    recording = Recording(np.ones((1001, 1)), 1000, ("C3",), breaks=(1, 1000)).resampled(125)
    assert (len(recording.samples), recording.breaks) == (125, ())


def test_pick_matches_any_spelling_and_names_what_is_missing():
    recording = Recording(np.array([[1.0, 2, 3]]), 250, ("C3", "T7", "C4"), name="a.edf")
    picked = recording.pick(["c4", "EEG T3-Ref"])
    assert (picked.channels, picked.samples.tolist()) == (("C4", "T7"), [[3, 2]])
    with pytest.raises(InputError, match=r"a\.edf has no electrode Cz \(it has: C3, T7, C4\)"):
        recording.pick(["Cz"])
