"""Tells systemd that the loop is ready and still turning. Outside a service it does nothing."""

import math
import os
import time
from contextlib import suppress

_PINGS_PER_PERIOD = 4


class Watchdog:
    """Call ``beat`` from the loop itself, so that the pings stop when the loop does."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        period_us, watched = os.environ.get("WATCHDOG_USEC", ""), os.environ.get("WATCHDOG_PID")
        wanted = period_us.isdecimal() and watched in (None, str(os.getpid()))
        self._every_s = int(period_us) / 1e6 / _PINGS_PER_PERIOD if wanted else math.inf
        self._due_s = -math.inf if address else math.inf
        self._message = b"READY=1"

    def beat(self) -> None:
        """The first one says that the service is ready. One that cannot be sent is tried again by the next."""
        if (now_s := time.monotonic()) >= self._due_s:
            import socket

            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.sendto(self._message, socket.MSG_DONTWAIT, self._address)
                self._due_s = now_s + self._every_s
                self._message = b"WATCHDOG=1"
