"""A GPIO pin that closes the contact of a 3.5 mm switch jack through a relay."""

import os
import warnings
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType

from edge.outputs.buttons import Buttons
from edge.outputs.output import Output, Request
from firmware_bridge.extras import has_module, on_linux, require

DEVICES = Path("/dev")
_PURPOSE = "--output gpio"
_HEADER_PINS = range(28)


class LgpioPins(Buttons):
    """Drives lgpio itself. gpiozero sets each pin low on opening, and leaves it floating on closing."""

    def __init__(self, numbers: list[int], active_high: bool, chip: int | None, hold_s: float) -> None:
        super().__init__(len(numbers), hold_s)
        lgpio = self._lgpio = import_module("lgpio")
        self._numbers = numbers
        self._active_high = active_high
        towards_off = lgpio.SET_PULL_DOWN if active_high else lgpio.SET_PULL_UP
        with ExitStack() as opened:
            self._handle = lgpio.gpiochip_open(_header_chip(lgpio) if chip is None else chip)
            opened.callback(lgpio.gpiochip_close, self._handle)
            for number in numbers:
                lgpio.gpio_claim_output(self._handle, number, self._level(down=False))
                opened.callback(lgpio.gpio_claim_input, self._handle, number, towards_off)
            self._opened = opened.pop_all()

    def set(self, index: int, down: bool) -> None:
        self._lgpio.gpio_write(self._handle, self._numbers[index], self._level(down))

    def free(self) -> None:
        self._opened.close()

    def _level(self, down: bool) -> int:
        return int(down == self._active_high)


def _header_chip(lgpio: ModuleType) -> int:
    """Found by its label, since its number has changed from one Pi 5 kernel to the next."""
    for device in sorted(DEVICES.glob("gpiochip[0-9]*")):
        number = int(device.name.removeprefix("gpiochip"))
        with suppress(lgpio.error):
            handle = lgpio.gpiochip_open(number)
            label = lgpio.gpio_get_chip_info(handle)[-1]
            lgpio.gpiochip_close(handle)
            if label.startswith(("pinctrl-bcm2", "pinctrl-rp1")):
                return number
    raise OSError("no GPIO chip of a Raspberry Pi can be opened")


class Pins(Buttons):
    """Through gpiozero, where lgpio is missing or ``GPIOZERO_PIN_FACTORY`` names another back end."""

    def __init__(self, numbers: list[int], active_high: bool, chip: int | None, hold_s: float) -> None:
        super().__init__(len(numbers), hold_s)
        device = require("gpiozero", "gpio", _PURPOSE).DigitalOutputDevice
        if chip is not None:
            raise OSError("only lgpio takes chip=")
        with ExitStack() as opened:
            self._pins = [
                opened.enter_context(device(number, active_high=active_high, initial_value=False))
                for number in numbers
            ]
            self._opened = opened.pop_all()

    def set(self, index: int, down: bool) -> None:
        self._pins[index].value = down

    def free(self) -> None:
        self._opened.close()


def parse_pins(request: Request) -> tuple[list[int], bool, int | None]:
    """The BCM numbers, whether they are active high, and the chip."""
    values, settings = request.split("active", "chip")
    try:
        numbers = [int(value.lower().removeprefix("gpio").removeprefix("bcm")) for value in values]
        chip = int(settings["chip"]) if "chip" in settings else None
        active_high = {"high": True, "low": False}[settings.get("active", "high").lower()]
    except (ValueError, KeyError):
        numbers = []
    if not numbers or len(set(numbers)) < len(numbers):
        raise request.error(
            "give a different BCM pin for each button, like gpio:17 or gpio:17,27,active=low,chip=0"
        )
    if outside := [number for number in numbers if number not in _HEADER_PINS]:
        raise request.error(f"cannot use the pin {outside[0]}. The header has the BCM numbers 0 to 27")
    return numbers, active_high, chip


def connect(request: Request) -> Output:
    settings = parse_pins(request)
    back_end = os.environ.get("GPIOZERO_PIN_FACTORY", "lgpio")
    if back_end == "lgpio" and not on_linux():
        raise request.error("this computer has no pins. Use a Raspberry Pi")
    use_lgpio = back_end == "lgpio" and has_module("lgpio")
    if not use_lgpio:
        require("gpiozero", "gpio", _PURPOSE)
    try:
        with warnings.catch_warnings(action="ignore"):  # gpiozero warns of each back end that it passes over
            return (LgpioPins if use_lgpio else Pins)(*settings, request.hold_s)
    except Exception as error:  # each back end has errors of its own
        raise request.error(
            f"cannot use the pin ({str(error).rstrip('.!')}). This needs a Raspberry Pi, the lgpio package and a "
            "user in the gpio group"
        ) from error
