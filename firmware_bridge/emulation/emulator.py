"""A serial headset played from a thread, behind a port that is opened as if it were the real one."""

import math
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Self

from firmware_bridge.emulation.amplifier import as_measured, as_measured_live, player
from firmware_bridge.emulation.board import EmulatedBoard, Fault, Feed
from firmware_bridge.emulation.lines import Line, Loopback, PseudoTerminal, has_pseudo_terminals
from firmware_bridge.errors import InputError
from firmware_bridge.files import StrPath
from firmware_bridge.protocols import load_protocol
from firmware_bridge.recordings import Recording

__all__ = ["Emulator", "Fault"]

Writes = list[tuple[float, int]]

_IDLE_S = 0.01
_SHORTEST_WAIT_S = 0.001
_OPENING_S = 0.2  # a client empties its input just after opening, which must not cost it the first samples
_BACKLOG_BYTES = 1 << 16


class Emulator:
    """Serves ``feed`` on ``port`` from a thread, inside a ``with`` block.

    ``feed`` is a recording, which plays from its start each time a client starts the stream, or a function
    that gives the next ``n`` samples as microvolts ``(n, n_channels)``. Inputs beyond its channels read zero.
    ``finished`` is set when a recording has played to its end. At a ``speed`` other than 1 the client has to
    be opened with ``fast``. ``link`` is a path at which the port appears, and appears again after vanishing.
    ``allowed()`` is the most samples that may have been taken in all; the board's time stands still meanwhile.
    ``writes`` gets the ``time.perf_counter()`` just before each write to the port, and the samples taken by then.

    The port is a pseudo-terminal. With ``loopback``, and on a system without those, it is ``loopback:NUMBER``.
    """

    def __init__(
        self,
        protocol_name: str,
        feed: Recording | Feed,
        speed: float = 1.0,
        *,
        loop: bool = False,
        faults: Iterable[Fault] = (),
        rate_hz: float | None = None,
        link: StrPath | None = None,
        allowed: Callable[[], int] | None = None,
        writes: Writes | None = None,
        loopback: bool = False,
    ) -> None:
        if not 0 < speed < math.inf:
            raise InputError(f"The speed is {speed:g}. Give a positive number; 1 is real time.")
        faults = list(faults)
        self._line = _choose_line(loopback, link, any(fault.kind == "vanish" for fault in faults))
        protocol = load_protocol(protocol_name, rate_hz)
        if isinstance(feed, Recording):
            samples = as_measured(feed, protocol, rate_hz)
            self._board = EmulatedBoard(protocol, lambda: player(samples, loop), faults)
        else:
            live = as_measured_live(feed, protocol)
            self._board = EmulatedBoard(protocol, lambda: live, faults)
        self.headset = protocol.headset
        self.finished = threading.Event()
        self._speed = speed
        self._stop = threading.Event()
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._serve, name="emulator", daemon=True)
        self._opened_s: float | None = None
        self._unsent = b""
        self._allowed = allowed
        self._held_s = 0.0
        self._writes = writes

    @property
    def port(self) -> str:
        return self._line.port

    def __enter__(self) -> Self:
        self._line.plug_in()
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stop.set()
        self._thread.join()

    def inject(self, kind: str, length_s: float = 0.0) -> None:
        """Start a fault now."""
        with self._lock:
            self._board.inject(kind, length_s, self._now())

    def _now(self) -> float:
        now_s = time.perf_counter() * self._speed - self._held_s
        if self._allowed is None:
            return now_s
        room = max(0, self._allowed() - self._board.n_taken)
        limit_s = self._board.next_sample_s + (room - 0.5) / self.headset.rate_hz
        self._held_s += max(0.0, now_s - limit_s)
        return min(now_s, limit_s)

    def _hang_up(self) -> None:
        self._board.set_streaming(False, self._now())
        self._opened_s = None
        self._unsent = b""

    def _serve(self) -> None:
        try:
            while not self._stop.is_set():
                with self._lock:
                    wait_s = self._step()
                self._line.wait(wait_s)
        finally:
            self._line.close()

    def _step(self) -> float:
        """Do what is due, and return how long nothing else will be."""
        board = self._board
        if "vanish" in board.active(self._now()):
            self._line.unplug()
            self._hang_up()
            return _IDLE_S
        self._line.plug_in()
        try:
            self._unsent += board.hear(self._line.commands(), self._now())
        except OSError:
            self._hang_up()
            return _IDLE_S
        self._opened_s = self._opened_s or time.perf_counter()
        if not board.protocol.start and time.perf_counter() - self._opened_s > _OPENING_S:
            board.set_streaming(True, self._now())
        if len(self._unsent) < _BACKLOG_BYTES:
            self._unsent += board.emit(self._now())
        elif self._speed == 1:  # a real board does not wait for a slow reader
            board.emit(self._now())
        if self._unsent:
            if self._writes is not None:
                self._writes.append((time.perf_counter(), board.n_taken))
            with suppress(OSError):
                self._unsent = self._unsent[self._line.write(self._unsent) :]
        if board.ended and not self._unsent:
            self.finished.set()
        wait_s = 0.0 if self._unsent else (board.next_sample_s - self._now()) / self._speed
        return min(max(wait_s, _SHORTEST_WAIT_S), _IDLE_S)


def _choose_line(loopback: bool, link: StrPath | None, vanishes: bool) -> Line:
    if loopback or not has_pseudo_terminals():
        if link:
            raise InputError("--link needs a pseudo-terminal. Leave it out: a loopback port keeps its name.")
        return Loopback()
    if vanishes and not link:
        raise InputError("A port that vanishes comes back under another number. Name it with --link PATH.")
    return PseudoTerminal(Path(link).absolute() if link else None)
