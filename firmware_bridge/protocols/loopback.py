"""``loopback:NUMBER``: the TCP port on this computer that stands in for an emulated headset's serial port."""

from firmware_bridge.errors import InputError

PREFIX = "loopback:"
HOST = "127.0.0.1"
# The emulator's first words to a client, which are equally long.
FREE = b"muswitch free\n"
BUSY = b"muswitch busy\n"


def address(port: str) -> tuple[str, int]:
    number = port.removeprefix(PREFIX)
    if not (number.isascii() and number.isdecimal() and len(number) <= 5 and 0 < int(number) < 2**16):
        raise InputError(f"{port} is not a port. Write it as the emulator printed it, like {PREFIX}50123.")
    return HOST, int(number)
