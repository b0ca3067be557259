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


def added_by(task, sizes=(750,)):
    """What a task adds to 3 s of signal, by electrode. The seed has no ordinary blink in that time."""
    person = SimulatedPerson(("Fp1", "T7", "O1"), {}, seed=2)
    still = SimulatedPerson(person.channels, {}, seed=2).samples(750)
    parts = []
    for n in sizes:
        person.task = task
        parts.append(person.samples(n))
    return dict(zip(person.channels, (np.concatenate(parts) - still).T, strict=True))


@pytest.mark.parametrize("task", ["blink", "look"])
def test_the_eyes_hold_a_frontal_potential_once_for_under_a_second_or_so(task):
    added = added_by(task)
    assert 0.7 < np.sum(added["Fp1"] > added["Fp1"].max() / 2) / 250 < 1.1
    assert added["Fp1"].max() > 100 and not added["O1"].any()
    np.testing.assert_allclose(added_by(task, (1, 0, 149, 600))["Fp1"], added["Fp1"], atol=1e-8)


@pytest.mark.parametrize(("task", "near", "far"), [("jaw", "T7", "Fp1"), ("brow", "Fp1", "T7")])
def test_muscle_is_fast_and_strongest_nearby(task, near, far):
    added = added_by(task)
    power = welch(added[near], 250, nperseg=250)[1]
    assert power[30:].sum() > 10 * power[8:30].sum()
    assert added[near].std() > 2 * added[far].std()
