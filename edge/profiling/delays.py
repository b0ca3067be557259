"""How long a change in the person takes to reach the output, however fast the computer is."""

import math

import numpy as np

from edge.classifiers.fuzzy import FuzzyRules
from edge.model import Model, Signal
from edge.model.switch_settings import SwitchSettings
from edge.pipeline.layout import used_signals

_MU_HZ = 11.0


def delays_ms(model: Model) -> dict[str, float]:
    """The mean delay of each part, for the slowest feature. A change is half in after half a window."""
    rules = model.classifier if isinstance(model.classifier, FuzzyRules) else None
    delays_s = {
        "filter": max(group_delay_s(model, model.signals[index]) for index in used_signals(model)),
        "window": max(feature.window_s / 2 + feature.lag_s for feature in model.features),
        "hop": model.hop_s / 2,
        "votes": rules.tau_s + (rules.frames - 1) / 2 * model.hop_s if rules else 0.0,
        "dwell": 0.0 if model.idle is None else (model.switch or SwitchSettings()).dwell_s,
    }
    return {name: 1000 * delay_s for name, delay_s in delays_s.items()}


def group_delay_s(model: Model, signal: Signal) -> float:
    """Of offset removal and filter together, in the middle of the signal's band, or at the mu rhythm."""
    hz = sum(signal.band_hz) / 2 if signal.band_hz else min(_MU_HZ, model.rate_hz / 4)
    powers = np.exp(-2j * math.pi * hz / model.rate_hz * np.arange(3))
    sections = np.array([(1, -1, 0, 1, model.offset_gain - 1, 0), *signal.sos])
    with np.errstate(all="ignore"):  # a section that passes nothing there has no delay to speak of
        # A polynomial's group delay is the real part of (sum of k c[k] z^-k) / (sum of c[k] z^-k).
        terms = sections.reshape(-1, 2, 3) * powers
        delays = np.nan_to_num((terms @ np.arange(3) / terms.sum(axis=-1)).real, posinf=0, neginf=0)
    return max(0.0, float((delays[:, 0] - delays[:, 1]).sum())) / model.rate_hz
