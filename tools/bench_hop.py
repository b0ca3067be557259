"""One hop of the default model, called from Python, beside SciPy + NumPy and BrainFlow's DataFilter.

Five electrodes, four band powers, 250 Hz, 16 new samples, a 2 s window. Each rival does the whole job from
samples to a probability, and the script first checks that the SciPy rival gives our result.
"""

import math

import numpy as np
from brainflow.data_filter import DataFilter, FilterTypes
from scipy.signal import sosfilt

from edge.classifiers.linear import Linear
from edge.model import Feature, Model, Signal
from edge.pipeline import open_decoder
from firmware_bridge.arrays import Floats
from tools.timing import machine, race
from trainer.filters import band_sos

RATE_HZ, HOP, WINDOW = 250.0, 16, 512
BANDS_HZ = (8.0, 14.0), (14.0, 30.0)
_RANDOM = np.random.default_rng(0)
MIXES = _RANDOM.normal(size=(2, 2, 5))  # (band, spatial filter, electrode)
WEIGHTS = _RANDOM.normal(size=4) / 2


def default_model() -> Model:
    signals = [
        Signal(tuple(mix.tolist()), band, band_sos(band, RATE_HZ))
        for band, mixes in zip(BANDS_HZ, MIXES, strict=True)
        for mix in mixes
    ]
    return Model(
        electrodes=("C3", "Cz", "C4", "CP3", "CP4"),
        rate_hz=RATE_HZ,
        classes=("rest", "imagery"),
        hop=HOP,
        signals=tuple(signals),
        features=tuple(Feature("log_power", i, WINDOW / RATE_HZ) for i in range(4)),
        classifier=Linear(((0.0,) * 4, tuple(WEIGHTS.tolist())), (0.0, 0.0)),
    )


class ScipyHop:
    """Stateful sosfilt, one call for each band, with the offset remover folded into its sections."""

    def __init__(self, model: Model) -> None:
        offset = (1.0, -1.0, 0.0, 1.0, model.offset_gain - 1, 0.0)
        self.sos = [np.array([offset, *band_sos(band, RATE_HZ)]) for band in BANDS_HZ]
        self.states = [np.zeros((len(sos), 2, 2)) for sos in self.sos]
        self.energies = np.zeros((WINDOW // HOP, 4))
        self.n_hops = 0

    def __call__(self, chunk: Floats) -> float:
        energy = self.energies[self.n_hops % len(self.energies)]
        self.n_hops += 1
        for band in range(2):
            y, self.states[band] = sosfilt(self.sos[band], MIXES[band] @ chunk.T, zi=self.states[band])
            energy[2 * band : 2 * band + 2] = (y * y).sum(axis=1)
        return _probability(self.energies.sum(axis=0) / WINDOW)


class BrainFlowHop:
    """DataFilter keeps no state, so it filters the whole window again. It is spared the mains notches."""

    def __init__(self) -> None:
        self.window = np.zeros((4, WINDOW))

    def __call__(self, chunk: Floats) -> float:
        self.window[:, :-HOP] = self.window[:, HOP:]
        self.window[:, -HOP:] = MIXES.reshape(4, 5) @ chunk.T
        filtered = self.window.copy()
        for i, row in enumerate(filtered):
            low, high = BANDS_HZ[i // 2]
            DataFilter.perform_bandpass(row, int(RATE_HZ), low, high, 4, FilterTypes.BUTTERWORTH.value, 0)
        return _probability((filtered * filtered).mean(axis=1))


def _probability(powers: Floats) -> float:
    return 1 / (1 + math.exp(-np.log(powers) @ WEIGHTS))


def main() -> None:
    model = default_model()
    floating, scipy_hop, brainflow_hop = open_decoder(model), ScipyHop(model), BrainFlowHop()
    chunks = _RANDOM.normal(scale=20, size=(200, HOP, 5))
    for chunk in chunks:
        floating.step(chunk)
        brainflow_hop(chunk)
        expected = scipy_hop(chunk)
    np.testing.assert_allclose(floating.rows[0, 2], expected, rtol=1e-6)

    seconds = race(
        {
            "muswitch, float": lambda: floating.step(chunk) and floating.rows.item(2),
            "SciPy sosfilt + NumPy": lambda: scipy_hop(chunk),
            "BrainFlow DataFilter": lambda: brainflow_hop(chunk),
        },
        rounds=100,
    )
    best_peer = min(time for name, time in seconds.items() if not name.startswith("muswitch"))
    print(machine())
    for name, time in seconds.items():
        print(f"{name:24} {time * 1e6:8.2f} µs {best_peer / time:6.1f} × the faster peer")


if __name__ == "__main__":
    main()
