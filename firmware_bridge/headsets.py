"""What each headset measures, and how it is wired for imagery and for movements of the eyes and face."""

from typing import Literal, NamedTuple

from firmware_bridge.electrodes import is_central
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.recording import Unit

Use = Literal["imagery", "movement"]

# The most useful come first, so that a board with few inputs takes the start of a list. Imagery lowers the mu
# rhythm over the motor cortex. Blinks and brows show above the eyes; looks and the jaw at the temples.
WIRINGS: dict[Use, tuple[str, ...]] = {
    "imagery": ("C3", "Cz", "C4", "FC3", "FC4", "CP3", "CP4", "CPz"),
    "movement": ("Fp1", "F7", "F8", "Fp2"),
}
REFERENCE_AT = "A1"  # the left earlobe, or the bone behind it
GROUND_AT = "A2"  # the right one


class Leads(NamedTuple):
    """Where the wires plug into a board that its user wires, by the maker's names.

    ``pins`` and ``colours`` have an entry for each input that the usual kit can use. The wire on ``reference``
    goes to ``REFERENCE_AT`` and that on ``ground`` to ``GROUND_AT``.
    """

    pins: tuple[str, ...]
    reference: str
    ground: str
    note: str = ""
    colours: tuple[str, ...] = ()


class Headset(NamedTuple):
    """A headset's profile.

    ``positions`` is None where the user wires the board, and ``leads`` where the maker does. ``resolution``
    is one ADC count in ``unit``, and ``bits`` the width of the ADC; each is None where unknown. ``source`` is
    what to give ``--source``, and ``title`` what its box says.
    """

    name: str
    rate_hz: float
    n_inputs: int
    source: str
    bits: int | None = None
    resolution: float | None = None
    positions: tuple[str, ...] | None = None
    unit: Unit = "uV"
    title: str = ""
    leads: Leads | None = None

    @property
    def full_scale(self) -> float | None:
        """The magnitude at which the ADC clips, in ``unit``."""
        if self.bits is None or self.resolution is None:
            return None
        return self.resolution * (2 ** (self.bits - 1) - 1)

    @property
    def reaches_motor_cortex(self) -> bool:
        return any(map(is_central, self.wiring("imagery")))

    def wiring(self, use: Use) -> tuple[str, ...]:
        """The recommended electrode for each input, from the first. Fixed positions leave no choice."""
        return self.positions or WIRINGS[use][: len(self.leads.pins) if self.leads else self.n_inputs]


def _numbered(pattern: str, count: int, first: int = 1) -> tuple[str, ...]:
    return tuple(pattern.format(number) for number in range(first, first + count))


_RIBBON = ("grey", "purple", "blue", "green", "yellow", "orange", "red", "brown")
_CYTON = Leads(
    _numbered("N{}P", 8),
    "SRB",
    "BIAS",
    "Use the bottom pin of each pair, which is the one nearer the board.",
    _RIBBON,
)
_DAISY = Leads(
    _CYTON.pins + _numbered("Daisy N{}P", 8),
    "SRB of both boards",
    "BIAS of the Cyton",
    f"{_CYTON.note} The Y cable joins the two SRB pins.",
    _RIBBON + _RIBBON,
)
_GANGLION = Leads(_numbered("+{}", 4), "REF", "D_G", "Use the top row of pins. Set all four switches down.")
_PIEEG = Leads(_numbered("{}", 8), "REF", "BIAS", "It is not isolated: run the Pi from a battery only.")
_BIOAMP = Leads(
    ("IN+",),
    "IN-",
    "REF",
    "The Pill's OUT goes to A0. A further electrode needs another Pill, on A1 and so on, with IN- joined.",
)
_NPG_LITE = Leads(
    _numbered("A{}P", 3, first=0),
    "CN",
    "REF",
    "Solder the CN bridge of each input that you use, or join its N pin to the reference wire.",
)
_NPG_LITE_6 = _NPG_LITE._replace(pins=_numbered("A{}P", 6, first=0))
_OPENEEG = Leads(_numbered("CH{}+", 2), "CH1- and CH2-", "DRL")


def _unnamed(n_inputs: int) -> Leads:
    """For a board whose pin names vary, or were not found in its maker's documents."""
    return Leads(_numbered("input {}", n_inputs), "reference", "ground", "Its manual names the pins.")


