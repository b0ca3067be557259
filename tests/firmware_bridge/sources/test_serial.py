"""The serial source and the emulator on real pseudo-terminals."""

import errno
import os
import time

import numpy as np
import pytest
import serial

from firmware_bridge.emulation.emulator import Emulator, Fault
from firmware_bridge.errors import InputError
from firmware_bridge.headsets import find_headset
from firmware_bridge.recordings import Recording
from firmware_bridge.sources import open_source, port, serial_link
from tests.firmware_bridge.streams import (
    PROTOCOLS,
    as_decoded,
    eeg,
    joined,
    read_samples,
    read_to_state,
    states,
)


def recording(rate_hz=250.0, n_channels=1):
    return Recording(eeg(4000, n_channels), rate_hz, ("C3", "Cz", "C4")[:n_channels])


@pytest.mark.parametrize("name", [*PROTOCOLS, "chords-npg-lite-6", "olimex-shield"])
def test_each_protocol_carries_the_recording_to_each_client_from_its_start(name):
    played = recording(300.0 if name == "text" else find_headset(name).rate_hz)
    stated_hz = 300.0 if name == "text" else None
    with Emulator(name, played, speed=10) as emulator:
        for _ in range(2):
            spec = f"{name.split('-')[0]}:{emulator.port}"
            with open_source(spec, "c3", fast=True, source_rate_hz=stated_hz) as source:
                items = read_samples(source, 600)
            assert source.info.channels == ("C3", *["-"] * (emulator.headset.n_inputs - 1))
            assert (source.info.rate_hz, source.info.unit) == (played.rate_hz, emulator.headset.unit)
            expected = as_decoded(name, played.samples[:600])
            np.testing.assert_allclose(joined(items)[:600, :1], expected, atol=1e-9)
            while emulator._opened_s:  # a headset that takes no commands starts afresh only after a hang-up
                time.sleep(0.01)


def test_the_portable_port_reads_the_same(monkeypatch):
    monkeypatch.setattr(port, "_LinuxPort", port.Port)
    with Emulator("cyton", recording()) as emulator, open_source(f"cyton:{emulator.port}") as source:
        np.testing.assert_allclose(joined(read_samples(source, 100))[:100, :1], eeg(100, 1), atol=0.012)


def test_a_live_feed_keeps_its_offset_on_a_cyton_and_loses_it_on_a_mindwave():
    for name, expected_uv in ("cyton", 100_000), ("mindwave", 0):
        with (
            Emulator(name, lambda n: np.full((n, 1), 100_000.0)) as emulator,
            open_source(f"{name}:{emulator.port}") as source,
        ):
            np.testing.assert_allclose(joined(read_samples(source, 20))[:, 0], expected_uv, atol=0.02)


def test_a_cyton_client_gets_eight_inputs_from_a_board_with_a_daisy():
    with Emulator("daisy", recording(125.0)) as emulator, open_source(f"cyton:{emulator.port}") as source:
        np.testing.assert_allclose(joined(read_samples(source, 40))[:40:2, :1], eeg(20, 1), atol=0.012)


def test_wired_boards_have_numbered_inputs_and_only_a_mindwave_a_position():
    for name, channels in ("cyton", tuple(f"ch{n}" for n in range(1, 9))), ("mindwave", ("Fp1",)):
        with Emulator(name, recording()) as emulator, open_source(f"{name}:{emulator.port}") as source:
            assert source.info.channels == channels


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("cyton", {"rate_hz": 160.0}, "--rate 250"),
        ("cyton", {"channels": list("abcdefghi")}, "names 9 inputs.*only 8"),
        ("daisy", {}, "no Daisy"),
        ("text", {}, "--source-rate"),
        ("cyton", {"source_rate_hz": float("nan")}, "--source-rate is nan"),
        ("cython", {}, "not a source.*cyton:PORT"),
    ],
)
def test_a_refusal_names_the_fix_and_frees_the_port(kind, options, message):
    with Emulator("cyton", recording()) as emulator:
        with pytest.raises(InputError, match=message):
            open_source(f"{kind}:{emulator.port}", **options)
        open_source(f"cyton:{emulator.port}").close()


