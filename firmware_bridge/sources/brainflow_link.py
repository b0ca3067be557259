"""Any board that BrainFlow drives."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from types import ModuleType
from typing import Any

from firmware_bridge.errors import InputError
from firmware_bridge.protocols.cyton import Cyton
from firmware_bridge.sources.brainflow_boards import (
    STAND_INS,
    describe_board,
    find_board,
    find_live_board,
    input_params,
    load_library,
)
from firmware_bridge.sources.library_link import LibraryLink
from firmware_bridge.sources.link import Clock
from firmware_bridge.sources.live import LiveSource
from firmware_bridge.sources.port import Device, lasting_name
from firmware_bridge.sources.request import Request
from firmware_bridge.sources.serial_link import unwired_inputs
from firmware_bridge.sources.source import Source

_BUFFER_S = 30


class BrainFlowLink(LibraryLink):
    """To BrainFlow a lost headset is only silence, and a vanished port a reason to spin a whole core."""

    def __init__(self, library: ModuleType, name: str, number: int, params: Any) -> None:
        self._library = library
        self._name = name
        if name in STAND_INS:
            if params.master_board == library.BoardIds.NO_BOARD:
                raise InputError(f"brainflow:{name} needs the real board: --board-option master_board=NAME.")
            name = find_board(library, str(params.master_board))[0]
        description = library.BoardShim.get_board_descr(find_board(library, name)[1])
        self.headset, counting = describe_board(name, description)
        super().__init__(counting)
        self._rows = description["eeg_channels"]
        self._number_row = description.get("package_num_channel", 0)
        params.serial_port = params.serial_port and lasting_name(params.serial_port)
        # Shims with equal settings share one native board, which an old one's destructor would release.
        self._board = type("Shim", (library.BoardShim,), {"__del__": lambda shim: None})(number, params)
        self._device = Device(params.serial_port) if params.serial_port else None
        self._session = ExitStack()
        self._n_invalid = 0
        self._settings = ""

    def power_down(self, unwired: Sequence[int]) -> None:
        """From the next connection on, where the board has commands for it."""
        if self._name.startswith("cyton"):
            self._settings = "".join(chr(Cyton.off_commands[index]) for index in unwired)

    def _open(self) -> None:
        if self._device:
            self._session.enter_context(self._device.reserved())  # BrainFlow has one error for every cause
        self._session.callback(self._release)
        try:
            self._board.prepare_session()
            if self._settings:
                self._board.config_board(self._settings)
        except self._library.BrainFlowError as error:
            cause = str(error).partition(":")[0]
            fix = self.advice
            if cause == "INVALID_ARGUMENTS_ERROR":
                fix = f"Say where it is, as in brainflow:{self._name}:PORT or with --board-option KEY=VALUE."
            elif cause == "UNSUPPORTED_BOARD_ERROR":
                option = "BUILD_PERIPHERY" if self._name == "pieeg" else "the option for this board"
                fix = f"This build of BrainFlow lacks its driver. Build BrainFlow from source with {option}."
            raise InputError(f"BrainFlow cannot open {self._name} ({cause}). {fix}") from error

    def _shut(self) -> None:
        self._session.close()

    def _release(self) -> None:
        for step in (self._board.stop_stream, self._board.release_session):
            with suppress(self._library.BrainFlowError):  # stopping fails on a vanished port; releasing works
                step()

    def start(self) -> None:
        super().start()
        self._n_invalid = self._counting.step - 1  # a Daisy's first row has only one real half
        try:
            self._board.start_stream(int(_BUFFER_S * self.headset.rate_hz))
        except self._library.BrainFlowError as error:
            raise OSError(str(error)) from error

    def _pull(self) -> bool:
        try:
            if not self._board.get_board_data_count():
                if self._device and self._device.is_gone():
                    raise OSError("the port is gone")
                return False
            rows = self._board.get_board_data()[:, self._n_invalid :]
        except self._library.BrainFlowError as error:
            raise OSError(str(error)) from error
        self._n_invalid = 0
        if rows.size:
            self._tally.add_numbered(rows[self._rows].T, rows[self._number_row])
        return True


def connect(request: Request) -> Source:
    library = load_library()
    board, _, where = request.address.partition(":")
    name, number = find_live_board(library, board)
    link = BrainFlowLink(library, name, number, input_params(library, where, request.parameters))
    info = request.describe(link.headset._replace(rate_hz=request.source_rate_hz or link.headset.rate_hz))
    link.power_down(unwired_inputs(info.channels))
    return LiveSource(link, lambda: info, Clock())
