"""The usual faults of a machine. A check imports what it examines, so that a broken library is a finding."""

import os
import platform
import struct
import sys
import tempfile
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from msgspec import Struct

from edge.deploy import board
from firmware_bridge.errors import MuswitchError
from firmware_bridge.extras import on_linux

_HOT_C = 80.0
_SLOW_TIMER_MS = 2
_RULES = "Install the udev rules from 'muswitch service'"
_GET_ESPEAK = {
    "darwin": "Run: brew install espeak-ng",
    "win32": "Install eSpeak NG, and add its folder to PATH.",
}


class Finding(Struct, frozen=True):
    """A ``fault`` stops muswitch or makes it unreliable. A ``warning`` matters only to some uses."""

    check: str
    state: Literal["ok", "warning", "fault", "absent"]
    message: str
    fix: str = ""


def examine() -> list[Finding]:
    return [finding for check in CHECKS for finding in check()]


def _system() -> Iterator[Finding]:
    """The width of a pointer decides: a Pi 4 runs a 64-bit kernel under a 32-bit system too."""
    bits = 8 * struct.calcsize("P")
    message = f"{board.read_board().name}, {bits}-bit Python {platform.python_version()}."
    if bits == 64:
        yield Finding("system", "ok", message)
    else:
        fix = "Write Raspberry Pi OS (64-bit) to the card. A Pi 1, a first Zero and an early Pi 2 cannot run it."
        yield Finding("system", "fault", f"{message} numba has no 32-bit ARM build.", fix)


def _kernels() -> Iterator[Finding]:
    try:
        from firmware_bridge.jit import cache_folder
    except (ImportError, OSError) as error:
        fix = "Install muswitch again."
        if (sys.platform, platform.machine()) == ("darwin", "x86_64"):
            fix = "numba has no wheel for an Intel Mac. On Apple silicon, use an arm64 Python."
        yield Finding("numba", "fault", f"numba does not load: {error}.", fix)
        return
    if folder := cache_folder():
        yield Finding("cache", "ok", f"Compiled kernels are kept under {folder}.")
    else:
        message = "No cache folder is writable, so every start compiles afresh."
        yield Finding(
            "cache", "fault", message, "Set NUMBA_CACHE_DIR to a folder that this user may write to."
        )


def _ports() -> Iterator[Finding]:
    """No port is opened, because that restarts an Arduino."""
    patterns = "ttyUSB*", "ttyACM*", "rfcomm*", "cu.usb*"
    ports = sorted(port for pattern in patterns for port in (board.ROOT / "dev").glob(pattern))
    windows_ports = _windows_ports()
    yield from (Finding("ports", "ok", f"{port} is there.") for port in windows_ports)
    if not ports and not windows_ports:
        yield Finding(
            "ports", "absent", "No USB or Bluetooth serial port.", "Plug in the headset or its dongle."
        )
    for port in ports:
        yield _access("ports", port, "fault")
        timer = board.ROOT / "sys/bus/usb-serial/devices" / port.name / "latency_timer"
        if timer.exists():
            yield _latency(port, timer)


def _windows_ports() -> list[str]:
    """They have no entry in a folder."""
    if sys.platform != "win32":
        return []
    from firmware_bridge.sources.discovery import list_ports

    return [found.port for found in list_ports()]


def _latency(port: Path, timer: Path) -> Finding:
    try:
        latency_ms = int(timer.read_text())
    except (OSError, ValueError):
        return Finding("ftdi", "warning", f"Cannot read {timer}.", "Unplug and replug the adapter.")
    if latency_ms <= _SLOW_TIMER_MS:
        return Finding("ftdi", "ok", f"{port} passes data on after {latency_ms} ms.")
    fix = f"{_RULES}. Until the next replug: echo 1 | sudo tee {timer}"
    return Finding("ftdi", "fault", f"{port} holds data back for {latency_ms} ms.", fix)


def _outputs() -> Iterator[Finding]:
    for pattern in "uinput", "hidg*", "gpiochip0":
        for device in sorted((board.ROOT / "dev").glob(pattern)):
            yield _access("outputs", device, "warning")