def test_missing_busy_forbidden_and_false_ports_are_told_apart(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="does not exist"):
        open_source(f"cyton:{tmp_path / 'ttyUSB9'}")
    with pytest.raises(InputError, match="in full: /dev/null"):
        open_source("cyton:null")
    (tmp_path / "notes").write_text("keep")
    with pytest.raises(InputError, match="not a working serial port"):
        open_source(f"cyton:{tmp_path / 'notes'}")
    assert (tmp_path / "notes").read_text() == "keep"
    with Emulator("cyton", recording()) as emulator:
        with open_source(f"cyton:{emulator.port}"), pytest.raises(InputError, match="is busy"):
            open_source(f"cyton:{emulator.port}")

        def refuse(*arguments):  # root may open anything, so the refusal is played
            raise PermissionError(errno.EACCES, "Permission denied")

        monkeypatch.setattr(serial.serialposix.os, "open", refuse)
        with pytest.raises(InputError, match=r"no permission.*dialout"):
            open_source(f"cyton:{emulator.port}")


@pytest.mark.parametrize("fast", [False, True])
def test_a_port_that_vanishes_is_found_again(tmp_path, fast):
    link = tmp_path / "headset"
    with (
        Emulator("cyton", recording(), link=link) as emulator,
        open_source(f"cyton:{link}", fast=fast) as source,
    ):
        read_samples(source, 20)
        emulator.inject("vanish", 1.0)
        read_to_state(source, "disconnected")
        read_to_state(source, "streaming")
        resumed = source.read(16, 5.0)
    assert resumed.broken
    assert fast or resumed.lost >= 125
    assert not link.is_symlink()


def test_planned_faults_reach_the_client():
    with (
        Emulator("cyton", recording(), 10, faults=[Fault.parse("lose@1+0.1")]) as emulator,
        open_source(f"cyton:{emulator.port}", fast=True) as source,
    ):
        items = read_samples(source, 400)
    assert [item.lost for item in items[1:] if item.broken] == [25]
    assert states(items)[0] == "streaming"


def test_a_stopped_emulators_number_is_never_opened_again(monkeypatch):
    with Emulator("cyton", recording()) as emulator:
        source = open_source(f"cyton:{emulator.port}")
    monkeypatch.setattr(port, "open_port", lambda *arguments: pytest.fail("opened a stranger's terminal"))
    with source:
        read_to_state(source, "disconnected")
        assert "has stopped" in read_to_state(source, "disconnected")[-1].message


def test_a_slow_ftdi_timer_is_a_warning(tmp_path, monkeypatch):
    notes = []
    with Emulator("cyton", recording()) as emulator:
        timer = tmp_path / os.path.split(emulator.port)[1] / "latency_timer"
        timer.parent.mkdir()
        monkeypatch.setattr(serial_link, "latency_warning", lambda path: port.latency_warning(path, tmp_path))
        for latency_ms in ("16\n", "1\n"):
            timer.write_text(latency_ms)
            open_source(f"cyton:{emulator.port}", note=notes.append).close()
    assert len(notes) == 1
    assert "16 ms" in notes[0]


def test_an_adapter_is_remembered_by_its_lasting_name(tmp_path):
    (tmp_path / "by-id").mkdir()
    for name in ("ttyUSB0", "ttyUSB1"):
        (tmp_path / "by-id" / f"usb-{name}").symlink_to(tmp_path / name)
    assert port.lasting_name(str(tmp_path / "ttyUSB1"), tmp_path / "by-id").endswith("by-id/usb-ttyUSB1")
    assert port.lasting_name("COM3", tmp_path / "none") == "COM3"


def test_a_held_emulator_takes_no_more_than_it_is_allowed_and_loses_nothing():
    limit, items = 0, []
    with (
        Emulator("cyton", recording(), 50, allowed=lambda: limit) as emulator,
        open_source(f"cyton:{emulator.port}", fast=True) as source,
    ):
        for limit in (64, 128, 192):
            items += read_samples(source, 64)
            assert source.read(16, 0.05) is None
            assert len(joined(items)) == limit
    np.testing.assert_allclose(joined(items)[:, :1], eeg(192, 1), atol=0.012)


def test_a_new_client_gets_nothing_that_the_last_left_unread():
    with Emulator("cyton", recording(), 20) as emulator:
        for command, start in (b"b", b"\xa0"), (b"v", b"O"):
            with open(
                emulator.port, "r+b", buffering=0, opener=lambda p, f: os.open(p, f | os.O_NOCTTY)
            ) as raw:
                raw.write(command)
                assert raw.read(1) == start
            while emulator._opened_s:
                time.sleep(0.01)


def test_a_stated_rate_outranks_what_a_chords_board_is_known_for():
    with (
        Emulator("chords-pico", recording(), rate_hz=250.0) as emulator,
        open_source(f"chords:{emulator.port}", source_rate_hz=250.0) as source,
    ):
        assert (source.info.rate_hz, len(source.info.channels)) == (250.0, 3)
