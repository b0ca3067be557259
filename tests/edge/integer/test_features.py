"""Each integer family against its floating-point form, on the same integer windows."""

import pkgutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.features import find_family, measure, output_names
from edge.features.family import Request
from edge.integer.arithmetic import LIMIT
from edge.integer.conversion import FAMILIES
from edge.integer.parts import joined

RATE, STEP = 250.0, 1e-4
CASES = [(kind, {}) for kind in FAMILIES] + [
    ("time_domain", {"renyi_order": a}) for a in (0.1, 1.0, 1.5, 10.0)
]
each_family = pytest.mark.parametrize(("kind", "settings"), CASES)


def both_ways(kind, settings, window):
    """The integer outputs, and the float ones in the same steps, saturated."""
    wanted = tuple(range(len(output_names(kind, **settings))))
    request = Request(find_family(kind).settle(settings), RATE, len(window), wanted)
    form = pkgutil.resolve_name(FAMILIES[kind])(request, STEP)
    work = np.full(form.n_work, 12345)
    form.kernel(window.astype(np.int64), np.array(joined(form.arguments)), work)
    return work, np.clip(measure(kind, window * STEP, RATE, **settings) / form.steps, -LIMIT, LIMIT)


@each_family
@given(seed=st.integers(0, 999), n=st.integers(20, 600), bits=st.integers(17, 26), offset=st.floats(-1, 1))
def test_equals_floating_point(kind, settings, seed, n, bits, offset):
    white = np.random.default_rng(seed).normal(size=n + 1)
    window = np.rint((white[1:] + white[:-1] / 2 + offset) * 2**bits)
    ours, expected = both_ways(kind, settings, window)
    np.testing.assert_allclose(ours, expected, rtol=1e-3, atol=500)  # 500 in Q20 is 0.0005


@each_family
@pytest.mark.parametrize("n", [2, 3, 4, 100])
@pytest.mark.parametrize("level", [0, -LIMIT])
def test_flat_and_short_windows(kind, settings, n, level):
    ours, expected = both_ways(kind, settings, np.full(n, level))
    if kind == "spectrum" and level:  # both hold only rounding error, far below the level's own 23
        assert ours.max() < 10 * 2**20
    else:
        np.testing.assert_allclose(ours, expected, atol=20)


@pytest.mark.parametrize("kind", ["log_power", "higuchi", "statistics"])
@pytest.mark.parametrize("n", [64, 100_000])
def test_the_largest_signal_does_not_wrap(kind, n):
    window = np.random.default_rng(0).permutation(np.repeat([-LIMIT, LIMIT], n // 2))
    np.testing.assert_allclose(*both_ways(kind, {}, window), rtol=1e-4, atol=100)


def test_activity_and_waveform_length_saturate():
    ours, expected = both_ways("time_domain", {}, np.tile([-LIMIT, LIMIT], 50))
    assert ours[[0, 2, 5, 6]].tolist() == expected[[0, 2, 5, 6]].round().tolist() == [LIMIT] * 4
