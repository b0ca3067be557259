import signal
from types import SimpleNamespace

import click
import numpy as np
import pytest
from edfio import Edf, EdfSignal

from edge.terminal.source_flags import optional_source_options
from firmware_bridge.emulation.emulator import Emulator
from firmware_bridge.protocols import load_protocol
from firmware_bridge.sources import discovery, open_source
from tests.firmware_bridge.streams import eeg, joined, read_samples


def sine(frequency_hz, n_samples, rate_hz):
    return 50 * np.sin(2 * np.pi * frequency_hz * np.arange(n_samples) / rate_hz)


@pytest.fixture
def edf(tmp_path):
    signals = [
        EdfSignal(sine(frequency_hz, 480, 160), 160, label=label, physical_dimension="uV")
        for label, frequency_hz in (("C3..", 10), ("Cz..", 17))
    ]
    Edf(signals).write(tmp_path / "run.edf")
    return tmp_path / "run.edf"


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_emulate_prints_its_port_resamples_loops_and_stops_cleanly(spawn, edf, stop):
    process = spawn("emulate", "cyton", edf, "--channels", "Cz,-,C3", "--speed", 10, "--loop")
    port = process.stdout.readline().removesuffix("\n")
    for _ in range(2):
        with open_source(f"cyton:{port}", fast=True) as source:
            samples = joined(read_samples(source, 1400))
        expected = np.c_[sine(17, 1400, 250), np.zeros(1400), sine(10, 1400, 250)]
        np.testing.assert_allclose(samples[800:1400, :3], expected[800:], atol=0.1)
    process.send_signal(stop)
    out, err = process.communicate(timeout=60)
    assert (process.returncode, out) == (0, "")
    assert err.endswith(f"--source cyton:{port} --channels=Cz,-,C3 --fast\n")


def test_emulate_once_ends_after_the_recording_and_its_faults(spawn, edf, tmp_path):
    link = tmp_path / "headset"
    process = spawn("emulate", "cyton", edf, "--speed", 10, "--once", "--fault", "lose@1+0.2", "--link", link)
    assert process.stdout.readline() == f"{link}\n"
    with open_source(f"cyton:{link}", fast=True) as source:
        assert sum(getattr(item, "lost", 0) for item in read_samples(source, 300)) == 50
        assert process.wait(60) == 0
    assert not link.is_symlink()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["muse"], "no serial protocol 'muse'"),
        (["thinkgear"], "2 channels, but thinkgear takes only 1"),
        (["cyton", "--channels", "C3,Pz"], "no electrode Pz"),
        (["cyton", "--speed", "0"], "positive"),
        (["cyton", "--rate", "1e9"], "--rate is"),
        (["cyton", "--fault", "melt@1+1"], "not a fault"),
        (["cyton", "--fault", "lose@nan"], "not a fault"),
        (["cyton", "--fault", "vanish@1"], "--link"),
    ],
)
def test_emulate_refuses_bad_input(muswitch, edf, arguments, message):
    outcome = muswitch("emulate", arguments[0], edf, *arguments[1:])
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_emulate_never_puts_its_link_over_a_file(muswitch, edf):
    before = edf.read_bytes()
    assert muswitch("emulate", "cyton", edf, "--link", edf).code == 2
    assert edf.read_bytes() == before


def test_named_ports_are_recognised(muswitch, monkeypatch):
    monkeypatch.setattr(discovery, "comports", list)
    for name in ("cyton", "daisy", "thinkgear", "chords", "openeeg", "text"):
        # Listening ends as soon as a stream is known, so only a board that is mute until asked waits it out.
        wait_s = 0.1 if load_protocol(name).start else 30
        monkeypatch.setattr("firmware_bridge.sources.recognise._WAITS_S", {115200: wait_s, 57600: wait_s})
        with Emulator(name, lambda n: eeg(n, 1)) as emulator:
            (found,) = muswitch("ports", emulator.port, "--json").json["ports"]
        assert (found["protocol"], found["source"]) == (name, f"{name}:{emulator.port}")


def test_listing_opens_nothing_and_listening_sends_nothing(muswitch, monkeypatch):
    monkeypatch.setattr("firmware_bridge.sources.recognise._WAITS_S", {115200: 0.1})
    with Emulator("cyton", lambda n: eeg(n, 1)) as emulator:
        dongle = SimpleNamespace(device=emulator.port, description="[bold]FT231X", vid=0x0403, pid=0x6015)
        monkeypatch.setattr(discovery, "comports", lambda: [dongle])
        with monkeypatch.context() as patch:
            patch.setattr("serial.Serial.open", lambda self: pytest.fail("opened"))
            listing = muswitch("ports").out
        assert "[bold]FT231X" in listing
        assert "Cyton's dongle" in listing
        monkeypatch.setattr("serial.Serial.write", lambda self, data: pytest.fail("wrote"))
        (found,) = muswitch("ports", "--listen", "--json").json["ports"]
    assert (found["usb_id"], found["protocol"]) == ("0403:6015", None)


def test_no_ports_and_a_missing_port(muswitch, monkeypatch, tmp_path):
    monkeypatch.setattr(discovery, "comports", list)
    assert "no serial ports" in muswitch("ports").out
    assert muswitch("ports", tmp_path / "ttyUSB0").code == 2


def test_the_source_flags_become_one_argument(edf):
    command = click.command()(optional_source_options(lambda connect: connect))
    assert command.main([], standalone_mode=False) is None
    flags = ["--source", f"replay:{edf}", "--file-channels", "F3,F4", "--channels", "f4", "--fast"]
    info = command.main(flags, standalone_mode=False)(250.0).info
    assert (info.channels, info.rate_hz, info.paced) == (("F4",), 250.0, False)
