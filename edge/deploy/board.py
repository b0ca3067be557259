"""What a Raspberry Pi says about itself in sysfs. Each part may be missing, and then is None or empty."""

import platform
import subprocess
from contextlib import suppress
from pathlib import Path

from msgspec import Struct

ROOT = Path("/")
UNDER_VOLTAGE = "under-voltage"
# The firmware's bits. The same ones, 16 places higher, say what has happened since the boot.
_FLAGS = UNDER_VOLTAGE, "frequency capped", "throttled", "soft temperature limit"


class Board(Struct, frozen=True):
    """``throttled_now`` and ``throttled_earlier`` are None where the firmware does not tell."""

    name: str
    temperature_c: float | None
    clock_mhz: float | None
    throttled_now: tuple[str, ...] | None
    throttled_earlier: tuple[str, ...] | None


def read_board() -> Board:
    name = _text("proc/device-tree/model") or f"{platform.machine()} {platform.system()}"
    temperature = _number("sys/class/thermal/thermal_zone0/temp")
    clock = _number("sys/devices/system/cpu/cpu0/cpufreq/scaling_cur_freq")
    bits = _throttling_bits()
    return Board(
        name,
        None if temperature is None else temperature / 1000,
        None if clock is None else clock / 1000,
        None if bits is None else _named(bits),
        None if bits is None else _named(bits >> 16),
    )


def _throttling_bits() -> int | None:
    """A Pi 5 may lack the file, and then the firmware's own tool or the voltage alarm has to do."""
    if (bits := _number("sys/devices/platform/soc*/*firmware/get_throttled", 16)) is not None:
        return bits
    with suppress(OSError, ValueError, subprocess.TimeoutExpired):
        done = subprocess.run([ROOT / "usr/bin/vcgencmd", "get_throttled"], capture_output=True, timeout=5)
        return int(done.stdout.partition(b"throttled=")[2], 16)
    for folder in (path.relative_to(ROOT) for path in ROOT.glob("sys/class/hwmon/hwmon*")):
        if _text(f"{folder}/name") == "rpi_volt":
            return _number(f"{folder}/in0_lcrit_alarm")
    return None


def _named(bits: int) -> tuple[str, ...]:
    return tuple(name for place, name in enumerate(_FLAGS) if bits >> place & 1)


def _number(pattern: str, base: int = 10) -> int | None:
    try:
        return int(_text(pattern), base)
    except ValueError:
        return None


def _text(pattern: str) -> str:
    with suppress(OSError, StopIteration):
        return next(ROOT.glob(pattern)).read_text(errors="replace").strip("\0\n ")
    return ""
