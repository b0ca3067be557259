"""Making sound files and finding a program that plays them.

espeak-ng only writes files here. Left to play by itself, it reports success even with no loudspeaker.
"""

import re
import subprocess
import wave
from pathlib import Path

import numpy as np

from edge.speech.speakers import PLAYERS as PLAYERS
from edge.speech.speakers import installed_players
from firmware_bridge.errors import InputError, RunError

# Pitches in Hz, one after the other. Cues that are compared have the same length and loudness.
TONES = {
    "high": (880, 880),
    "low": (330, 330),
    "rising": (440, 880),
    "falling": (880, 440),
    "stop": (550,),
    "attention": (440, 550, 660),
    "trouble": (220, 0, 220, 0, 220),
    "yes": (880, 0, 880, 0, 880),
    "no": (330, 0, 330, 0, 330),
    "end": (660, 550, 440),
}

NO_PLAYER = "no program to play it is installed"
PATIENCE_S = 15.0
_RATE_HZ = 22_050
_NOTE_S = 0.15
_FADE_S = 0.01
_LOUDNESS = 12_000
_CUE_CHARACTERS = 24
_NOT_TEXT = re.compile(r"[\x00-\x1f\x7f\[\]]")  # espeak-ng takes these for commands and phonemes


def write_tones(path: Path, pitches_hz: tuple[int, ...]) -> None:
    """A WAV file of short notes. A pitch of 0 is a silence."""
    t = np.arange(round(_NOTE_S * _RATE_HZ)) / _RATE_HZ
    fade = np.minimum(np.minimum(t, t[::-1]) / _FADE_S, 1)
    notes = _LOUDNESS * fade * np.sin(2 * np.pi * np.outer(pitches_hz, t))
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, _RATE_HZ, 0, "NONE", ""))
        file.writeframes(notes.astype("<i2").tobytes())


def write_speech(path: Path, text: str, voice: str, words_per_minute: int) -> None:
    """A WAV file of ``text``, which reaches espeak-ng on its standard input and so is never an option."""
    path.unlink(missing_ok=True)
    command = ["espeak-ng", "-v", voice, "-s", str(words_per_minute), "-b", "1", "-w", str(path), "--stdin"]
    if len(text) <= _CUE_CHARACTERS:
        command.append("-z")  # no pause after it, so that a cue is over when it has been heard
    # Some versions drop the last byte, which would turn "above 10" into "above 1".
    complaint = _run(command, _NOT_TEXT.sub(" ", text) + "\n")
    if complaint or not path.exists():
        raise RunError(f"espeak-ng {complaint or 'made no sound'}")


def duration_s(path: Path) -> float:
    """The length of a file that was written here."""
    return path.stat().st_size / (2 * _RATE_HZ)


def find_player(folder: Path, speaker: str | None = None) -> list[str]:
    """The first command that succeeds in playing a moment of silence, on ``speaker`` if one is named."""
    write_tones(silence := folder / "silence.wav", (0,))
    installed = installed_players(speaker)
    for player in installed:
        if not _run([*player, str(silence)]):
            return player
    fix = (
        f"{installed[0][0]} finds no loudspeaker. Connect one"
        if installed
        else f"{NO_PLAYER}. Run: sudo apt install alsa-utils espeak-ng"
    )
    raise InputError(
        f"No sound can be played, so the person would hear nothing: {fix}. To go on without sound, add --silent."
    )


def _run(command: list[str], text: str = "") -> str:
    """What went wrong, or nothing."""
    try:
        done = subprocess.run(
            command,
            input=text.encode(errors="replace"),
            capture_output=True,
            timeout=PATIENCE_S,
            start_new_session=True,  # Ctrl-C is for muswitch, which still has something to say
        )
    except FileNotFoundError:
        return "is not installed"
    except (OSError, subprocess.TimeoutExpired):
        return "does not run"
    return f"failed ({done.stderr.decode(errors='replace').strip()[:120]})" if done.returncode else ""
