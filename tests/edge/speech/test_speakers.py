"""A Pi's sound cards as Linux lists them, and stand-ins for the programs that play on them."""

import pytest

from edge.outputs import open_output
from edge.speech import Utterance, Voice, list_speakers, speakers
from firmware_bridge.errors import InputError

CARDS = """\
 0 [vc4hdmi0       ]: vc4-hdmi - vc4-hdmi-0
                      vc4-hdmi-0
 1 [Headphones     ]: bcm2835_headpho - bcm2835 Headphones
                      bcm2835 Headphones
 2 [Webcam         ]: USB-Audio - A webcam
                      A webcam at usb-0000:01:00.0-1.1, high speed
 3 [Device         ]: USB-Audio - USB2.0 Device
                      Generic USB2.0 Device at usb-0000:01:00.0-1.2, full speed
"""


class Pi:
    """Each player logs the sounds that it plays, and fails if its command line holds a word in ``broken``."""

    def __init__(self, folder):
        self.folder = folder
        for part in "card0/pcm0p", "card1/pcm0p", "card2/pcm0c", "card3/pcm0p":
            (folder / part).mkdir(parents=True)
        (folder / "cards").write_text(CARDS)
        self.break_down()
        self.install("aplay")

    def install(self, name):
        (self.folder / name).write_text(
            f'#!/bin/sh\nline="{name} $*"\n'
            f'while read word; do case "$line" in *"$word"*) exit 1;; esac; done < {self.folder}/broken\n'
            f'case "$line" in *silence.wav) ;; *) echo "${{line% *}}" >> {self.folder}/log;; esac\n'
        )
        (self.folder / name).chmod(0o755)

    def break_down(self, *words):
        (self.folder / "broken").write_text("".join(f"{word}\n" for word in words))

    def heard(self, voice):
        (self.folder / "log").write_text("")
        voice.say(Utterance("Yes.", "high"))
        voice.wait()
        return (self.folder / "log").read_text().strip()


@pytest.fixture
def pi(tmp_path, monkeypatch):
    monkeypatch.setattr(speakers, "CARDS", tmp_path)
    monkeypatch.setattr(speakers, "_ALSA_SETTINGS", [str(tmp_path / "asoundrc")])
    monkeypatch.setenv("PATH", str(tmp_path))
    return Pi(tmp_path)


def test_cards_that_play_are_listed_with_usb_first(pi):
    found = [(speaker.name, speaker.usb) for speaker in list_speakers()]
    assert found == [("Device", True), ("vc4hdmi0", False), ("Headphones", False)]


def test_without_a_desktop_the_usb_speaker_is_used(pi):
    with Voice() as voice:
        assert pi.heard(voice) == "aplay -q -D sysdefault:CARD=Device"


def test_a_desktop_or_the_users_own_default_comes_first(pi):
    (pi.folder / "asoundrc").touch()
    with Voice() as voice:
        assert pi.heard(voice) == "aplay -q"
    (pi.folder / "asoundrc").unlink()
    pi.install("paplay")
    with Voice() as voice:
        assert pi.heard(voice) == "paplay"


def test_a_speaker_can_be_chosen(pi, monkeypatch):
    pi.install("paplay")
    with Voice(speaker="headphones") as voice:
        assert pi.heard(voice) == "aplay -q -D sysdefault:CARD=Headphones"
    with pytest.raises(InputError, match=r"no loudspeaker 'Webcam'.*Device \(USB2.0 Device\)"):
        Voice(speaker="Webcam")
    monkeypatch.setenv("MUSWITCH_SPEAKER", "Gone")
    with pytest.raises(InputError, match="no loudspeaker 'Gone'"):
        open_output("speech")


def test_when_a_player_starts_to_fail_another_says_the_same_words(pi):
    pi.install("paplay")
    with Voice() as voice:
        pi.break_down("paplay", "sysdefault")
        assert pi.heard(voice) == "aplay -q -D plughw:CARD=Device,DEV=0"
        assert not voice.take_failure()


def test_an_unplugged_speaker_is_a_failure_and_not_a_move_to_the_empty_jack(pi):
    pi.install("paplay")
    pi.break_down("paplay")
    with Voice() as voice:
        pi.break_down("paplay", "CARD=Device")
        assert pi.heard(voice) == "" and "Check the loudspeaker" in voice.take_failure()
        pi.break_down("paplay")
        assert pi.heard(voice) == "aplay -q -D sysdefault:CARD=Device"
