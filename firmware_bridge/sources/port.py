"""A serial port: opened for us alone, read with as few system calls as the platform allows."""

import errno
import os
import select
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import serial

from firmware_bridge.errors import InputError
from firmware_bridge.extras import on_linux
from firmware_bridge.protocols import loopback

_BLOCK = 4000  # a little under what a Linux terminal hands over at once
_MOST_BLOCKS = 64
_WELCOME_S = 5.0
NO_PERMISSION = (
    "Run 'sudo usermod -aG dialout $USER', then log out and in again."
    if sys.platform == "linux"
    else "Plug it in again, and allow the accessory if the system asks."
)
_LIST = "List the ports with 'muswitch ports'."


class Port:
    """Works wherever pyserial does. After opening, every failure is an ``OSError``."""

    def __init__(self, path: str, baud: int) -> None:
        try:
            self._serial = serial.Serial(path, baud, timeout=0, write_timeout=0.2, exclusive=True)
        except (ValueError, OverflowError) as error:
            raise InputError(f"Cannot open {path} at {baud} baud ({error}). Check --baud.") from error
        except Exception as error:  # pyserial lets termios.error through, which is no OSError
            raise _cannot_open(path, error) from error

    def read(self, timeout_s: float) -> bytes:
        """Whatever has come in, after waiting up to ``timeout_s`` for the first byte."""
        # Each change of timeout reprograms the port, so it moves in coarse steps.
        coarse_s = 0.0 if timeout_s <= 0 else 0.01 if timeout_s < 0.05 else 0.05
        if self._serial.timeout != coarse_s:
            self._serial.timeout = coarse_s
        first = self._serial.read(1)
        return first + self._serial.read(self._serial.in_waiting) if first else b""

    def write(self, data: bytes) -> None:
        self._serial.write(data)

    def set_baud(self, baud: int) -> None:
        try:
            self._serial.baudrate = baud
        except Exception as error:  # ValueError or termios.error
            raise OSError(f"cannot set {baud} baud") from error

    def close(self) -> None:
        with suppress(OSError):
            self._serial.close()


class _LinuxPort(Port):
    def __init__(self, path: str, baud: int) -> None:
        import fcntl
        import termios

        super().__init__(path, baud)
        self._fd = self._serial.fileno()
        self._poller = select.poll()
        self._poller.register(self._fd, select.POLLIN)
        if not _is_pty(os.path.realpath(path)):  # where the flag would outlive us
            with suppress(OSError):
                fcntl.ioctl(self._fd, termios.TIOCEXCL)  # also keeps out programs that ignore the lock
            with suppress(OSError, ValueError):
                self._serial.set_low_latency_mode(True)

    def read(self, timeout_s: float) -> bytes:
        if not self._poller.poll(timeout_s * 1e3 if timeout_s > 0 else 0):
            return b""
        try:
            data = os.read(self._fd, _BLOCK)
        except BlockingIOError:
            return b""
        if not data:
            raise OSError(errno.EIO, "the device is gone")
        return data if len(data) < _BLOCK else data + self._backlog()

    def _backlog(self) -> bytes:
        blocks: list[bytes] = []
        with suppress(OSError):  # the next read meets it again
            while len(blocks) < _MOST_BLOCKS and self._poller.poll(0):
                blocks.append(os.read(self._fd, _BLOCK))
        return b"".join(blocks)


class _LoopbackPort(Port):
    """Our emulator, on this computer only. Nothing is sent before it has said what it is."""

    def __init__(self, path: str) -> None:
        import socket

        try:
            self._socket = socket.create_connection(loopback.address(path), _WELCOME_S)
        except OSError as error:
            raise InputError(f"No emulator is on {path}. Start it with 'muswitch emulate'.") from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        welcome = b""
        with suppress(OSError):
            welcome = self._socket.recv(len(loopback.FREE))
        if welcome != loopback.FREE:
            self.close()
            raise _cannot_open(path, OSError(errno.EBUSY if welcome == loopback.BUSY else errno.ENODEV, ""))

    def read(self, timeout_s: float) -> bytes:
        if not select.select([self._socket], [], [], max(timeout_s, 0.0))[0]:
            return b""
        if data := self._socket.recv(_BLOCK * _MOST_BLOCKS):
            return data
        raise OSError(errno.EIO, "the emulator is gone")

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def set_baud(self, baud: int) -> None:
        """A socket has no line speed."""

    def close(self) -> None:
        self._socket.close()


