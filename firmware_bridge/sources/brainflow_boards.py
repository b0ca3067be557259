"""BrainFlow's boards by name, and what its descriptions of them leave out or get wrong."""

import re
import warnings
from collections.abc import Mapping
from types import ModuleType
from typing import Any

from firmware_bridge.electrodes import canonical
from firmware_bridge.errors import InputError
from firmware_bridge.extras import missing_extra, require
from firmware_bridge.headsets import HEADSETS, Headset, name_key, usual_name
from firmware_bridge.sources.counting import Counting

# A pattern for the name of a board: how it numbers packets, and our profile of its amplifier. Boards that
# are not here count on the host or in an unknown way, so only the clock shows their losses.
_FAMILIES = {
    "synthetic": (Counting(256), None),
    "cyton": (Counting(256, unchecked=True), "cyton"),
    "cyton-daisy": (Counting(256, step=2, unchecked=True), "daisy"),
    "cyton(-daisy)?-wifi": (Counting(), "cyton"),
    "ganglion(-native)?": (Counting(100, n_rows=2), "ganglion"),
    "muse-(2|s|2016)(-bled)?": (Counting(2**16, n_rows=12), "muse"),
    "unicorn": (Counting(2**32), "unicorn"),
}
# BrainFlow names the electrodes of some boards that users wire themselves. Only on these are they fixed.
_FIXED_POSITIONS = "muse|brainbit|unicorn|crown|notion|enophone"
STAND_INS = ("playback-file", "streaming")  # they pass on the signal of another board
_OTHER_NAMES = {"daisy": "cyton-daisy", "knight": "neuropawn-knight"}
_MAC_ADDRESS = r"([0-9A-Fa-f]{2}:){5}[0-9A-Fa-f]{2}"


def load_library() -> ModuleType:
    """BrainFlow's ``board_shim``, proved to work, because importing it succeeds even where it cannot run."""
    with warnings.catch_warnings(action="ignore"):  # of its own use of pkg_resources
        library = require("brainflow.board_shim", "brainflow", "A BrainFlow source")
        try:
            library.BoardShim.disable_board_logger()
        except ImportError as error:
            raise missing_extra("brainflow", "BrainFlow's loader") from error
        except OSError as error:
            raise InputError(
                "BrainFlow's library does not run on this machine; its wheel has none for ARM Linux. Use a "
                "serial source such as cyton:PORT, or build BrainFlow from its source."
            ) from error
    return library


def find_board(library: ModuleType, text: str) -> tuple[str, int]:
    """The name and id of the board that ``text`` means: BrainFlow's name, its id, or our headset's name."""
    boards = {
        board.name.lower().replace("_board", "").replace("_", "-"): board.value
        for board in library.BoardIds
        if board.name != "NO_BOARD"
    }
    ours = HEADSETS.get(usual_name(text))
    meant = _OTHER_NAMES.get(ours.name, ours.source.partition(":")[2]) if ours else ""
    for key in (name_key(text).replace("board", ""), name_key(meant)):
        for name, number in boards.items():
            if name_key(name) == key or str(number) == text:
                return name, number
    raise InputError(f"BrainFlow has no board {text!r}. Write brainflow: and one of: {', '.join(boards)}.")


def find_live_board(library: ModuleType, text: str) -> tuple[str, int]:
    """As ``find_board``, but refuses a board from which BrainFlow gives no signal to be trusted."""
    name, number = find_board(library, text)
    if name.startswith("neuropawn-knight"):
        raise InputError(
            "BrainFlow leaves a Knight's inputs off, and its versions scale the signal differently. Start "
            f"NeuroPawn's own LSL streamer, and use --source {HEADSETS['knight'].source}."
        )
    return name, number


def describe_board(name: str, description: Mapping[str, Any]) -> tuple[Headset, Counting]:
    if not description.get("eeg_channels"):
        raise InputError(f"The BrainFlow board {name} measures no EEG. Choose another board.")
    counting, profile = next(
        (entry for pattern, entry in _FAMILIES.items() if re.fullmatch(pattern, name)), (Counting(), None)
    )
    amplifier = HEADSETS.get(profile or "")
    names = description.get("eeg_names") if re.match(_FIXED_POSITIONS, name) else None
    headset = Headset(
        name,
        float(description["sampling_rate"]),
        len(description["eeg_channels"]),
        f"brainflow:{name}",
        amplifier.bits if amplifier else None,
        amplifier.resolution if amplifier else None,
        tuple(map(canonical, names.split(","))) if names else None,
    )
    return headset, counting


def input_params(library: ModuleType, where: str, options: Mapping[str, str]) -> Any:
    """``where`` is what follows the board's name in the source: a serial port or a Bluetooth address."""
    params = library.BrainFlowInputParams()
    shorthand = {"mac_address" if re.fullmatch(_MAC_ADDRESS, where) else "serial_port": where}
    for key, value in {**shorthand, **options}.items():
        if key not in vars(params):
            raise InputError(f"BrainFlow has no option {key!r}. Choose from: {', '.join(vars(params))}.")
        if key == "master_board":
            params.master_board = find_board(library, value)[1]
        elif isinstance(getattr(params, key), int):
            if not re.fullmatch(r"[0-9]{1,9}", value):
                raise InputError(f"The BrainFlow option {key} is {value!r}. Give a whole number.")
            setattr(params, key, int(value))
        else:
            setattr(params, key, value)
    return params
