"""The host's side of each greeting, against scripted boards that the emulator does not play."""

import pytest

from firmware_bridge.protocols import load_protocol
from firmware_bridge.protocols.protocol import NoAnswerError

RAW = bytes.fromhex("AA AA 04 80 02 FF 9C E2") * 5


def greet(name, answer):
    """``answer(sent, baud)`` plays the board. Returns the protocol, and each command with its line speed."""
    protocol, commands = load_protocol(name), []
    greeting, baud, heard = protocol.greet(), protocol.bauds[0], None
    while True:
        try:
            ask = greeting.send(heard)
        except StopIteration:
            return protocol, commands
        baud = ask.baud or baud
        commands += [(ask.send, baud)] * bool(ask.send)
        heard = answer(ask.send, baud)


def test_a_dongle_without_its_board_is_not_a_cyton():
    with pytest.raises(NoAnswerError, match="dongle answers, but the Cyton does not"):
        greet("cyton", lambda sent, baud: b"Failure: Communications timeout - Device failed to poll Host$$$")


def test_a_fitted_daisy_is_switched_off_for_eight_inputs():
    _, commands = greet("cyton", lambda sent, baud: b"On Daisy ADS1299\n$$$" if sent == b"v" else b"$$$")
    assert b"".join(sent for sent, _ in commands) == b"svcd"


def test_a_missing_daisy_is_refused():
    with pytest.raises(NoAnswerError, match="no Daisy"):
        greet("daisy", lambda sent, baud: b"no daisy to attach!8$$$" if sent == b"C" else b"$$$")


def test_a_bare_thinkgear_module_is_switched_to_raw_samples():
    switched = []

    def module(sent, baud):
        switched.extend([True] * ((sent, baud) == (b"\x02", 9600)))
        if switched:
            return RAW if baud == 57600 else b""
        return b"\xaa\xaa\x20\x02\x00\x83" if baud == 9600 else b"\x00\x80\x00"

    assert greet("thinkgear", module)[1] == [(b"\x02", 9600)]


def test_a_mindwave_dongle_is_told_to_connect():
    _, commands = greet("mindwave", lambda sent, baud: RAW if (sent, baud) == (b"\xc2", 115200) else b"")
    assert commands == [(b"\xc2", 115200)]


def test_a_chords_board_is_found_at_the_second_speed_after_its_restart():
    replies = iter([b"", b"UNKNOWN COMMAND\r\nNANO-CLONE\r\n"])
    protocol, _ = greet("chords", lambda sent, baud: next(replies) if sent and baud == 115200 else b"\xf8")
    assert (protocol.headset.n_inputs, protocol.headset.rate_hz, protocol.bauds[0]) == (8, 250, 115200)


def test_an_unknown_chords_board_is_named_not_guessed():
    with pytest.raises(NoAnswerError, match="calls itself TEENSY-41"):
        greet("chords", lambda sent, baud: b"TEENSY-41\r\n")


def test_text_width_is_that_of_most_lines_after_a_banner():
    protocol, _ = greet("text", lambda sent, baud: b"2\nReady at 256 Hz\n5\n" + b"a:1,b:2,c:3\r\n" * 8)
    assert protocol.headset.n_inputs == 3


@pytest.mark.parametrize("name", ["cyton", "thinkgear", "chords", "openeeg", "text"])
@pytest.mark.parametrize("heard", [b"", b"$GPGGA,1*47\r\n" * 20])
def test_silence_and_strangers_are_refused(name, heard):
    with pytest.raises(NoAnswerError):
        greet(name, lambda sent, baud: heard)
