"""A key on this computer, through Linux's uinput."""

import os
import struct
import time
from contextlib import suppress
from importlib import import_module

from edge.outputs.buttons import Buttons
from edge.outputs.keys import Key, keys_and_device, open_device
from edge.outputs.output import Output, Request

_SET_EVBIT = 0x40045564
_SET_KEYBIT = 0x40045565
_DEV_SETUP = 0x405C5503
_DEV_CREATE = 0x5501
_DEV_DESTROY = 0x5502
_EV_KEY, _BUS_VIRTUAL = 1, 6
_EVENT = struct.Struct("llHHi")
_SETUP = struct.pack("HHHH80sI", _BUS_VIRTUAL, 0, 0, 1, b"muswitch", 0)
_KEYBOARD_CODES = range(1, 32)  # udev calls a device a keyboard only if it has all of these
NOTICE_S = 1.0  # the desktop misses keys that come before it has noticed the device


class UinputKeys(Buttons):
    def __init__(self, descriptor: int, keys: list[Key], hold_s: float) -> None:
        super().__init__(len(keys), hold_s)
        self._descriptor = descriptor
        self._keys = keys
        self._ioctl = import_module("fcntl").ioctl
        self._ioctl(descriptor, _SET_EVBIT, _EV_KEY)
        for code in sorted({*_KEYBOARD_CODES, *(key.code for key in keys)}):
            self._ioctl(descriptor, _SET_KEYBIT, code)
        self._ioctl(descriptor, _DEV_SETUP, _SETUP)
        self._ioctl(descriptor, _DEV_CREATE)
        time.sleep(NOTICE_S)

    def set(self, index: int, down: bool) -> None:
        report_ends = bytes(_EVENT.size)
        os.write(self._descriptor, _EVENT.pack(0, 0, _EV_KEY, self._keys[index].code, down) + report_ends)

    def free(self) -> None:
        with suppress(OSError):
            self._ioctl(self._descriptor, _DEV_DESTROY)
        os.close(self._descriptor)


def connect(request: Request) -> Output:
    keys, device = keys_and_device(request, "/dev/uinput")
    descriptor = open_device(request, device, "Run: sudo modprobe uinput")
    try:
        return UinputKeys(descriptor, keys, request.hold_s)
    except OSError as error:
        os.close(descriptor)
        raise request.error(f"{device} is not a uinput device ({error.strerror}). Use /dev/uinput") from error
