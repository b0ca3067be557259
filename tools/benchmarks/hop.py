"""One hop of the default model, called from Python, beside SciPy + NumPy and BrainFlow's DataFilter.

Five electrodes, four band powers, 250 Hz, 16 new samples, drift; windows of 1 s, as trained, and of 2 s. Each
rival does the whole job from samples to a probability, and the script first checks that the SciPy rival gives
our result. The four signals share two bands, so that SciPy needs only two calls; our cost is the same for four.
"""

import math

import numpy as np
from brainflow.data_filter import DataFilter, FilterTypes
from scipy.signal import sosfilt

from edge.classifiers.linear import Linear
from edge.drift import MOST_FROM_SWING, SMOOTHING_S
from edge.integer import IntegerPipeline
from edge.model import Model
from edge.pipeline import open_decoder
from firmware_bridge.arrays import Floats
from tools.benchmarks.timing import machine, race
from tools.sample_models import BANDS_HZ, HOP, MIXES, RATE_HZ, WINDOW, default_model, noise
from trainer.data.filters import band_sos


class NumpyDecision:
    """From band powers to a probability: the logarithm, drift and the classifier."""

    def __init__(self, model: Model) -> None:
        assert isinstance(model.classifier, Linear) and model.drift and model.drift.swing
        self.weights = np.diff(model.classifier.weights, axis=0)[0]
        self.bias = model.classifier.bias[1] - model.classifier.bias[0]
        drift = model.drift
        self.axis = model.drift.axis()
        self.gain = model.hop_s / drift.tau_s
        self.smoothing = model.hop_s / (model.hop_s + SMOOTHING_S)
        self.idle = np.array(drift.idle)
        self.towards = np.subtract(drift.busy, drift.idle)
        self.limit = np.array(drift.limit)
        self.anchor = float(self.axis @ np.add(drift.idle, drift.shift))
        self.offsets = np.array(drift.shift)
        self.mean = np.add(drift.busy, drift.shift)
        self.quiet, self.lively = model.drift.swing
        self.distance = 0.0
        self.swing = self.lively
        self.hops_to_wait = (model.warm_up - 1) // model.hop

    def __call__(self, powers: Floats) -> float:
        if self.hops_to_wait:
            self.hops_to_wait -= 1
            return math.nan
        features = np.log(powers)
        score = float((features - self.offsets) @ self.weights) + self.bias
        step = np.minimum(np.maximum(features - self.mean, -self.limit), self.limit)
        self.mean += self.gain * step
        self.distance += self.smoothing * (float(self.axis @ step) - self.distance)
        self.swing += self.gain * (abs(self.distance) - self.swing)
        cap = (self.swing - self.quiet) / (self.lively - self.quiet)
        busy = max(
            0.0, min(float(self.axis @ self.mean) - self.anchor, cap, 1.0), min(cap - 1, MOST_FROM_SWING)
        )
        self.offsets = self.mean - self.idle - busy * self.towards
        return 1 / (1 + math.exp(-score))


class ScipyHop:
    """Stateful sosfilt, one call for each band, with the offset remover folded into its sections."""

    def __init__(self, model: Model) -> None:
        offset = (1.0, -1.0, 0.0, 1.0, model.offset_gain - 1, 0.0)
        self.sos = [np.array([offset, *band_sos(band, RATE_HZ)]) for band in BANDS_HZ]
        self.states = [np.zeros((len(sos), 2, 2)) for sos in self.sos]
        self.energies = np.zeros((model.reach // HOP, 4))
        self.n_hops = 0
        self.decide = NumpyDecision(model)

    def __call__(self, chunk: Floats) -> float:
        energy = self.energies[self.n_hops % len(self.energies)]
        self.n_hops += 1
        for band in range(2):
            y, self.states[band] = sosfilt(self.sos[band], MIXES[band] @ chunk.T, zi=self.states[band])
            energy[2 * band : 2 * band + 2] = (y * y).sum(axis=1)
        return self.decide(self.energies.sum(axis=0) / (len(self.energies) * HOP))


class BrainFlowHop:
    """DataFilter keeps no state, so it filters the whole window again. It is spared the mains notches."""

    def __init__(self, model: Model) -> None:
        self.window = np.zeros((4, model.reach))
        self.decide = NumpyDecision(model)

    def __call__(self, chunk: Floats) -> float:
        self.window[:, :-HOP] = self.window[:, HOP:]
        self.window[:, -HOP:] = MIXES.reshape(4, 5) @ chunk.T
        filtered = self.window.copy()
        for i, row in enumerate(filtered):
            low, high = BANDS_HZ[i // 2]
            DataFilter.perform_bandpass(row, int(RATE_HZ), low, high, 4, FilterTypes.BUTTERWORTH.value, 0)
        return self.decide((filtered * filtered).mean(axis=1))


def compare(model: Model) -> None:
    floating = open_decoder(model)
    scipy_hop = ScipyHop(model)
    brainflow_hop = BrainFlowHop(model)
    integer = IntegerPipeline(model)
    chunks = noise(200 * HOP).reshape(200, HOP, 5)
    chunks[0, 0] = 0  # our filters start from the first sample, and SciPy's from zero
    for chunk in chunks:
        floating.step(chunk)
        integer.step(chunk)
        brainflow_hop(chunk)
        expected = scipy_hop(chunk)
    np.testing.assert_allclose(floating.rows[0, 2], expected, rtol=1e-6)
    np.testing.assert_allclose(integer.rows[0, 2], expected, atol=1e-3)
    counts = integer.to_counts(chunk)

    seconds = race(
        {
            "muswitch, float": lambda: floating.step(chunk) and floating.rows.item(2),
            "muswitch, integer": lambda: integer.step(chunk) and integer.rows.item(2),
            "muswitch, from counts": lambda: integer.step_counts(counts) and integer.integer_rows.item(2),
            "SciPy sosfilt + NumPy": lambda: scipy_hop(chunk),
            "BrainFlow DataFilter": lambda: brainflow_hop(chunk),
        },
        rounds=100,
    )
    scipy, brainflow = seconds["SciPy sosfilt + NumPy"], seconds["BrainFlow DataFilter"]
    print(f"\nA window of {model.reach} samples")
    for name, time in seconds.items():
        print(
            f"{name:24} {time * 1e6:8.2f} µs {scipy / time:6.1f} × SciPy {brainflow / time:6.1f} × BrainFlow"
        )


if __name__ == "__main__":
    print(machine())
    for window in WINDOW, 2 * WINDOW:
        compare(default_model(window))
