"""A simulated person who hears the cues, and a loudspeaker that only takes notes."""

import shutil
import time
from pathlib import Path

import pytest

from edge.questions import Turn, TurnEnd
from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.sources import Chunk, Source, Status, StreamInfo


class PersonSource(Source):
    """``person`` with no wire between. ``alter(t, chunk)`` may put anything in a chunk's place."""

    def __init__(self, person=None, alter=lambda t, chunk: chunk):
        self.person, self.alter, self.t = person or SimulatedPerson(seed=5), alter, 0.0
        self.info = StreamInfo("a simulated person", self.person.rate_hz, self.person.channels, paced=False)
        self.started = False

    def read(self, wanted, timeout_s):
        if not self.started:
            self.started = True
            return Status("streaming")
        self.t += wanted / self.info.rate_hz
        return self.alter(self.t, Chunk(self.person.samples(wanted), time.perf_counter()))

    def close(self):
        pass


def meaning(person, answer):
    """A listener that makes ``person`` give ``answer``."""

    def follow(event):
        if isinstance(event, Turn):
            person.task = event.if_yes if answer == "yes" else event.if_no
        elif isinstance(event, TurnEnd):
            person.task = None

    return follow


class Loudspeaker:
    """Makes ``folder`` the whole PATH, with an ``aplay`` that keeps a copy of all that it is given."""

    def __init__(self, folder, monkeypatch, speech=True):
        self.folder = Path(folder) / "bin"
        self.folder.mkdir()
        tools = {name: shutil.which(name) for name in ("espeak-ng", "cp", "tee", "sleep")}
        if speech and not tools["espeak-ng"]:
            pytest.skip("needs espeak-ng")
        self._script(
            "aplay",
            f'cd "{self.folder}"; [ -e unplugged ] && exit 1\n'
            f"while [ -e held ]; do {tools['sleep']} 0.02; done\n"
            'n=0; while [ -e "$n.wav" ]; do n=$((n + 1)); done\n'
            f'{tools["cp"]} "$2" "$n.wav"',
        )
        if speech:
            log = f'"{self.folder}/said"'
            self._script("espeak-ng", f'{tools["tee"]} -a {log} | {tools["espeak-ng"]} "$@"')
        monkeypatch.setenv("PATH", str(self.folder))

    @property
    def played(self):
        """The files that were played, after the moment of silence that tests the player."""
        return sorted(self.folder.glob("*.wav"), key=lambda path: int(path.stem))[1:]

    @property
    def said(self):
        return (self.folder / "said").read_text().splitlines()

    def _script(self, name, body):
        (self.folder / name).write_text(f"#!/bin/sh\n{body}\n")
        (self.folder / name).chmod(0o755)
