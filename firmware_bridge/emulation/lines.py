"""The emulator's end of its port: a pseudo-terminal, or a TCP port on this computer where there are none."""

import os
import select
import socket
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path

from firmware_bridge.errors import InputError
from firmware_bridge.extras import has_module
from firmware_bridge.protocols import loopback

_COMMAND_BYTES = 4096


def has_pseudo_terminals() -> bool:
    return hasattr(os, "openpty") and has_module("termios")


class Line(ABC):
    """Carries bytes to and from one client at a time, and never blocks except in ``wait``."""

    port: str

    @abstractmethod
    def plug_in(self) -> None:
        """Make the port appear, unless it is there."""

    @abstractmethod
    def unplug(self) -> None:
        """Make the port disappear, unless it has."""

    @abstractmethod
    def commands(self) -> bytes:
        """What the client has sent. An ``OSError`` means that there is no client."""

    @abstractmethod
    def write(self, data: bytes) -> int:
        """Send as much as there is room for, and return its length."""

    @abstractmethod
    def wait(self, timeout_s: float) -> None:
        """Sleep for that long, or until the client sends something."""

    def close(self) -> None:
        self.unplug()


class PseudoTerminal(Line):
    """Any program can open it as a serial port. ``link`` is a name for it that outlasts unplugging."""

    def __init__(self, link: Path | None) -> None:
        self._link = link
        self._master = -1
        self._has_client = False

    def plug_in(self) -> None:
        if self._master >= 0:
            return
        import tty

        master, slave = os.openpty()
        tty.setraw(slave)
        self._slave_name = os.ttyname(slave)
        os.close(slave)  # so that the master hangs up whenever no client has the port open
        os.set_blocking(master, False)
        if self._link:
            try:
                self._link.symlink_to(self._slave_name)
            except OSError as error:
                os.close(master)
                raise InputError(
                    f"Cannot make {self._link}: {error.strerror}. Choose another path."
                ) from error
        self.port = str(self._link or self._slave_name)
        self._master = master

    def unplug(self) -> None:
        if self._master >= 0:
            if self._link:
                self._link.unlink(missing_ok=True)
            os.close(self._master)
        self._master = -1
        self._has_client = False

    def commands(self) -> bytes:
        try:
            data = os.read(self._master, _COMMAND_BYTES)
            if not data:  # how macOS says it
                raise ConnectionResetError
        except BlockingIOError:
            data = b""
        except OSError:
            if self._has_client:
                self._discard_unread()
            self._has_client = False
            raise
        self._has_client = True
        return data

    def write(self, data: bytes) -> int:
        return os.write(self._master, data)

    def wait(self, timeout_s: float) -> None:
        if self._has_client:
            select.select([self._master], [], [], timeout_s)
        else:
            time.sleep(timeout_s)

    def _discard_unread(self) -> None:
        """A real port forgets what its last client left unread; a pseudo-terminal would give it to the next."""
        import termios

        with suppress(OSError, termios.error):
            slave = os.open(self._slave_name, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
            try:
                termios.tcflush(slave, termios.TCIFLUSH)
            finally:
                os.close(slave)


class Loopback(Line):
    """Only muswitch can open it. It keeps its number while unplugged, and turns callers away."""

    def __init__(self) -> None:
        self._server: socket.socket | None = None
        self._client: socket.socket | None = None

    def plug_in(self) -> None:
        if self._server is None:
            self._server = socket.create_server((loopback.HOST, 0))
            self._server.setblocking(False)
            self.port = f"{loopback.PREFIX}{self._server.getsockname()[1]}"

    def unplug(self) -> None:
        self._drop_client()
        if caller := self._accept():
            caller.close()

    def commands(self) -> bytes:
        if self._client is None:
            self._client = self._accept()
            if self._client is None:
                raise ConnectionResetError
            with suppress(OSError):  # the next read meets it again
                self._client.send(loopback.FREE)
            return b""
        # Looked for before reading, so that a client that closes and calls again has been seen to close.
        is_called = _has_news(self._server, 0.0)
        try:
            if data := self._client.recv(_COMMAND_BYTES):
                return data
            raise ConnectionResetError
        except BlockingIOError:
            if is_called and (caller := self._accept()):
                with caller, suppress(OSError):
                    caller.send(loopback.BUSY)
            return b""
        except OSError:
            self._drop_client()
            raise

    def write(self, data: bytes) -> int:
        return self._client.send(data) if self._client else 0

    def wait(self, timeout_s: float) -> None:
        _has_news(self._client or self._server, timeout_s)

    def close(self) -> None:
        self._drop_client()
        if self._server:
            self._server.close()
        self._server = None

    def _accept(self) -> socket.socket | None:
        with suppress(OSError):
            if self._server:
                caller = self._server.accept()[0]
                caller.setblocking(False)
                caller.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                return caller
        return None

    def _drop_client(self) -> None:
        if self._client:
            self._client.close()
        self._client = None


def _has_news(end: socket.socket | None, timeout_s: float) -> bool:
    return end is not None and bool(select.select([end], [], [], timeout_s)[0])
