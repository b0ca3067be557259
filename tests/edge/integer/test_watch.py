import numpy as np
import pytest

from edge.integer.formats import InputFormat
from edge.integer.watch import IntegerWatch
from edge.quality.watch import STATES, Watch
from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.sources.source import StreamInfo

INFO = StreamInfo("a Cyton", 250.0, ("C3", "C4"), full_scale=187_500.0)


def verdicts(watch, samples, size=16):
    picked = np.empty((size, 2))
    return [(watch.look(part, picked), *watch.states()) for part in np.split(samples, len(samples) // size)]


@pytest.mark.parametrize("expected", [(), (6.0, 6.0)])
def test_it_finds_what_floating_point_finds_even_as_the_offset_drifts_by_100_mv(expected):
    samples = SimulatedPerson(INFO.channels, {}).samples(24_000) + np.linspace(0, 100_000, 24_000)[:, None]
    samples[3000:3500, 0] = samples[3000, 0]
    samples[6000:6500, 1] += np.random.default_rng(0).normal(0, 300, 500)
    samples[9000, 0] = np.nan
    samples[12_000:15_000, 1] += 300 * np.sin(2 * np.pi * np.arange(3000) / 5)
    samples[23_000:, 0] = 187_500
    floating = Watch(INFO, [0, 1], expected)
    integer = IntegerWatch(INFO, [0, 1], expected, None, InputFormat(0.02235, 9))
    ours, reference = verdicts(integer, samples), verdicts(floating, samples)
    assert {state for _, *states in ours for state in states} == set(STATES)
    assert sum(a != b for a, b in zip(ours, reference, strict=True)) <= 3
    np.testing.assert_allclose(integer.amplitudes(), floating.amplitudes(), rtol=0.02)