def _chords(
    name: str, title: str, rate_hz: float, n_inputs: int, bits: int, leads: Leads = _BIOAMP
) -> Headset:
    """The gain is unknown, so the unit is a count."""
    return Headset(
        f"chords-{name}", rate_hz, n_inputs, "chords:PORT", bits, 1.0, None, "counts", title, leads
    )


def _openeeg(name: str, title: str, rate_hz: float, leads: Leads) -> Headset:
    """The gain is trimmed by hand, so the unit is a count."""
    return Headset(name, rate_hz, 6, "openeeg:PORT", 10, 1.0, None, "counts", title, leads)


_ADS1299_UV = 4.5e6 / 24 / (2**23 - 1)  # at the default gain of 24
_MCP3912_UV = 1.2e6 / 1.5 / 51 / (2**23 - 1)
_TGAM_UV = 1.8e6 / 4096 / 2000
_MUSE = ("TP9", "AF7", "AF8", "TP10")
_UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
_CROWN = ("CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4")
_BRAINBIT = ("T7", "T8", "O1", "O2")

HEADSETS = {
    headset.name: headset
    for headset in (
        Headset("cyton", 250.0, 8, "cyton:PORT", 24, _ADS1299_UV, title="OpenBCI Cyton", leads=_CYTON),
        Headset("daisy", 125.0, 16, "daisy:PORT", 24, _ADS1299_UV, title="Cyton with Daisy", leads=_DAISY),
        Headset(
            "ganglion", 200.0, 4, "brainflow:ganglion", 24, _MCP3912_UV, title="Ganglion", leads=_GANGLION
        ),
        Headset("pieeg", 250.0, 8, "brainflow:pieeg", 24, title="PiEEG", leads=_PIEEG),
        Headset("freeeeg32", 512.0, 32, "brainflow:freeeeg32", 24, title="FreeEEG32", leads=_unnamed(32)),
        Headset("knight", 125.0, 8, "lsl:NeuroPawnKnight", 16, title="NeuroPawn Knight", leads=_unnamed(8)),
        Headset("unicorn", 250.0, 8, "brainflow:unicorn", 24, positions=_UNICORN, title="Unicorn"),
        Headset("crown", 256.0, 8, "brainflow:crown", positions=_CROWN, title="Neurosity Crown"),
        Headset("muse", 256.0, 4, "brainflow:muse-2", 12, 2000 / 4096, _MUSE, title="Muse"),
        Headset("brainbit", 250.0, 4, "brainflow:brainbit", positions=_BRAINBIT, title="BrainBit"),
        Headset("mindwave", 512.0, 1, "mindwave:PORT", 12, _TGAM_UV, ("Fp1",), title="NeuroSky MindWave"),
        Headset(
            "thinkgear", 512.0, 1, "thinkgear:PORT", 12, _TGAM_UV, title="TGAM module", leads=_unnamed(1)
        ),
        _openeeg("openeeg", "OpenEEG or Olimex EEG-SMT", 256.0, _OPENEEG),
        _openeeg("olimex-shield", "Olimex EKG/EMG shield", 250.0, _unnamed(1)),
        _chords("uno-r3", "BioAmp on an Uno R3", 250.0, 6, 10),
        _chords("nano", "BioAmp on a Nano", 250.0, 8, 10),
        _chords("mega", "BioAmp on a Mega", 250.0, 16, 10),
        _chords("uno-r4", "BioAmp on an Uno R4", 500.0, 6, 14),
        _chords("pico", "BioAmp on a Pico", 500.0, 3, 12),
        _chords("giga", "BioAmp on a Giga", 500.0, 6, 16),
        _chords("stm32f4", "BioAmp on an STM32F4", 500.0, 8, 12),
        _chords("stm32g4", "BioAmp on an STM32G4", 500.0, 16, 12),
        _chords("esp32-s3", "BioAmp on an ESP32-S3", 500.0, 16, 12),
        _chords("npg-lite", "NPG Lite", 500.0, 3, 12, _NPG_LITE),
        _chords("npg-lite-6", "NPG Lite with six inputs", 500.0, 6, 12, _NPG_LITE_6),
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
