import numpy as np
import pytest
from scipy.signal import welch

from firmware_bridge.emulation.person import SimulatedPerson


def spectrum(task, electrode):
    person = SimulatedPerson()
    person.task = task
    return welch(
        person.samples(100_000)[:, person.channels.index(electrode)], 250, nperseg=250, detrend="linear"
    )[1]


def test_imagery_lowers_mu_at_the_planted_electrodes_only():
    assert spectrum("imagery", "C3")[11] < 0.5 * spectrum(None, "C3")[11]
    np.testing.assert_allclose(spectrum("imagery", "C4"), spectrum(None, "C4"))


def test_the_background_falls_as_one_over_f_under_a_hum():
    power, hz = spectrum(None, "C4"), np.arange(8, 45)
    assert np.polyfit(np.log(hz), np.log(power[hz]), 1)[0] == pytest.approx(-1.2, abs=0.35)
    assert power[50] > 30 * power[45]


def test_chunking_does_not_change_the_signal():
    person = SimulatedPerson(seed=3)
    parts = [person.samples(n) for n in (1, 0, 16, 983)]
    np.testing.assert_allclose(np.concatenate(parts), SimulatedPerson(seed=3).samples(1000), atol=1e-8)