def open_port(path: str, baud: int) -> Port:
    if path.startswith(loopback.PREFIX):
        return _LoopbackPort(path)
    return (_LinuxPort if on_linux() else Port)(path, baud)


class Device:
    """The thing behind ``path``. Each ``open`` finds that same thing again, or fails."""

    def __init__(self, path: str) -> None:
        self._path = self._lasting = path
        self._created: int | None = None

    def open(self, baud: int) -> Port:
        # The number of a closed pty goes to the next terminal window, whose keystrokes are not ours to read.
        if _is_pty(self._path) and self._created not in (None, self._created_ns()):
            raise InputError(f"The emulator on {self._path} has stopped. Start both programs again.")
        port = open_port(self._lasting, baud)
        self._lasting = lasting_name(self._lasting)
        self._created = self._created_ns()
        return port

    @contextmanager
    def reserved(self) -> Iterator[None]:
        """Check the port, and hold its lock for a library that opens the port itself and takes none."""
        self.open(115200).close()
        if not on_linux():
            yield
            return
        import fcntl

        descriptor = os.open(self._path, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            yield
        finally:
            os.close(descriptor)

    def is_gone(self) -> bool:
        return self._created is not None and self._created_ns() is None

    def _created_ns(self) -> int | None:
        try:
            return Path(self._path).stat().st_ctime_ns if sys.platform != "win32" else None
        except OSError:
            return None


def _is_pty(path: str) -> bool:
    return path.startswith("/dev/pts/")


def real_name(path: str) -> str:
    """With links followed. Windows would open a port to do that, which restarts an Arduino."""
    return path if sys.platform == "win32" else os.path.realpath(path)


def lasting_name(path: str, links: Path = Path("/dev/serial/by-id")) -> str:
    """A name that finds the same adapter after a replug, which can turn ttyUSB0 into ttyUSB1."""
    with suppress(OSError):
        for link in sorted(links.iterdir()):
            if link.resolve() == Path(path).resolve():
                return str(link)
    return path


def latency_warning(path: str, devices: Path = Path("/sys/bus/usb-serial/devices")) -> str | None:
    """An FTDI adapter holds bytes back for 16 ms unless told otherwise, and forgets that when replugged."""
    with suppress(OSError, ValueError):
        timer = devices / Path(real_name(path)).name / "latency_timer"
        if (latency_ms := int(timer.read_text())) > 2:
            return (
                f"{path} holds data back for {latency_ms} ms, so it arrives in lumps. As root, write 1 to "
                f"{timer}, or install the udev rules from 'muswitch service'."
            )
    return None


def _cannot_open(path: str, error: Exception) -> InputError:
    number = getattr(error, "errno", None)
    # On Windows pyserial gives only text, and a port that is in use is "access denied".
    if number in (errno.EBUSY, errno.EAGAIN) or (number is None and "PermissionError" in str(error)):
        return InputError(
            f"The port {path} is busy. Close the program that uses it, such as another muswitch, "
            "the OpenBCI GUI or a serial monitor."
        )
    if number in (errno.EACCES, errno.EPERM):
        return InputError(f"You have no permission to use the port {path}. {NO_PERMISSION}")
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        full = Path("/dev", Path(path).name)
        fix = f"Write it in full: {full}." if full.is_char_device() and str(full) != path else _LIST
        return InputError(f"The port {path} does not exist. Plug the headset or its dongle in. {fix}")
    return InputError(f"{path} is not a working serial port. {_LIST}")
