"""The fractal dimensions on signals whose dimension is known, and beside reference code."""

import antropy
import numpy as np
import pytest
from scipy.integrate import odeint

from edge.features.correlation import correlation_dimension
from edge.features.higuchi import higuchi_dimension
from tools.benchmarks.feature_peers import scipy_correlation_dimension

WALK = np.random.default_rng(0).normal(size=1500).cumsum()


def fractional_brownian_motion(hurst, n_paths, n=2048):
    """Exact paths, by embedding the increments' covariance in a circulant matrix."""
    lag = np.arange(n + 1.0)
    covariance = (abs(lag - 1) ** (2 * hurst) - 2 * lag ** (2 * hurst) + (lag + 1) ** (2 * hurst)) / 2
    gains = np.sqrt(np.fft.rfft(np.append(covariance, covariance[-2:0:-1])).real)
    white = np.random.default_rng(1).normal(size=(n_paths, 2 * n))
    return np.fft.irfft(np.fft.rfft(white) * gains)[:, :n].cumsum(axis=1)


def henon(n):
    x = [0.1, 0.1]
    for _ in range(n + 100):
        x.append(1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2])
    return np.array(x[-n:])


def lorenz(n, rate_hz):
    def flow(p, _):
        return 10 * (p[1] - p[0]), p[0] * (28 - p[2]) - p[1], p[0] * p[1] - 8 / 3 * p[2]

    return odeint(flow, (1, 1, 20), np.arange(n + 200) / rate_hz)[200:, 0]


@pytest.mark.parametrize("hurst", [0.2, 0.5, 0.8])
def test_higuchi_of_fractional_brownian_motion_is_two_less_hurst(hurst):
    found = higuchi_dimension(fractional_brownian_motion(hurst, 30), rate_hz=100, kmax_s=0.2)
    assert found.mean() == pytest.approx(2 - hurst, abs=0.02)


def test_higuchi_of_a_line_and_of_white_noise():
    assert higuchi_dimension(np.arange(333), 250) == pytest.approx(1, abs=1e-6)
    assert higuchi_dimension(np.diff(WALK), 250) == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize(("n", "kmax"), [(1500, 100), (1500, 700), (257, 2), (320, 32), (101, 50), (9, 4)])
def test_higuchi_is_antropys(n, kmax):
    assert higuchi_dimension(WALK[:n], 500, kmax / 500) == pytest.approx(antropy.higuchi_fd(WALK[:n], kmax))


def test_higuchi_stops_at_half_the_window():
    assert higuchi_dimension(WALK[:41], 500, 0.2) == pytest.approx(antropy.higuchi_fd(WALK[:41], 20))


@pytest.mark.parametrize("embedding", [2, 3, 4])
def test_correlation_dimension_of_the_henon_map(embedding):
    found = correlation_dimension(henon(4000), 1, delay_s=1, max_embedding=embedding)
    assert found == pytest.approx(1.22, abs=0.06)


@pytest.mark.parametrize("embedding", [5, 7])
def test_correlation_dimension_of_the_lorenz_attractor(embedding):
    found = correlation_dimension(lorenz(5000, 20), 20, delay_s=0.15, max_embedding=embedding, theiler_s=1)
    assert found == pytest.approx(2.05, abs=0.15)


def test_correlation_dimension_of_a_cycle_and_of_noise():
    assert correlation_dimension(np.sin(np.arange(1500)), 10) == pytest.approx(1, abs=0.05)
    assert correlation_dimension(np.diff(WALK), 10, max_embedding=3) == pytest.approx(3, abs=0.2)


@pytest.mark.parametrize(
    ("n", "delay", "embedding", "tolerance"),
    [(600, 20, 20, 0), (333, 1, 9, 0.001), (500, 7, 12, 0.05), (40, 2, 3, 0)],
)
def test_correlation_dimension_is_that_from_pdist(n, delay, embedding, tolerance):
    found = correlation_dimension(
        WALK[:n], 100, delay_s=delay / 100, max_embedding=embedding, tolerance=tolerance
    )
    assert found == pytest.approx(
        scipy_correlation_dimension(WALK[:n], delay, embedding, tolerance), rel=1e-6
    )


def test_a_vector_spans_at_most_two_thirds_of_the_window():
    assert correlation_dimension(WALK[:300], 500) == pytest.approx(
        scipy_correlation_dimension(WALK[:300], 50, 5)
    )


def test_leaving_out_neighbours_in_time_removes_their_bias():
    smooth = np.convolve(np.diff(WALK), np.hanning(60), "valid")
    plain, spaced = (correlation_dimension(smooth, 500, max_embedding=8, theiler_s=s) for s in (0, 0.1))
    assert plain < spaced - 1
