"""Speaking from a thread, so that the sample loop never waits for a sound."""

import subprocess
import tempfile
import threading
from collections import deque
from pathlib import Path
from typing import NamedTuple, Self

from edge.speech.prompts import Prompts, load_prompts
from edge.speech.sounds import PATIENCE_S, TONES, duration_s, find_player, write_speech, write_tones
from edge.speech.speakers import speaker_of
from firmware_bridge.errors import InputError, RunError

_READING_CHARACTERS_PER_S = 12


class Utterance(NamedTuple):
    """Words, and the name in ``TONES`` that stands in for them when there is no speech.

    ``read_out`` says that the tones cannot carry the meaning, so the carer is given time to read it aloud.
    """

    text: str
    tones: str | None = None
    read_out: bool = False


class Voice:
    """Says utterances in order, inside a ``with`` block. Raises ``InputError`` if no sound can be played.

    ``no_speech`` says why there are only tones, and is empty when espeak-ng works.

    Args:
        prompts: The language and its pace. By default English.
        speaker: A name from ``list_speakers``. By default the desktop's choice, or else a USB speaker.
    """

    def __init__(self, prompts: Prompts | None = None, speaker: str | None = None) -> None:
        self.prompts = prompts or load_prompts()
        self.no_speech = ""
        self._folder = tempfile.TemporaryDirectory(prefix="muswitch-")
        self._scratch = Path(self._folder.name) / "next.wav"
        try:
            self.player = find_player(self._scratch.parent, speaker)
            # Once on a card it stays there: an empty jack would take the sound without complaint.
            self.speaker = speaker_of(self.player)
            self._write(self._scratch, Utterance(self.prompts.cues.stop))
        except RunError as error:
            self.no_speech = str(error)
        except BaseException:
            self._folder.cleanup()
            raise
        self._ready: dict[Utterance, Path] = {}
        self._waiting: deque[Utterance] = deque()
        self._changed = threading.Condition()
        self._playing: subprocess.Popen[bytes] | None = None
        self._failure = ""
        self._saying = self._hushed = self._closed = False
        self._thread = threading.Thread(target=self._serve, name="voice", daemon=True)
        self._thread.start()

    @property
    def busy(self) -> bool:
        with self._changed:
            return self._saying or bool(self._waiting)

    def prepare(self, *cues: Utterance) -> None:
        """Make these sounds now, so that each starts without delay."""
        for cue in cues:
            if cue not in self._ready:
                self._write(path := self._scratch.with_stem(str(len(self._ready))), cue)
                self._ready[cue] = path

    def duration_s(self, cue: Utterance) -> float:
        """How long the sound of a cue lasts. Once it has been played, ``busy`` turns false."""
        self.prepare(cue)
        return duration_s(self._ready[cue])

    def say(self, *utterances: Utterance) -> None:
        """Returns at once."""
        with self._changed:
            self._waiting += utterances
            self._changed.notify_all()

    def hush(self) -> None:
        """Break off, and forget what was still to be said."""
        with self._changed:
            self._waiting.clear()
            self._hushed = True
            if self._playing:
                self._playing.kill()
            self._changed.notify_all()

    def wait(self, timeout_s: float | None = None) -> bool:
        """Whether everything was said in that time."""
        with self._changed:
            return self._changed.wait_for(lambda: not self.busy, timeout_s)

    def take_failure(self) -> str:
        """Why something went unheard since the last call, or nothing."""
        with self._changed:
            failure = self._failure
            self._failure = ""
        return failure

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self.hush()
        self._thread.join()
        self._folder.cleanup()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *details: object) -> None:
        try:
            if failure is not KeyboardInterrupt:  # last words matter most after a failure
                self.wait(PATIENCE_S)
        finally:
            self.close()

    def _serve(self) -> None:
        while utterance := self._next():
            try:
                self._perform(utterance)
            except (RunError, OSError) as error:
                with self._changed:
                    self._failure = f"The sound failed: {error}. Check the loudspeaker."

    def _next(self) -> Utterance | None:
        with self._changed:
            self._saying = False
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._waiting or self._closed)
            if self._closed:
                return None
            self._saying = True
            self._hushed = False
            return self._waiting.popleft()

    def _perform(self, utterance: Utterance) -> None:
        if utterance not in self._ready:
            self._write(self._scratch, utterance)
        path = self._ready.get(utterance, self._scratch)
        try:
            self._play(path)
        except (RunError, OSError):
            if not self._find_another_player():
                raise
            self._play(path)
        if self.no_speech and utterance.read_out:
            with self._changed:
                self._changed.wait_for(lambda: self._hushed, len(utterance.text) / _READING_CHARACTERS_PER_S)

    def _find_another_player(self) -> bool:
        try:
            self.player = find_player(self._scratch.parent, self.speaker)
        except InputError:
            return False
        self.speaker = speaker_of(self.player)
        return True

    def _write(self, path: Path, utterance: Utterance) -> None:
        if self.no_speech:
            write_tones(path, TONES[utterance.tones] if utterance.tones else (0,))
        else:
            write_speech(path, utterance.text, self.prompts.voice, self.prompts.words_per_minute)

    def _play(self, path: Path) -> None:
        command, nowhere = [*self.player, str(path)], subprocess.DEVNULL
        with self._changed:
            if self._hushed:
                return
            self._playing = player = subprocess.Popen(
                command, stdin=nowhere, stdout=nowhere, stderr=nowhere, start_new_session=True
            )
        try:
            player.wait(duration_s(path) + PATIENCE_S)
        except subprocess.TimeoutExpired:
            player.kill()
        if player.wait() and not self._hushed:
            raise RunError(f"{command[0]} could not play it")