def _access(check: str, device: Path, failed: Literal["warning", "fault"]) -> Finding:
    if os.access(device, os.R_OK | os.W_OK):
        return Finding(check, "ok", f"{device} may be used.")
    try:
        group = device.group()
    except (KeyError, OSError, NotImplementedError):
        group = "root"
    join = f"Run 'sudo usermod -aG {group} $USER', then log out and in again."
    shared = group != "root" and device.stat().st_mode & 0o060 == 0o060
    return Finding(check, failed, f"No permission to use {device}.", join if shared else f"{_RULES}.")


def _power() -> Iterator[Finding]:
    state = board.read_board()
    if state.throttled_now is None:
        yield Finding("power", "absent", "This machine does not report its supply voltage.")
    elif board.UNDER_VOLTAGE in (*state.throttled_now, *(state.throttled_earlier or ())):
        when = "now" if board.UNDER_VOLTAGE in state.throttled_now else "since the last boot"
        fix = "Use a stronger supply or battery and a short, thick cable. A weak one also drops USB devices."
        yield Finding("power", "fault", f"Under-voltage {when}.", fix)
    else:
        yield Finding("power", "ok", "No under-voltage is reported.")
    slowed = [flag for flag in state.throttled_now or () if flag != board.UNDER_VOLTAGE]
    facts = [] if state.temperature_c is None else [f"at {state.temperature_c:.0f} °C"]
    message = f"The processor is {', '.join(facts + slowed)}."
    if slowed or (state.temperature_c or 0) >= _HOT_C:
        yield Finding("heat", "warning", message, "Give it air, a heat sink or a fan.")
    elif facts:
        yield Finding("heat", "ok", message)


def _brainflow() -> Iterator[Finding]:
    if find_spec("brainflow") is None:
        yield Finding("brainflow", "absent", "BrainFlow is not installed. Serial headsets do not need it.")
        return
    try:
        from firmware_bridge.sources.brainflow_boards import load_library

        load_library()
    except (MuswitchError, ImportError) as error:
        cause, _, fix = str(error).partition(". ")
        yield Finding("brainflow", "warning", f"{cause}.", fix)
    else:
        yield Finding("brainflow", "ok", "BrainFlow's library loads.")


def _speech() -> Iterator[Finding]:
    """Plays only silence."""
    from edge.speech.sounds import write_speech

    with tempfile.TemporaryDirectory(prefix="muswitch-") as folder:
        try:
            write_speech(Path(folder, "yes.wav"), "yes", "en", 150)
            yield Finding("speech", "ok", "espeak-ng makes speech.")
        except MuswitchError as error:
            fix = _GET_ESPEAK.get(sys.platform, "Run: sudo apt install espeak-ng")
            yield Finding("speech", "warning", f"{error}, so there are only tones.", fix)
        yield _sound(Path(folder))


def _sound(folder: Path) -> Finding:
    from edge.speech.sounds import find_player
    from edge.speech.speakers import SPEAKER_VARIABLE, speaker_of

    try:
        player = find_player(folder, os.environ.get(SPEAKER_VARIABLE))
    except MuswitchError:
        fix = "Connect a loudspeaker"
        if os.environ.get(SPEAKER_VARIABLE):
            fix += f", and check that {SPEAKER_VARIABLE} names one of those listed"
        elif on_linux():
            fix += ", and run: sudo apt install alsa-utils"
        return Finding("sound", "warning", "No sound can be played, which 'ask' and 'record' need.", fix)
    return Finding("sound", "ok", f"{Path(player[0]).name} plays on {speaker_of(player) or 'the default'}.")


def _speakers() -> Iterator[Finding]:
    from edge.speech import list_speakers

    for speaker in list_speakers():
        message = f"{speaker.description}{', on USB' if speaker.usb else ''}: --speaker {speaker.name}"
        yield Finding("speaker", "ok", message)


CHECKS: tuple[Callable[[], Iterator[Finding]], ...] = (
    _system,
    _kernels,
    _ports,
    _outputs,
    _power,
    _brainflow,
    _speech,
    _speakers,
)
