"""What would end the service at every start, found without opening a port or a device."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from edge.model import Model
from edge.model.wiring import how_to_wire
from edge.outputs import HOLD_S, find_kind
from edge.outputs.gpio import parse_pins
from edge.outputs.json_lines import check_file
from edge.outputs.keys import keys_and_device
from edge.outputs.output import Request as OutputRequest
from edge.speech import load_prompts
from firmware_bridge.electrodes import find_electrodes
from firmware_bridge.errors import InputError
from firmware_bridge.extras import check_installed
from firmware_bridge.headsets import HEADSETS, Headset
from firmware_bridge.protocols import is_protocol, load_protocol
from firmware_bridge.recordings import ReadOptions
from firmware_bridge.sources import check_rate
from firmware_bridge.sources.request import Request

_MOST_TEXT_COLUMNS = 64


def check_output(spec: str) -> None:
    request = OutputRequest(spec, spec.partition(":")[2].strip(), HOLD_S)
    match find_kind(spec).module:
        case "uinput" | "gadget":
            keys_and_device(request, "")
        case "gpio":
            parse_pins(request)
            check_installed("gpiozero", "gpio", "--output gpio")
        case "json_lines":
            check_file(request)
        case "speech":
            load_prompts(request.split("prompts", "speaker")[1].get("prompts"))
        case "lsl":
            check_installed("pylsl", "lsl", "--output lsl")


def possible_headsets(spec: str, rate_hz: float | None, options: Sequence[str]) -> list[Headset]:
    """What the source may turn out to be. Empty where only opening it would tell."""
    kind, _, address = spec.partition(":")
    if rate_hz is not None:
        check_rate(rate_hz, "--source-rate")
    if kind.lower() == "replay" and not Path(address).exists():
        raise InputError(f"{address} does not exist. Check the name and the folder.")
    if kind.lower() == "lsl":
        check_installed("pylsl", "lsl", "An LSL source")
    headsets = []
    if kind.lower() == "brainflow":
        headsets = _brainflow_headsets(address, dict(option.partition("=")[::2] for option in options))
    elif is_protocol(kind):
        protocol = load_protocol(kind)
        if protocol.free_form and rate_hz is None:
            raise InputError("Text lines do not state their rate. Give the sketch's with --source-rate HZ.")
        # Boards that share a protocol say which they are only when greeted.
        alike = [headset for headset in HEADSETS.values() if headset.source == protocol.headset.source]
        headsets = alike or [protocol.headset._replace(n_inputs=_MOST_TEXT_COLUMNS)]
    return [headset._replace(rate_hz=rate_hz or headset.rate_hz) for headset in headsets]


def _brainflow_headsets(address: str, options: Mapping[str, str]) -> list[Headset]:
    from firmware_bridge.sources import brainflow_boards as boards

    library = boards.load_library()
    board, _, where = address.partition(":")
    name, number = boards.find_live_board(library, board)
    boards.input_params(library, where, {key.strip(): value for key, value in options.items()})
    if name in boards.STAND_INS:
        return []
    return [boards.describe_board(name, library.BoardShim.get_board_descr(number))[0]]


def check_fit(model: Model, spec: str, channels: tuple[str, ...] | None, headsets: Sequence[Headset]) -> None:
    """Refuses a model that none of ``headsets`` can feed, as the command itself would."""
    kind, _, address = spec.partition(":")
    request = Request(
        kind, address, channels, model.rate_hz, False, None, None, {}, ReadOptions(), print, model.wiring
    )
    errors = []
    for headset in headsets:
        try:
            find_electrodes(model.electrodes, request.describe(headset).channels, spec, how_to_wire(model))
            return
        except InputError as error:
            errors.append(error)
    if errors:
        rates_hz = [headset.rate_hz for headset in headsets]
        raise errors[rates_hz.index(model.rate_hz) if model.rate_hz in rates_hz else 0]
