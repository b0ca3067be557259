import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from firmware_bridge.errors import InputError
from trainer.selection.areas import BANDS_HZ, AreaSelector, f_scores, window_grid
from trainer.selection.filter_bank import log_powers


@given(st.integers(0, 999), st.sampled_from([64.0, 250.0, 2000.0]), st.sampled_from([1, 34, 40]))
def test_powers_equal_scipy(seed, rate_hz, n_bands):
    random, bands_hz = np.random.default_rng(seed), (2 * BANDS_HZ)[:n_bands]
    signals, starts = random.normal(size=(2, 600)), random.integers(0, 300, 4)
    windows = np.column_stack([starts, starts + random.integers(100, 301, 4)])
    band = seed % n_bands
    filtered = sosfilt(butter(5, bands_hz[band], "bandpass", fs=rate_hz, output="sos"), signals)
    expected = np.log([np.mean(filtered[:, a:b] ** 2, axis=1) for a, b in windows]).T
    np.testing.assert_allclose(log_powers(signals, rate_hz, bands_hz, windows)[:, band], expected, atol=1e-7)


def test_the_grid_is_the_papers_and_is_clipped_to_the_trial():
    assert len(BANDS_HZ) * len(window_grid(50, 570, 100)) == 1224
    assert len(window_grid(50, 400, 100)) == 8 + 6 + 3
    assert window_grid(50, 150, 100).tolist() == [[50, 150]]


def test_f_score_by_hand():
    powers = np.array([[0.0, 0], [2, 0], [4, 1], [6, 1], [4, 3], [6, 3]])
    assert f_scores(powers, np.array([0, 0, 1, 1, 2, 2]))[0] == pytest.approx(
        (16 + 4) / (2 + 0 + 4 / 3 + 4 / 3)
    )


def planted(bursts):
    labels, t = np.arange(60) % len(bursts), np.arange(570) / 100
    epochs = np.random.default_rng(0).normal(size=(60, 2, 570))
    for label, (hz, start_s) in enumerate(bursts):
        epochs[labels == label] += np.sin(2 * np.pi * hz * t) * ((start_s < t) & (t < start_s + 1.6))
    return epochs + 30_000, labels


def test_finds_each_classes_burst_and_works_in_a_pipeline():
    bursts = (10, 0.6), (20, 3.0), (27, 2.0)
    epochs, labels = planted(bursts)
    for (hz, start_s), area in zip(bursts, AreaSelector(100).fit(epochs, labels).areas_, strict=True):
        assert area.band_hz[0] <= hz <= area.band_hz[1]
        assert area.start_s < start_s + 0.8 < area.stop_s
    pipeline = make_pipeline(AreaSelector(100), LinearDiscriminantAnalysis())
    assert cross_val_score(pipeline, epochs, labels, cv=2).min() > 0.95


def test_two_classes_share_one_area():
    assert AreaSelector(100).fit_transform(*planted([(10, 1), (0, 1)])).shape == (60, 2)


def test_short_epochs_and_low_rates_are_refused():
    epochs, labels = planted([(10, 3), (0, 3)])
    with pytest.raises(InputError, match="longer epochs"):
        AreaSelector(100).fit(epochs, labels).transform(epochs[..., :200])
    with pytest.raises(InputError, match="half of 50 Hz"):
        AreaSelector(50).fit(epochs, labels)
