"""Made-up models and counts that between them reach every part of the integer path."""

import numpy as np
from msgspec.structs import replace

from edge.classifiers.fuzzy import FuzzyRules, Rule
from edge.classifiers.hold import Hold
from edge.classifiers.linear import Linear
from edge.drift import Drift
from edge.integer.entries import Counts
from edge.model import Feature, Model, Signal
from edge.pipeline import Pipeline
from firmware_bridge.arrays import Floats
from firmware_bridge.headsets import HEADSETS
from trainer.data.filters import band_sos

RATE_HZ = 250.0
HOP = 16
WINDOW = 256
BANDS_HZ = (8.0, 14.0), (14.0, 30.0)
MIXES = np.random.default_rng(0).normal(size=(2, 2, 5))  # (band, spatial filter, electrode)
CYTON_UV = HEADSETS["cyton"].resolution or 1.0
_RAIL = 2**23 - 1


def noise(n_samples: int, seed: int = 0) -> Floats:
    """Five electrodes in microvolts, each waxing and waning, with about 10 of them in 8-30 Hz."""
    random = np.random.default_rng(seed)
    swell = np.sin(np.arange(n_samples)[:, None] / random.uniform(100, 300, size=5))
    return random.normal(scale=24, size=(n_samples, 5)) * (1 + swell / 2)


def default_model(window: int = WINDOW) -> Model:
    """The largest shape that ``muswitch train`` gives by default: five electrodes, four band powers, drift."""
    signals = [
        Signal(tuple(mix.tolist()), band, band_sos(band, RATE_HZ))
        for band, mixes in zip(BANDS_HZ, MIXES, strict=True)
        for mix in mixes
    ]
    features = [Feature("log_power", i, window / RATE_HZ) for i in range(4)]
    return _fitted(signals, features, ("rest", "imagery"))


def every_family_model() -> Model:
    """Every output of every family, three classes, an unfiltered signal, and windows that are not whole hops."""
    signals = [*default_model().signals[1:3], Signal((0.0, 1.0, 0.0, 0.0, -1.0), None, ())]
    features = [
        Feature("log_power", 0, 0.5, lag_s=0.1),
        Feature("log_power", 1, 8 * HOP / RATE_HZ, lag_s=2 * HOP / RATE_HZ),
        *(Feature("time_domain", 1, 1.0, index=i) for i in range(7)),
        *(Feature("time_domain", 0, 0.4, index=1, settings={"renyi_order": order}) for order in (0.5, 1, 3)),
        *(Feature("statistics", 2, 0.3, lag_s=0.3, index=i) for i in range(7)),
        *(Feature("spectrum", 2, 1.0, index=i) for i in (7, 1)),
        Feature("higuchi", 2, 0.8, settings={"kmax_s": 0.05}),
    ]
    return _fitted(signals, features, ("rest", "hand", "feet"))


def fuzzy_model() -> Model:
    """The default features under three sets of eight rules, which sometimes tie and sometimes abstain."""
    model = replace(default_model(), drift=None)
    seen = Pipeline(model).process(noise(4000)).features
    margin = 2 * seen.std(axis=0)
    rules = [
        Rule(i % 2, *(tuple(corner.tolist()) for corner in (centre - margin, centre, centre + 1.5 * margin)))
        for i, centre in enumerate(seen[::9][:24])
    ]
    voters = tuple(tuple(rules[start : start + 8]) for start in (0, 8, 16))
    return replace(model, classifier=FuzzyRules(tau_s=0.5, floor=1e-4, frames=4, gain=3.0, voters=voters))


def hold_model() -> Model:
    """Two slow potentials under a hold, with levels so low that noise starts and ends many."""
    signals = [
        Signal((1.0, side, 0.0, 0.0, 0.0), (0.5, 8.0), band_sos((0.5, 8.0), RATE_HZ, 1))
        for side in (0.2, -0.2)
    ]
    model = _fitted(signals, [Feature("mean", i, 0.1) for i in range(2)], ("rest", "blink"))
    hold = Hold(
        1, (0.0, 0.5), (-3.0, -3.0), 0.45, -0.55, -0.3, 2.5, shortest_s=0.15, longest_s=0.5, noise_ratio=9.0
    )
    return replace(model, drift=None, classifier=hold)


SAMPLE_MODELS = {
    "default": default_model,
    "every family": every_family_model,
    "fuzzy rules": fuzzy_model,
    "hold": hold_model,
}


def hostile_counts(n_samples: int = 1000) -> dict[str, Counts]:
    """What a Cyton gives on a bad day, and the worst that 32 bits can hold."""
    random, t = np.random.default_rng(1), np.arange(n_samples)[:, None]
    eeg, offset = np.rint(noise(n_samples) / CYTON_UV), round(100_000 / CYTON_UV)
    signs = np.array([1, -1, 1, 1, -1])
    found = {
        "EEG": eeg,
        "100 mV offsets": eeg + signs * offset,
        "a step of 100 mV": eeg + signs * offset * (t > n_samples // 2),
        "one electrode railed": np.where(np.arange(5) == 2, _RAIL, eeg),
        "all railed": np.broadcast_to(signs * _RAIL, eeg.shape),
        "one count": np.broadcast_to(t % 97 == 0, eeg.shape),
        "32-bit noise": random.integers(-(2**31), 2**31, eeg.shape),
    }
    for period in 2, 5, 12, 24, 400:
        high = (t % period < period / 2) == (signs > 0)
        found[f"24-bit square wave of {period}"] = np.where(high, _RAIL, -_RAIL - 1)
        found[f"32-bit square wave of {period}"] = np.where(high, 2**31 - 1, -(2**31))
    return {name: counts.astype(np.int32) for name, counts in found.items()}


def _fitted(signals: list[Signal], features: list[Feature], classes: tuple[str, ...]) -> Model:
    """Random weights on the standardised features of ``noise``, so that every class gets its turn."""
    draft = Model(
        electrodes=("C3", "Cz", "C4", "CP3", "CP4"),
        rate_hz=RATE_HZ,
        amplitudes=(10.0,) * 5,
        classes=classes,
        hop=HOP,
        signals=tuple(signals),
        features=tuple(features),
        classifier=Linear(((0.0,) * len(features),) * len(classes), (0.0,) * len(classes)),
    )
    seen = Pipeline(draft).process(noise(4000)).features
    mean, spread = seen.mean(axis=0), seen.std(axis=0)
    weights = np.random.default_rng(2).normal(size=(len(classes), len(features))) / spread
    means = mean + spread, mean, 3 * spread, spread / 10
    idle, busy, limit, shift = (tuple(values.tolist()) for values in means)
    return replace(
        draft,
        drift=Drift(idle, busy, limit, shift, tau_s=20.0, swing=(0.05, 0.4)),
        classifier=Linear(tuple(map(tuple, weights.tolist())), tuple((-weights @ mean).tolist())),
    )
