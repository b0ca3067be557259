"""Each operation against Python's unbounded integers and its maths library."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.special import softmax

from edge.integer import arithmetic as ours
from edge.integer.arithmetic import LIMIT, Q20, Q30
from edge.integer.formats import exact_ln, exact_wave, follow_rate

BIG = 2**62 - 1
sizes = st.integers(0, 62).flatmap(lambda bits: st.integers(2**bits // 2, 2**bits - 1))
positives = sizes.map(lambda size: max(size, 1))
signed = st.builds(lambda size, sign: size * sign, sizes, st.sampled_from([-1, 1]))


@given(signed, st.integers(0, Q30))
@example(BIG, Q30)
@example(-BIG, Q30)
def test_share_is_the_rounded_product(value, fraction):
    assert ours.share(value, fraction) == (value * fraction + Q30 // 2) // Q30


@given(signed, positives)
def test_divided_is_the_nearest_quotient(value, divisor):
    assert abs(ours.divided(value, divisor) - Fraction(value, divisor)) <= 0.5


@given(signed, positives)
@example(-BIG, 1)
def test_ratio_saturates(value, divisor):
    assert abs(ours.ratio(value, divisor) - max(-LIMIT, min(Fraction(value * Q20, divisor), LIMIT))) <= 1.1


@given(sizes)
@example(BIG)
def test_root(value):
    assert ours.bit_length(value) == value.bit_length()
    assert ours.root(value) >> 10 == math.isqrt(value)
    assert ours.root(value) / 1024 == pytest.approx(
        math.sqrt(value), abs=1e-3 + 0.125 / max(math.isqrt(value), 1)
    )


@given(positives)
@example(BIG)
def test_ln_is_right_to_its_last_bit(value):
    assert abs(ours.ln(value) - math.log(value) * Q20) < 1


@given(st.integers(0, 25 * Q20) | sizes)
def test_exp_minus(value):
    assert ours.exp_minus(value) / Q30 == pytest.approx(math.exp(-value / Q20), abs=2e-8)


@given(st.lists(st.integers(-5 * Q20, 5 * Q20) | st.integers(-(2**61), 2**61), min_size=2, max_size=6))
@example([7, 8])
def test_softmax_keeps_the_order_of_scores_a_bit_apart(scores):
    probabilities = np.zeros(len(scores), dtype=np.int64)
    ours.softmax(np.array(scores), probabilities)
    expected = softmax([(score - max(scores)) / Q20 for score in scores])
    np.testing.assert_allclose(probabilities / Q30, expected, atol=1e-7)
    assert (probabilities == probabilities.max()).tolist() == [score == max(scores) for score in scores]


def test_the_exact_functions_are_the_usual_ones():
    turns = np.linspace(-3, 40, 1001)
    np.testing.assert_allclose(
        exact_wave(turns), [np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)], atol=1e-12
    )
    assert exact_ln(1e-30) == pytest.approx(-30 * math.log(10), rel=1e-15)
    assert follow_rate(math.log(2)) == Q30 // 2
