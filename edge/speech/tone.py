"""A steady tone whose pitch follows a level, for feedback that works with the eyes closed."""

import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from edge.speech.sounds import write_tones
from edge.speech.speakers import STREAM_RATE_HZ, streaming_form

LOWEST_HZ = 300
HIGHEST_HZ = 900

_BLOCK_S = 0.01
_LEAD_S = 0.07  # how far the samples written may be ahead of the clock
_PIPE_BYTES = 4096  # so that a player that starts late cannot build up a delay; only Linux heeds it
_LOUDNESS = 6000
_DRAIN_S = 0.5


def pitch_hz(level: float) -> float:
    """Equal steps of the level are equal musical intervals."""
    return LOWEST_HZ * (HIGHEST_HZ / LOWEST_HZ) ** level


class Tone:
    """Sounds from the first ``follow`` until ``stop``. Neither waits.

    The loudspeaker is held only meanwhile, as some cannot be shared with the voice. A ``player`` that takes no
    stream, as on macOS and Windows, plays one short note after another instead, which follows later.
    """

    def __init__(self, player: Callable[[], list[str]], note: Callable[[str], None]) -> None:
        self._player = player
        self._note = note
        self._level: float | None = None
        self._thread: threading.Thread | None = None
        self._failed = False

    def follow(self, level: float) -> None:
        """``level`` runs from 0 to 1."""
        self._level = level
        if not self._failed and not (self._thread and self._thread.is_alive()):
            self._thread = threading.Thread(target=self._sound, name="tone", daemon=True)
            self._thread.start()

    def stop(self) -> None:
        self._level = None

    def close(self) -> None:
        self.stop()
        if self._thread:
            self._thread.join(2 * _DRAIN_S)

    def _sound(self) -> None:
        player = self._player()
        try:
            if command := streaming_form(player):
                self._stream(command)
            else:
                self._play_notes(player)
        except (OSError, subprocess.SubprocessError):
            self._failed = True
            self._note(
                "The feedback tone cannot be played, so practice goes on without. Check the loudspeaker."
            )

    def _stream(self, command: list[str]) -> None:
        nowhere = subprocess.DEVNULL
        with subprocess.Popen(
            command,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=nowhere,
            stderr=nowhere,
            pipesize=_PIPE_BYTES,
            start_new_session=True,
        ) as player:
            assert player.stdin
            try:
                self._synthesise(player.stdin.write)
                player.stdin.close()
                with suppress(subprocess.TimeoutExpired):
                    player.wait(_DRAIN_S)
            finally:
                player.kill()

    def _synthesise(self, write: Callable[[bytes], object]) -> None:
        """Pitch and loudness glide over each block, so that nothing clicks."""
        n_samples = round(_BLOCK_S * STREAM_RATE_HZ)
        hz = pitch_hz(self._level or 0.0)
        phase = loudness = 0.0
        due_s = time.monotonic()
        while True:
            level = self._level
            next_hz = hz if level is None else pitch_hz(level)
            next_loudness = 0.0 if level is None else _LOUDNESS
            phases = phase + np.cumsum(np.linspace(hz, next_hz, n_samples)) * 2 * np.pi / STREAM_RATE_HZ
            write((np.linspace(loudness, next_loudness, n_samples) * np.sin(phases)).astype("<i2").tobytes())
            if level is None:
                return
            hz = next_hz
            loudness = next_loudness
            phase = phases[-1]
            due_s += _BLOCK_S
            time.sleep(max(0.0, due_s - _LEAD_S - time.monotonic()))

    def _play_notes(self, player: list[str]) -> None:
        with tempfile.TemporaryDirectory(prefix="muswitch-") as folder:
            path = Path(folder) / "note.wav"
            while (level := self._level) is not None:
                write_tones(path, (round(pitch_hz(level)),))
                subprocess.run(
                    [*player, str(path)], input=b"", capture_output=True, check=True, timeout=10 * _DRAIN_S
                )
