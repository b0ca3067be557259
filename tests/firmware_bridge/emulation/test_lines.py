"""The loopback port. The pseudo-terminal is tested with the serial source."""

import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from firmware_bridge.emulation.emulator import Emulator
from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Recording
from firmware_bridge.sources import open_source
from tests.firmware_bridge.streams import eeg, joined, read_samples, read_to_state

PLAYED = Recording(eeg(4000, 1), 250.0, ("C3",))


def test_each_client_in_turn_gets_the_recording_and_a_second_at_once_is_refused():
    with Emulator("cyton", PLAYED, speed=20, loopback=True) as emulator:
        for _ in range(5):
            with open_source(f"cyton:{emulator.port}", "C3", fast=True) as source:
                with pytest.raises(InputError, match="is busy"):
                    open_source(f"cyton:{emulator.port}")
                samples = joined(read_samples(source, 300))
            np.testing.assert_allclose(samples[:300, :1], eeg(300, 1), atol=0.012)


def test_it_vanishes_and_comes_back_under_the_same_name():
    with (
        Emulator("cyton", PLAYED, loopback=True) as emulator,
        open_source(f"cyton:{emulator.port}") as source,
    ):
        read_samples(source, 20)
        emulator.inject("vanish", 0.6)
        read_to_state(source, "disconnected")
        read_to_state(source, "streaming")
        assert source.read(16, 5.0).broken


def test_another_program_on_that_number_is_sent_nothing():
    def stranger(server):
        with server.accept()[0] as caller:
            caller.sendall(b"220 ready\r\n")
            return caller.recv(100)

    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor() as pool:
        heard = pool.submit(stranger, server)
        with pytest.raises(InputError, match="does not exist"):
            open_source(f"cyton:loopback:{server.getsockname()[1]}")
        assert heard.result() == b""


@pytest.mark.parametrize("number", ["", "0", "65536", "-1", "²", "name:80"])
def test_only_a_number_follows_the_word(number, monkeypatch):
    monkeypatch.setattr(socket, "create_connection", lambda *arguments: pytest.fail("connected"))
    with pytest.raises(InputError, match="is not a port"):
        open_source(f"cyton:loopback:{number}")
