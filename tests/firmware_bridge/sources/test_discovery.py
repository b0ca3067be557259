from types import SimpleNamespace

import pytest

from firmware_bridge.emulation.emulator import Emulator
from firmware_bridge.sources import discovery, open_source
from firmware_bridge.sources.discovery import find_headsets
from tests.firmware_bridge.streams import eeg


class Adapter(SimpleNamespace):
    def __lt__(self, other):
        return self.device < other.device


def emulated(name):
    return Emulator(name, lambda n: eeg(n, 1), loopback=True)


@pytest.fixture
def plug(monkeypatch):
    """Adds a port to those that the system lists."""
    adapters = []
    monkeypatch.setattr(discovery, "comports", lambda: adapters)
    monkeypatch.setattr("firmware_bridge.sources.recognise._WAITS_S", {115200: 0.1})
    return lambda port, vid, pid: adapters.append(Adapter(device=port, description="USB", vid=vid, pid=pid))


def test_makers_boards_are_named_and_what_is_found_opens(plug):
    with emulated("daisy") as daisy, emulated("chords-pico") as pico:
        plug(daisy.port, 0x0403, 0x6015)
        plug(pico.port, 0x2E8A, 0x000A)
        found = {each.headset: each for each in find_headsets()}
        assert found["daisy"][:3] == (f"daisy:{daisy.port}", "daisy", "Cyton with Daisy")
        with open_source(found["chords-pico"].source) as source:
            assert (source.info.rate_hz, len(source.info.channels)) == (500, 3)


def test_another_machine_is_sent_nothing_and_a_built_in_port_is_not_opened(plug, monkeypatch):
    monkeypatch.setattr("socket.socket.sendall", lambda *arguments: pytest.fail("wrote"))
    with emulated("cyton") as pump, emulated("cyton") as console:
        plug(pump.port, 0x067B, 0x2303)
        plug(console.port, None, None)
        (found,) = find_headsets()
    assert (found.source, found.label) == (None, "USB")


def test_a_thinkgear_stream_is_offered_as_both_headsets_before_a_busy_port(plug, monkeypatch):
    monkeypatch.setattr("firmware_bridge.sources.recognise._WAITS_S", {115200: 30})
    with emulated("mindwave") as mindwave, emulated("cyton") as busy, open_source(f"cyton:{busy.port}"):
        plug(mindwave.port, 0x067B, 0x2303)
        found = find_headsets(also=[busy.port])
    assert [each.headset for each in found] == ["mindwave", "thinkgear", None]
    assert "is busy" in found[-1].note


def test_a_ganglions_dongle_is_known_by_its_id(plug, tmp_path):
    plug(str(tmp_path / "ttyACM0"), 0x2458, 0x0001)
    assert [each.source for each in find_headsets()] == [f"brainflow:ganglion:{tmp_path / 'ttyACM0'}"]
