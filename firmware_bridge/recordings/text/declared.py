"""Column names that a file declares above its rows, in place of a header."""

import json
import re
from collections.abc import Sequence

_ARFF = re.compile(r"""@attribute\s+(?:'([^']*)'|"([^"]*)"|(\S+))""", re.IGNORECASE)
_LABELS = re.compile(r"\blabels:(=?) *([^,]*)", re.IGNORECASE)  # BioSPPy, and EmotivPRO before version 2
_EEG_SENSOR = re.compile(r"EEG.*|RAW|CUSTOM.*", re.IGNORECASE)


def declared_names(title_lines: Sequence[str]) -> list[str]:
    """Empty if there are none."""
    if attributes := [found for line in title_lines if (found := _ARFF.match(line.strip()))]:
        return ["".join(filter(None, found.groups())) for found in attributes]
    if len(title_lines) > 1 and "OpenSignals" in title_lines[0]:
        return _opensignals_names(title_lines[1])
    found = next(filter(None, map(_LABELS.search, title_lines)), None)
    return found[2].strip().split("\t" if found[1] else None) if found else []


def _opensignals_names(line: str) -> list[str]:
    """Its pins are called O1 and A2 like electrodes, so all but those of an EEG sensor get another name."""
    names = []
    try:
        devices = json.loads(line.lstrip("# "))
        for number, device in enumerate(devices.values(), 1):
            suffix = f" {number}" if number > 1 else ""
            columns, sensors = device["column"], device["sensor"]
            n_digital = len(columns) - len(sensors)
            names += [f"sequence{suffix}", *(f"digital {pin}{suffix}" for pin in columns[1:n_digital])]
            for pin, sensor in zip(columns[n_digital:], sensors, strict=True):
                eeg_name = f"EEG {len(names) + 1}" if suffix else str(pin)
                names.append(
                    eeg_name if _EEG_SENSOR.fullmatch(sensor) else f"{sensor} on analog {pin}{suffix}"
                )
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError):
        return []
    return names
