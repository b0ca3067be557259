"""A GPIO pin that closes the contact of a 3.5 mm switch jack through a relay."""

import warnings
from contextlib import ExitStack

from edge.outputs.buttons import Buttons
from edge.outputs.output import Output, Request
from firmware_bridge.extras import require

_PURPOSE = "--output gpio"


class Pins(Buttons):
    def __init__(self, numbers: list[int], active_high: bool, chip: int | None, hold_s: float) -> None:
        super().__init__(len(numbers), hold_s)
        device = require("gpiozero", "gpio", _PURPOSE).DigitalOutputDevice
        with ExitStack() as opened:
            factory = None
            if chip is not None:
                factory = require("gpiozero.pins.lgpio", "gpio", _PURPOSE).LGPIOFactory(chip=chip)
                opened.callback(factory.close)
            self._pins = [
                opened.enter_context(
                    device(number, active_high=active_high, initial_value=False, pin_factory=factory)
                )
                for number in numbers
            ]
            self._opened = opened.pop_all()

    def set(self, index: int, down: bool) -> None:
        self._pins[index].value = down

    def free(self) -> None:
        self._opened.close()


def connect(request: Request) -> Output:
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
    require("gpiozero", "gpio", _PURPOSE)
    try:
        with warnings.catch_warnings(action="ignore"):  # gpiozero warns of each back end that it passes over
            return Pins(numbers, active_high, chip, request.hold_s)
    except Exception as error:  # each back end has errors of its own
        raise request.error(
            f"cannot use the pin ({str(error).rstrip('.!')}). This needs a Raspberry Pi, the lgpio package and a "
            "user in the gpio group. On a Pi 5, add chip=0 or chip=4"
        ) from error
