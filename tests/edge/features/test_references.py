"""Each family beside a reference library or a closed form."""

import antropy
import numpy as np
import pytest
from scipy import signal, stats

from edge.features.autoregressive import ar_coefficients
from edge.features.power import log_power
from edge.features.spectrum import log_spectrum
from edge.features.statistics import window_statistics
from edge.features.time_domain import time_domain_features
from edge.features.wavelet_packet import wavelet_packet_statistics
from tools.benchmarks.feature_peers import pywt_packet_statistics

NOISE = np.random.default_rng(0).gamma(2, size=(3, 1501)).cumsum(axis=1) % 17 - 5


def tone(hz, n=1000, rate_hz=250):
    return np.sin(2 * np.pi * hz * np.arange(n) / rate_hz + 0.3)


def test_power_of_a_tone_is_half_its_squared_amplitude():
    assert log_power(3 * tone(10)) == pytest.approx(np.log(4.5))


@pytest.mark.parametrize(("rate_hz", "n", "used"), [(512, 512, 512), (250, 250, 249), (160, 333, 320)])
def test_spectrum_is_welchs(rate_hz, n, used):
    frequencies_hz, density = log_spectrum(NOISE[:, :n], rate_hz)
    length = rate_hz // 2
    hz, expected = signal.welch(NOISE[:, n - used : n], rate_hz, "hann", length, length - length // 2)
    np.testing.assert_allclose(frequencies_hz, hz[4:16])
    np.testing.assert_allclose(density, np.log(expected[:, 4:16]), atol=1e-10)


def test_a_window_shorter_than_a_segment_gives_its_periodogram():
    _, expected = signal.periodogram(NOISE[0, :60], 250, "hann", nfft=125)
    np.testing.assert_allclose(log_spectrum(NOISE[0, :60], 250)[1], np.log(expected[4:16]), atol=1e-10)


@pytest.mark.parametrize("order", [1, 2, 7, 32])
def test_ar_is_least_squares(order):
    lagged = np.lib.stride_tricks.sliding_window_view(NOISE[0] - NOISE[0].mean(), order + 1)[:, ::-1]
    expected = np.linalg.lstsq(lagged[:, 1:], lagged[:, 0])[0]
    np.testing.assert_allclose(ar_coefficients(NOISE[0], order), expected, atol=1e-8)


def test_ar_recovers_a_process_and_survives_a_pure_tone():
    process = signal.lfilter([1], [1, -1.2, 0.7], np.random.default_rng(1).normal(size=50_000))
    np.testing.assert_allclose(ar_coefficients(process, 3), [1.2, -0.7, 0], atol=0.015)
    predicted = signal.lfilter([0, *ar_coefficients(tone(10), 6)], [1], tone(10))
    np.testing.assert_allclose(predicted[6:], tone(10)[6:], atol=1e-6)


def test_statistics_are_scipys():
    expected = {
        "mean absolute value": abs(NOISE).mean(axis=1),
        "RMS": np.sqrt((NOISE**2).mean(axis=1)),
        "standard deviation": NOISE.std(axis=1),
        "skewness": stats.skew(NOISE, axis=1),
        "kurtosis": stats.kurtosis(NOISE, axis=1, fisher=False),
        "variance to mean ratio": NOISE.var(axis=1) / NOISE.mean(axis=1),
        "coefficient of variation": stats.variation(NOISE, axis=1),
    }
    found = window_statistics(NOISE)
    assert list(found) == list(expected)
    np.testing.assert_allclose(list(found.values()), list(expected.values()), rtol=1e-9)


def test_ratios_to_the_mean_pass_smoothly_through_zero():
    means = np.array([-0.02, -0.01, -0.005, 0, 0.005, 0.01, 0.02])
    found = window_statistics(np.sqrt(2) * tone(10) + means[:, None])
    np.testing.assert_allclose(found["coefficient of variation"], [-50, -100, -50, 0, 50, 100, 50], atol=1e-8)


def test_time_domain_is_antropys_and_numpys():
    mobility, complexity = antropy.hjorth_params(NOISE, axis=1)
    expected = {
        "RMS": np.sqrt((NOISE**2).mean(axis=1)),
        "Hjorth activity": NOISE.var(axis=1),
        "Hjorth mobility": mobility,
        "Hjorth complexity": complexity,
        "waveform length": abs(np.diff(NOISE)).sum(axis=1),
        "mean absolute value": abs(NOISE).mean(axis=1),
    }
    found = time_domain_features(NOISE)
    np.testing.assert_allclose([found[name] for name in expected], list(expected.values()), rtol=1e-10)


@pytest.mark.parametrize(
    ("order", "expected"),
    [(1, np.log(500) + 2 * np.log(2) - 1), (2, np.log(1000 / 1.5)), (3, np.log(1e6 / 2.5) / 2)],
)
def test_renyi_entropy_of_a_tone(order, expected):
    assert time_domain_features(tone(10.25), order)["Renyi entropy"] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("order", [0.5, 1, 2, 10])
def test_renyi_entropy_counts_equal_spikes(order):
    assert time_domain_features([0, 3, 0, -3, 3, 0], order)["Renyi entropy"] == pytest.approx(np.log(3))


@pytest.mark.parametrize(("n", "levels"), [(1501, 4), (500, 4), (77, 6), (64, 1), (5, 4)])
def test_wavelet_packet_is_pywavelets(n, levels):
    found = np.column_stack(list(wavelet_packet_statistics(NOISE[0, :n], levels).values()))
    np.testing.assert_allclose(found, pywt_packet_statistics(NOISE[0, :n], levels), rtol=1e-8, atol=1e-10)


def test_wavelet_bands_rise_in_frequency():
    tones = [tone((band + 0.5) * 125 / 16) for band in range(16)]
    assert wavelet_packet_statistics(tones)["RMS"].argmax(axis=1).tolist() == list(range(16))
