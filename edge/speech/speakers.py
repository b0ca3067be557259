"""The loudspeakers of a machine, and the programs that may play on them, in the order to try."""

import re
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from firmware_bridge.errors import InputError

SPEAKER_VARIABLE = "MUSWITCH_SPEAKER"
STREAM_RATE_HZ = 48_000
CARDS = Path("/proc/asound")

_ALSA_SETTINGS = "~/.asoundrc", "/etc/asound.conf"
_CARD = re.compile(r"^ *(\d+) \[(\S+) *\]: (\S+) - (.*)$", re.MULTILINE)
_PLAYBACK = re.compile(r"pcm(\d+)p")
_SERVERS = [["pw-play"], ["paplay"]]
PLAYERS = [*_SERVERS, ["aplay", "-q"], ["afplay"], ["play", "-q"]]
if sys.platform == "win32":
    PLAYERS = [[sys.executable, "-c", "import sys, winsound as w; w.PlaySound(sys.argv[1], w.SND_FILENAME)"]]
# What makes a player take 16-bit mono samples on its standard input, and buffer about 60 ms of them.
_STREAMING = {
    "paplay": f"--raw --format=s16le --channels=1 --rate={STREAM_RATE_HZ} --latency-msec=60",
    "aplay": f"-t raw -f S16_LE -c 1 -r {STREAM_RATE_HZ} --buffer-time=60000",
    "play": f"--buffer 2048 -t raw -e signed -b 16 -L -c 1 -r {STREAM_RATE_HZ} -",
}


class Speaker(NamedTuple):
    """A sound card that can play. ``name`` is ALSA's, which outlasts a reboot as its number does not."""

    name: str
    description: str
    usb: bool
    device: int = 0


def list_speakers() -> list[Speaker]:
    """Those on USB first. Outside Linux there are none to choose from: the system's own setting decides."""
    try:
        cards = _CARD.findall((CARDS / "cards").read_text(errors="replace"))
    except OSError:
        return []
    speakers = []
    for number, name, driver, description in cards:
        parts = (_PLAYBACK.fullmatch(part.name) for part in CARDS.glob(f"card{number}/pcm*p"))
        if devices := [int(part[1]) for part in parts if part]:
            speakers.append(Speaker(name, description.strip(), driver == "USB-Audio", min(devices)))
    return sorted(speakers, key=lambda speaker: not speaker.usb)


def find_speaker(name: str) -> Speaker:
    speakers = list_speakers()
    for speaker in speakers:
        if speaker.name.casefold() == name.strip().casefold():
            return speaker
    others = ", ".join(f"{speaker.name} ({speaker.description})" for speaker in speakers)
    fix = f"name one of {others}" if others else "name none, and the system's own is used"
    raise InputError(f"There is no loudspeaker {name!r}. Plug it in, or {fix}.")


def installed_players(speaker: str | None = None) -> list[list[str]]:
    """Commands that play the WAV file named after them.

    With no desktop to route sound, ALSA takes the first card, which on a Pi is HDMI or the empty jack. So a
    USB speaker comes before that default, unless the user has set a default of their own.
    """
    if speaker:
        players = _on_card(find_speaker(speaker))
    elif any(map(_exists, _ALSA_SETTINGS)):
        players = PLAYERS
    else:
        on_usb = [player for card in list_speakers() if card.usb for player in _on_card(card)]
        players = sorted([*on_usb, *PLAYERS], key=lambda player: player not in _SERVERS)
    return [player for player in players if shutil.which(player[0])]


def speaker_of(player: list[str]) -> str | None:
    """The card that one of these commands names, if it does."""
    card = re.search(r"CARD=([^,]+)", player[-1])
    return card[1] if card else None


def streaming_form(player: list[str]) -> list[str] | None:
    """The command that plays a stream where ``player`` plays a file, if there is one."""
    if player == ["pw-play"]:  # its flags for raw sound differ by version; PipeWire serves these as well
        player = next((other for other in PLAYERS[1:3] if shutil.which(other[0])), player)
    return [*player, *_STREAMING[player[0]].split()] if player[0] in _STREAMING else None


def _on_card(speaker: Speaker) -> list[list[str]]:
    """Through ALSA's mixer, so that two sounds may overlap, or else directly."""
    devices = f"sysdefault:CARD={speaker.name}", f"plughw:CARD={speaker.name},DEV={speaker.device}"
    return [["aplay", "-q", "-D", device] for device in devices]


def _exists(path: str) -> bool:
    with suppress(OSError, RuntimeError):  # a service's user may have no home
        return Path(path).expanduser().exists()
    return False
