"""A model and a signal that cost what real ones cost, and mean nothing."""

import math

import numpy as np

from edge.classifiers.linear import Linear
from edge.drift import Drift
from edge.model import Feature, Model, Signal
from firmware_bridge.emulation.board import Feed
from firmware_bridge.headsets import Headset

_USUAL_UV = 10.0
_BAND_HZ = 22.0  # the width of 8-30 Hz, in which a model's amplitudes are measured


def stand_in_model(n_signals: int = 4, n_sections: int = 6) -> Model:
    """The shape of a default model, which therefore needs the same kernels."""
    signal = Signal((1.0, -0.25, -0.25, -0.25, -0.25), None, ((0.1, 0, -0.1, 1, -1.7, 0.8),) * n_sections)
    zeros, ones = (0.0,) * n_signals, (1.0,) * n_signals
    return Model(
        electrodes=("C3", "Cz", "C4", "CP3", "CP4"),
        rate_hz=250.0,
        amplitudes=(_USUAL_UV,) * 5,
        classes=("rest", "imagery"),
        hop=16,
        signals=(signal,) * n_signals,
        features=tuple(Feature("log_power", i, 1.024) for i in range(n_signals)),
        drift=Drift(zeros, ones, ones, zeros, tau_s=20.0, swing=(0.05, 0.4)),
        classifier=Linear((ones, zeros), (0.0, 0.0)),
    )


def noise_for(model: Model, headset: Headset) -> Feed:
    """White noise of the size that the model was trained on, so that the quality checks let it through."""
    trained = model.amplitudes if model.unit == headset.unit == "uV" else ()
    sizes = np.array(trained or [0.0] * len(model.electrodes))
    sizes = np.where(sizes, sizes, _USUAL_UV) * math.sqrt(max(1.0, model.rate_hz / 2 / _BAND_HZ))
    random = np.random.default_rng(0)
    return lambda n_samples: sizes * random.standard_normal((n_samples, len(sizes)))
