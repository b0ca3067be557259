from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, resample, sosfiltfilt

from firmware_bridge.recordings import Marker, Recording
from trainer.data.duplicates import fingerprint, is_among
from trainer.data.preparation import prepare_trials
from trainer.evaluation import evaluate


def resampled(run):
    markers = tuple(Marker(round(0.8 * m.sample), round(0.8 * m.length), m.name) for m in run.markers)
    samples = resample(run.samples - run.samples.mean(axis=0), round(0.8 * len(run.samples)))
    return replace(run, samples=samples, rate_hz=0.8 * run.rate_hz, markers=markers)


def filtered(run):
    sos = butter(4, (7, 25), "bandpass", fs=run.rate_hz, output="sos")
    return replace(run, samples=sosfiltfilt(sos, run.samples, axis=0))


def coarsely_rounded(run):
    return replace(run, samples=np.round(run.samples / 3))


def sine_run(seed, n_channels, trial_s):
    """A strong rhythm that is in step in every trial, over a little noise."""
    length = round(250 * trial_s)
    noise = np.random.default_rng(seed).normal(scale=0.5, size=(41 * length, n_channels))
    samples = noise + 20 * np.sin(2 * np.pi * 10 * np.arange(len(noise)) / 250)[:, None]
    markers = tuple(Marker(k * length, length, "ab"[k % 2]) for k in range(1, 41))
    return Recording(samples, 250, ("C3", "Cz", "C4")[:n_channels], markers)


@pytest.mark.parametrize("convert", [resampled, filtered, coarsely_rounded])
def test_a_converted_copy_is_recognised(convert, simulated_model, simulated_runs):
    run = simulated_runs[0]
    trials, cautions = prepare_trials([run, convert(run)])
    assert len(trials) == 24 and [caution.code for caution in cautions] == ["duplicates"]
    assert "trained_on" in [caution.code for caution in evaluate(simulated_model, convert(run)).warnings]


@pytest.mark.parametrize(("n_channels", "trial_s"), [(1, 4), (3, 4), (1, 2), (3, 1)])
def test_a_steady_rhythm_does_not_make_trials_duplicates(n_channels, trial_s):
    first, second = sine_run(1, n_channels, trial_s), sine_run(2, n_channels, trial_s)
    trials, cautions = prepare_trials([first, second])
    assert (len(trials), cautions) == (80, [])
    assert not is_among(second, [fingerprint(first), "edited by hand"])


def test_flat_inputs_do_not_make_trials_duplicates(simulated_runs):
    samples = simulated_runs[0].samples.copy()
    samples[:, 1:] = 187_500.0
    trials, cautions = prepare_trials(replace(simulated_runs[0], samples=samples), rate_hz=256)
    assert (len(trials), cautions) == (24, [])
