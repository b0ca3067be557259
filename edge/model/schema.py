"""The model: everything needed to turn samples into decisions. docs/reference/model-file.md documents each key."""

import math
from typing import Literal

from msgspec import Struct, field

from edge.classifiers import Classifier
from edge.drift import Drift
from edge.features import find_family
from edge.model.signature import Signature
from edge.model.switch_settings import SwitchSettings
from edge.model.training_options import TrainingOptions
from edge.model.validation import Caution, Validation
from firmware_bridge.electrodes import wiring_of
from firmware_bridge.recordings.recording import Unit

FORMAT = "muswitch-model"
VERSION = 2
IDLE_CLASS = "rest"

Section = tuple[float, float, float, float, float, float]


class Signal(Struct, frozen=True, forbid_unknown_fields=True):
    """A weighted sum of the electrodes, filtered by ``sos`` (rows of b0, b1, b2, 1, a1, a2).

    ``band_hz`` only describes the filter.
    """

    weights: tuple[float, ...]
    band_hz: tuple[float, float] | None
    sos: tuple[Section, ...]


class Feature(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """Output ``index`` of the family ``kind``, over a window of one signal that ended ``lag_s`` ago."""

    kind: str
    signal: int
    window_s: float
    lag_s: float = 0.0
    index: int = 0
    settings: dict[str, float] = field(default_factory=dict)


class Model(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """A trained model. Make a changed copy with ``msgspec.structs.replace``.

    ``inputs`` holds the board's input of each electrode in calibration, counted from 1, where known.
    ``amplitudes`` holds each electrode's usual root mean square in 8-30 Hz during training, where known.
    """

    format: Literal["muswitch-model"] = "muswitch-model"
    version: int = VERSION
    method: str = "custom"
    electrodes: tuple[str, ...]
    inputs: tuple[int, ...] = ()
    rate_hz: float
    unit: Unit = "uV"
    amplitudes: tuple[float, ...] = ()
    headset: str | None = None
    classes: tuple[str, ...]
    markers: dict[str, tuple[str, ...]] = field(default_factory=dict)
    trial_s: tuple[float, float] = (0.5, 4.0)
    hop: int
    highpass_hz: float = 0.5
    settle_s: float = 0.4
    signals: tuple[Signal, ...]
    features: tuple[Feature, ...]
    drift: Drift | None = None
    classifier: Classifier
    switch: SwitchSettings | None = None
    validation: Validation | None = None
    warnings: tuple[Caution, ...] = ()
    trained_on: tuple[str, ...] = ()
    signature: Signature | None = None
    training: TrainingOptions = field(default_factory=TrainingOptions)

    @property
    def wiring(self) -> tuple[str, ...]:
        """The electrode on each input, as ``--channels`` lists them. Empty if the wiring is unknown."""
        return wiring_of(self.electrodes, self.inputs)

    @property
    def hop_s(self) -> float:
        return self.hop / self.rate_hz

    @property
    def idle(self) -> int | None:
        """The index of the class ``rest``, if there is one."""
        return idle_index(self.classes)

    @property
    def reach(self) -> int:
        """How many samples back the features look."""
        return max(self.samples(f.window_s) + self.samples(f.lag_s) for f in self.features)

    @property
    def warm_up(self) -> int:
        """How many unbroken samples a decision needs: the filters settle, then the windows fill."""
        return self.samples(self.settle_s) + self.reach

    @property
    def offset_gain(self) -> float:
        return offset_gain(self.highpass_hz, self.rate_hz)

    def samples(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)

    def feature_names(self) -> list[str]:
        """Each feature in words, such as ``log power of C3, 8-14 Hz``."""
        return [self._feature_name(feature) for feature in self.features]

    def _feature_name(self, feature: Feature) -> str:
        family = find_family(feature.kind)
        signal = self.signals[feature.signal]
        used = [(w, name) for w, name in zip(signal.weights, self.electrodes, strict=True) if w]
        peak = max((abs(w) for w, _ in used), default=1.0)
        mix = used[0][1] if len(used) == 1 else " ".join(f"{w / peak:+.2f} {name}" for w, name in used)
        band = ", {:.3g}-{:.3g} Hz".format(*signal.band_hz) if signal.band_hz else ""
        lag = f", {feature.window_s:.2g} s ending {feature.lag_s:.2g} s ago" if feature.lag_s else ""
        return f"{family.outputs(family.settle(feature.settings))[feature.index]} of {mix}{band}{lag}"


def idle_index(classes: tuple[str, ...]) -> int | None:
    """The index of the class ``rest``, in any letter case."""
    return next((k for k, name in enumerate(classes) if name.casefold() == IDLE_CLASS), None)


def offset_gain(highpass_hz: float, rate_hz: float) -> float:
    """The share of each sample's distance from the baseline by which the baseline follows it."""
    return 1 - math.exp(-2 * math.pi * highpass_hz / rate_hz)
