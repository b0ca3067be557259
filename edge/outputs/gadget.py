"""The Pi as a USB keyboard for a tablet or another computer."""

import os
import select
import stat

from edge.outputs.buttons import Buttons
from edge.outputs.keys import Key, keys_and_device, open_device
from edge.outputs.output import Output, Request

_NO_KEYS = bytes(8)
_HOST_S = 0.05  # a host that is awake fetches a report every 10 ms or sooner


class GadgetKeys(Buttons):
    def __init__(self, descriptor: int, keys: list[Key], hold_s: float) -> None:
        super().__init__(len(keys), hold_s)
        self._descriptor = descriptor
        self._keys = keys

    def set(self, index: int, down: bool) -> None:
        # The kernel keeps one report for a sleeping host and delivers it whenever that wakes. So an empty
        # report goes first, and the key follows only if the host has just taken that one.
        self._write(_NO_KEYS)
        if down:
            self._write(bytes([0, 0, self._keys[index].usage, 0, 0, 0, 0, 0]))

    def _write(self, report: bytes) -> None:
        if not select.select([], [self._descriptor], [], _HOST_S)[1]:
            raise TimeoutError("the computer at the other end takes no keys")
        os.write(self._descriptor, report)

    def free(self) -> None:
        os.close(self._descriptor)


def connect(request: Request) -> Output:
    keys, device = keys_and_device(request, "/dev/hidg0")
    descriptor = open_device(request, device, "Set up the USB gadget with 'muswitch service --gadget'")
    found = os.fstat(descriptor)
    if stat.S_ISBLK(found.st_mode) or (stat.S_ISREG(found.st_mode) and found.st_size):
        os.close(descriptor)
        raise request.error(f"{device} holds data, so it is left alone. Name a device such as /dev/hidg0")
    return GadgetKeys(descriptor, keys, request.hold_s)
