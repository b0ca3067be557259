"""Live and replayed streams behind one interface. A module is imported when its kind of source is opened."""

import importlib
import math
from collections.abc import Callable, Mapping, Sequence

from firmware_bridge.electrodes import parse_names
from firmware_bridge.errors import InputError
from firmware_bridge.protocols import PROTOCOLS, is_protocol
from firmware_bridge.recordings import ReadOptions
from firmware_bridge.recordings.options import idle_flags
from firmware_bridge.sources.request import Request
from firmware_bridge.sources.source import Chunk, Source, Status, StreamInfo

__all__ = ["Chunk", "Source", "Status", "StreamInfo", "open_source"]

# The word before the colon: the module with ``connect(request) -> Source``, and what follows the colon.
_KINDS = {
    "brainflow": ("brainflow_link", "BOARD"),
    "lsl": ("lsl_link", "NAME"),
    "replay": ("replay", "FILE"),
}
_RATES_HZ = (16.0, 20_000.0)


def source_forms() -> list[str]:
    """Each way of writing a source, for help and messages."""
    return [f"{name}:PORT" for name in PROTOCOLS] + [f"{kind}:{what}" for kind, (_, what) in _KINDS.items()]


def check_rate(rate_hz: float, flag: str) -> None:
    if not (math.isfinite(rate_hz) and _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]):
        raise InputError(f"{flag} is {rate_hz:g}. Give samples a second, from 16 to 20000.")


def open_source(
    spec: str,
    channels: str | Sequence[str] | None = None,
    *,
    wiring: Sequence[str] = (),
    rate_hz: float | None = None,
    fast: bool = False,
    baud: int | None = None,
    source_rate_hz: float | None = None,
    parameters: Mapping[str, str] | None = None,
    read_options: ReadOptions | None = None,
    note: Callable[[str], None] | None = None,
) -> Source:
    """Open a headset or a replay, as a context manager. The first ``read`` starts it.

    Args:
        spec: ``cyton:PORT``, ``brainflow:BOARD``, ``replay:FILE`` and so on.
        channels: The electrode on each input in order, with ``-`` for an unused one.
        wiring: The default of ``channels``, such as ``model.wiring``. A source that names its own electrodes
            keeps those names.
        rate_hz: The rate that the caller needs. A replay is resampled to it, and a headset with another
            rate is refused.
        fast: Take samples as quickly as they come, from a replay or a sped-up emulator. It turns off the
            checks against the clock.
        baud: The speed of the serial line, for a board with an unusual one.
        source_rate_hz: The board's own rate, where it is unusual or not stated.
        parameters: BrainFlow's input parameters, by name.
        read_options: How to read a replay's file.
        note: Called with each warning.
    """
    kind, _, address = (part.strip() for part in spec.partition(":"))
    kind = kind.lower()
    if kind not in _KINDS and not is_protocol(kind):
        raise InputError(f"{spec!r} is not a source. Write one of: {', '.join(source_forms())}.")
    if source_rate_hz is not None:
        check_rate(source_rate_hz, "--source-rate")
    if channels is not None:
        channels = parse_names(channels if isinstance(channels, str) else ",".join(channels))
    request = Request(
        kind=kind,
        address=address,
        channels=channels,
        rate_hz=rate_hz,
        fast=fast,
        baud=baud,
        source_rate_hz=source_rate_hz,
        parameters=parameters or {},
        read_options=read_options or ReadOptions(),
        note=note or (lambda text: None),
        wiring=tuple(wiring),
    )
    if kind != "replay":
        for warning in idle_flags(request.read_options, "a live source"):
            request.note(warning)
    module = _KINDS[kind][0] if kind in _KINDS else "serial_link"
    return importlib.import_module(f"{__name__}.{module}").connect(request)
