"""Pins on a stand-in for lgpio that keeps every state that each line was ever in."""

import sys
from collections import defaultdict
from types import ModuleType

import pytest

from edge.events import Press, Release
from edge.outputs import gpio, open_output
from firmware_bridge.errors import InputError


class Lgpio(ModuleType):
    """As py_lgpio documents it: an output is claimed at level 0 unless another is given."""

    SET_PULL_UP, SET_PULL_DOWN, SET_PULL_NONE = 32, 64, 128
    error = type("error", (Exception,), {})

    def __init__(self, labels):
        super().__init__("lgpio")
        self.labels = labels
        self.states = defaultdict(list)
        self.open = set()
        self.busy = set()

    def gpiochip_open(self, chip):
        if chip not in self.labels:
            raise self.error("can not open gpiochip")
        self.open.add(chip)
        return chip

    def gpiochip_close(self, handle):
        self.open.remove(handle)

    def gpio_get_chip_info(self, handle):
        return [0, 54, f"gpiochip{handle}", self.labels[handle]]

    def gpio_claim_output(self, handle, line, level=0, flags=0):
        if line in self.busy:
            raise self.error("GPIO busy")
        self.gpio_write(handle, line, level)

    def gpio_claim_input(self, handle, line, flags=0):
        self.states[handle, line].append({32: "pulled up", 64: "pulled down"}.get(flags, "floating"))

    def gpio_write(self, handle, line, level):
        self.states[handle, line].append("high" if level else "low")


@pytest.fixture
def lgpio(monkeypatch, tmp_path):
    """A Pi 5 on an early kernel, where the header is the fourth chip."""
    library = Lgpio({0: "gpio-brcmstb@107d508500", 4: "pinctrl-rp1"})
    for chip in 0, 1, 4:
        (tmp_path / f"gpiochip{chip}").touch()
    monkeypatch.setattr(gpio, "DEVICES", tmp_path)
    monkeypatch.setitem(sys.modules, "lgpio", library)
    monkeypatch.delenv("GPIOZERO_PIN_FACTORY", raising=False)
    return library


@pytest.mark.parametrize(
    ("setting", "states"),
    [("", ["low", "high", "low", "pulled down"]), (",active=low", ["high", "low", "high", "pulled up"])],
)
def test_a_pin_is_on_only_for_a_press_from_opening_to_closing(lgpio, setting, states):
    output = open_output(f"gpio:17{setting}", 0)
    output.send(Press(0.0, "hand"))
    output.send(Release(1.0, "hand"))
    output.close()
    assert (lgpio.states, lgpio.open) == ({(4, 17): states}, set())


def test_the_chip_setting_outranks_the_search(lgpio):
    open_output("gpio:17,27,chip=0").close()
    assert list(lgpio.states) == [(0, 17), (0, 27)]


def test_a_busy_second_pin_frees_the_first(lgpio):
    lgpio.busy.add(27)
    with pytest.raises(InputError, match="GPIO busy"):
        open_output("gpio:17,27")
    assert (lgpio.states, lgpio.open) == ({(4, 17): ["low", "pulled down"]}, set())


def test_the_chips_of_another_computer_are_left_alone(lgpio):
    lgpio.labels = {0: "INT34BB:00"}
    with pytest.raises(InputError, match="Raspberry Pi"):
        open_output("gpio:17")
    assert (lgpio.states, lgpio.open) == ({}, set())
