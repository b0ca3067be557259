"""Boards that behave as their makers' sources say, in ways that depend on time. The clock is simulated."""

import numpy as np
import pytest

from firmware_bridge.errors import InputError
from firmware_bridge.recordings import ReadOptions
from firmware_bridge.sources.link import Clock
from firmware_bridge.sources.request import Request
from firmware_bridge.sources.serial_link import open_serial
from tests.firmware_bridge.streams import joined, read_samples, states


class Firmware:
    """A port with a board behind it, which sends ``packet(count)`` at ``rate_hz`` from ``next_s`` on."""

    rate_hz = 250
    next_s = np.inf

    def __init__(self):
        self.now_s = 0.0
        self.count = 0
        self.unread = b""

    def open(self, kind, stated_hz=None, needed_hz=None):
        request = Request(kind, "mock", None, needed_hz, False, None, stated_hz, {}, ReadOptions(), print)
        return open_serial(request, self.set_baud, Clock(lambda: self.now_s, self.sleep))

    def set_baud(self, baud):
        self.baud = baud
        return self

    def sleep(self, seconds):
        self.now_s += seconds
        while self.next_s <= self.now_s:
            self.unread += self.packet(self.count % 256)
            self.count += 1
            self.next_s += 1 / self.rate_hz

    def read(self, timeout_s):
        self.sleep(0.002)
        data, self.unread = self.unread, b""
        return data

    def write(self, data):
        pass

    def close(self):
        pass


class Chords2024(Firmware):
    """UNO-R3.ino: a command is all that ``Serial.readString()`` gets before a second of quiet, trimmed."""

    command = b""
    heard_s = 0.0

    def packet(self, count):
        return bytes([0xC7, 0x7C, count]) + b"\x02\x05" * 6 + b"\x01"

    def write(self, data):
        self.command += data if self.baud == 230400 else b"\xf8"
        self.heard_s = self.now_s

    def sleep(self, seconds):
        super().sleep(seconds)
        if self.command and self.now_s > self.heard_s + 1:
            command, self.command = self.command.strip(), b""
            self.unread += b"UNO-R3\r\n" if command == b"WHORU" else b""
            self.next_s = {b"START": self.now_s, b"STOP": np.inf}.get(command, self.next_s)


@pytest.mark.parametrize("left_streaming", [False, True])
def test_chords_firmware_of_2024_is_found_stopped_and_started(left_streaming):
    board = Chords2024()
    board.next_s = 0.0 if left_streaming else np.inf
    with board.open("chords") as source:
        assert board.next_s == np.inf
        items = read_samples(source, 100)
    assert joined(items).tolist() == [[5.0] * 6] * len(joined(items))
    assert states(items)[-1] == "streaming"


class MindWaveDongle(Firmware):
    """Command 0xC2 searches for up to ten seconds."""

    rate_hz = 512

    def __init__(self, finds_after_s):
        super().__init__()
        self.finds_after_s = finds_after_s

    def packet(self, count):
        return bytes.fromhex("AA AA 04 80 02 FF 9C E2")

    def write(self, data):
        if (data, self.baud) == (b"\xc2", 115200):
            self.next_s = self.now_s + self.finds_after_s


def test_a_mindwave_dongle_is_given_its_whole_search():
    with MindWaveDongle(9.9).open("mindwave") as source:
        assert len(joined(read_samples(source, 50))) >= 50
    with pytest.raises(InputError, match="switched on"):
        MindWaveDongle(np.inf).open("mindwave")


class P2Board(Firmware):
    next_s = 0.0

    def __init__(self, rate_hz, switches):
        super().__init__()
        self.rate_hz = rate_hz
        self.switches = switches

    def packet(self, count):
        return bytes([0xA5, 0x5A, 2, count]) + b"\x02\x00" * 6 + bytes([self.switches])


@pytest.mark.parametrize(
    ("kind", "rate_hz", "switches", "stated_hz"),
    [
        ("openeeg", 1000 / (1024 // 256), 0x01, None),  # ShieldEkgEmgDemo.ino counts whole milliseconds
        ("olimex", 250, 0x01, None),
        ("openeeg", 256, 0x0F, None),  # the ModularEEG reads pins with pull-ups
        ("openeeg", 125, 0x01, 125),
    ],
)
def test_a_p2_board_is_taken_at_its_true_rate(kind, rate_hz, switches, stated_hz):
    with P2Board(rate_hz, switches).open(kind, stated_hz) as source:
        assert source.info.rate_hz == rate_hz


def test_a_model_that_the_first_release_made_on_a_shield_still_runs(capsys):
    with P2Board(250, 0x01).open("openeeg", needed_hz=256) as source:
        assert (source.info.rate_hz, source.info.true_rate_hz) == (256, 250)
        assert len(joined(read_samples(source, 500))) >= 500
    assert "taken for the model's 256" in capsys.readouterr().out
    with pytest.raises(InputError, match="--rate 250"):
        P2Board(250, 0x01).open("openeeg", needed_hz=500)
