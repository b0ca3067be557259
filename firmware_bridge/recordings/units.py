"""Telling volts from microvolts."""

from collections.abc import Sequence

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.recordings.draft import Draft
from firmware_bridge.recordings.options import FileUnit
from firmware_bridge.recordings.recording import Unit

MICROVOLTS: dict[FileUnit, float] = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3, "counts": 1.0}
_WORDS: dict[FileUnit, str] = {
    "V": "volts",
    "mV": "millivolts",
    "uV": "microvolts",
    "nV": "nanovolts",
    "counts": "counts",
}
_SPELLINGS: dict[str, FileUnit] = {
    spelling.casefold(): unit for unit, word in _WORDS.items() for spelling in (unit, word, word[:-1])
}
# The micro sign, also as it comes out of a wrong code page.
_SPELLINGS |= {"\u03bcv": "uV", "?v": "uV", "\xe2\u03bcv": "uV", "\x83\xeav": "uV"}

# Scalp EEG changes by 2 to 50 microvolts in 50 ms, and by up to 1,000 under heavy hum. The bounds are
# wider than that, and leave each unit a range of its own.
_LAG_S = 0.05
_SMALLEST_UV = 0.3
_LARGEST_VOLTS = 1e-3
_BELIEVABLE_UV = (0.01, 2e5)
_LARGEST_OFFSET_UV = 750_000
_PROBES = 2000
_THINKGEAR_RATE_HZ = 512


def parse_unit(text: str) -> FileUnit | None:
    """The unit that ``text`` spells, if it is a voltage or counts."""
    return _SPELLINGS.get(text.strip().casefold())


def common_unit(spellings: Sequence[str]) -> tuple[FileUnit | None, Floats]:
    """The unit that most channels state, and the factor that brings each channel to it."""
    units = [parse_unit(text) for text in spellings]
    common = max(filter(None, dict.fromkeys(units)), key=units.count, default=None)
    return common, np.array(
        [MICROVOLTS[unit] / MICROVOLTS[common] if unit and common else 1 for unit in units]
    )


def to_microvolts(draft: Draft, given: FileUnit | None) -> Unit:
    """Scale the draft by the user's unit, else by the file's, else by the one that makes it EEG-sized."""
    unit = given or _judge(draft)
    if MICROVOLTS[unit] != 1:
        draft.samples *= MICROVOLTS[unit]
    if draft.full_scale is not None:
        draft.full_scale *= MICROVOLTS[unit]
    return "counts" if unit == "counts" else "uV"


def _judge(draft: Draft) -> FileUnit:
    stated, swing = draft.unit, _swing(draft.samples, draft.rate_hz)
    low, high = _BELIEVABLE_UV
    if stated and (stated == "counts" or not swing or low <= swing * MICROVOLTS[stated] <= high):
        return stated
    unit = _likely_unit(draft, swing)
    if stated:
        cause = f"The file says {_WORDS[stated]}, but EEG does not move by {swing:.2g} {_WORDS[stated]}"
    else:
        cause = "The file gives no unit"
    draft.notes.append(f"{cause}; its values are taken as {_WORDS[unit]}. If not, give --file-unit.")
    return unit


def _likely_unit(draft: Draft, swing: float) -> FileUnit:
    if 0 < swing < _SMALLEST_UV:
        return "V" if swing < _LARGEST_VOLTS else "mV"
    probe = draft.samples[:: max(1, len(draft.samples) // _PROBES)]
    levels = np.abs(np.median(probe, axis=0))
    # A converter gives whole numbers about a mid-scale offset; microvolts rounded to whole ones centre on 0.
    # So do the counts of a ThinkGear chip, which is known by its one channel and its rate.
    offset = levels.max() > 4 * swing or probe.min() >= 0
    thinkgear = len(levels) == 1 and draft.rate_hz == _THINKGEAR_RATE_HZ
    counts = (offset or thinkgear) and probe.any() and (probe == np.rint(probe)).all()
    return "counts" if counts or np.median(levels) > _LARGEST_OFFSET_UV or swing > _BELIEVABLE_UV[1] else "uV"


def _swing(samples: Floats, rate_hz: float) -> float:
    """How far a typical channel moves in 50 ms, whatever its offset and drift; 0 if none moves."""
    lag = max(1, round(_LAG_S * rate_hz))
    if len(samples) <= lag:
        return 0.0
    rows = np.linspace(0, len(samples) - lag - 1, min(_PROBES, len(samples) - lag)).astype(np.int64)
    change = samples[rows + lag] - samples[rows]
    spread = np.median(np.abs(change - np.median(change, axis=0)), axis=0)
    moving = spread[spread > 1e-7 * np.abs(change).max(axis=0)]  # above the rounding of a ramp
    return float(np.median(moving)) if len(moving) else 0.0
