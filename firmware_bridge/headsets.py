"""What each headset measures: its rate, its inputs, and where they sit if the maker decides that."""

from typing import NamedTuple

from firmware_bridge.errors import InputError
from firmware_bridge.recordings.recording import Unit


class Headset(NamedTuple):
    """A headset's profile.

    ``positions`` is None where the user wires the board. ``resolution`` is one ADC count in ``unit``, and
    ``bits`` the width of the ADC; each is None where unknown. ``source`` is what to give ``--source``.
    """

    name: str
    rate_hz: float
    n_inputs: int
    source: str
    bits: int | None = None
    resolution: float | None = None
    positions: tuple[str, ...] | None = None
    unit: Unit = "uV"

    @property
    def full_scale(self) -> float | None:
        """The magnitude at which the ADC clips, in ``unit``."""
        if self.bits is None or self.resolution is None:
            return None
        return self.resolution * (2 ** (self.bits - 1) - 1)


def _unscaled(name: str, rate_hz: float, n_inputs: int, bits: int, source: str = "chords:PORT") -> Headset:
    """A board whose gain is unknown or trimmed by hand. Its counts are centred on zero."""
    return Headset(name, rate_hz, n_inputs, source, bits, 1.0, unit="counts")


_ADS1299_UV = 4.5e6 / 24 / (2**23 - 1)  # at the default gain of 24
_MCP3912_UV = 1.2e6 / 1.5 / 51 / (2**23 - 1)
_TGAM_UV = 1.8e6 / 4096 / 2000
_MUSE = ("TP9", "AF7", "AF8", "TP10")
_UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
_CROWN = ("CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4")

HEADSETS = {
    headset.name: headset
    for headset in (
        Headset("cyton", 250.0, 8, "cyton:PORT", 24, _ADS1299_UV),
        Headset("daisy", 125.0, 16, "daisy:PORT", 24, _ADS1299_UV),
        Headset("ganglion", 200.0, 4, "brainflow:ganglion", 24, _MCP3912_UV),
        Headset("pieeg", 250.0, 8, "brainflow:pieeg", 24),
        Headset("freeeeg32", 512.0, 32, "brainflow:freeeeg32", 24),
        Headset("knight", 125.0, 8, "brainflow:neuropawn-knight", 24),
        Headset("unicorn", 250.0, 8, "brainflow:unicorn", 24, positions=_UNICORN),
        Headset("crown", 256.0, 8, "brainflow:crown", positions=_CROWN),
        Headset("muse", 256.0, 4, "brainflow:muse-2", 12, 2000 / 4096, _MUSE),
        Headset("brainbit", 250.0, 4, "brainflow:brainbit", positions=("T7", "T8", "O1", "O2")),
        Headset("mindwave", 512.0, 1, "mindwave:PORT", 12, _TGAM_UV, ("Fp1",)),
        Headset("thinkgear", 512.0, 1, "thinkgear:PORT", 12, _TGAM_UV),
        _unscaled("openeeg", 256.0, 6, 10, "openeeg:PORT"),
        _unscaled("chords-uno-r3", 250.0, 6, 10),
        _unscaled("chords-nano", 250.0, 8, 10),
        _unscaled("chords-mega", 250.0, 16, 10),
        _unscaled("chords-uno-r4", 500.0, 6, 14),
        _unscaled("chords-pico", 500.0, 3, 12),
        _unscaled("chords-giga", 500.0, 6, 16),
        _unscaled("chords-stm32f4", 500.0, 8, 12),
        _unscaled("chords-stm32g4", 500.0, 16, 12),
        _unscaled("chords-esp32-s3", 500.0, 16, 12),
        _unscaled("chords-npg-lite", 500.0, 3, 12),
        _unscaled("chords-npg-lite-6", 500.0, 6, 12),
    )
}
_OTHER_NAMES = {
    "chords": "chords-uno-r3",
    "cyton-daisy": "daisy",
    "muse-2": "muse",
    "muse-s": "muse",
    "muse-2016": "muse",
    "npg-lite": "chords-npg-lite",
    "olimex": "openeeg",
    "p2": "openeeg",
    "tgam": "thinkgear",
}


def name_key(name: str) -> str:
    """Equal for ``Cyton+Daisy``, ``cyton_daisy`` and ``cyton-daisy``."""
    return "".join(filter(str.isalnum, name.casefold()))


def usual_name(name: str) -> str:
    """The name under which a headset is listed; any other name comes back in lower case."""
    names = {**_OTHER_NAMES, **{listed: listed for listed in HEADSETS}}
    return next((usual for other, usual in names.items() if name_key(other) == name_key(name)), name.lower())


def find_headset(name: str) -> Headset:
    """The profile of that name, whatever its case and punctuation."""
    if (headset := HEADSETS.get(usual_name(name))) is None:
        raise InputError(f"There is no headset called {name!r}. Choose one of: {', '.join(HEADSETS)}.")
    return headset
