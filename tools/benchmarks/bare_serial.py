"""The baseline of runtime.py: a plain pyserial loop that reads each hop of a Cyton and writes a line."""

import os
import sys

import serial

HOP_BYTES = 16 * 33

if __name__ == "__main__":
    with serial.Serial(sys.argv[1], 115200) as port:
        port.write(b"b")
        for _ in range(int(sys.argv[2])):
            port.read(HOP_BYTES)
            os.write(1, b"hop\n")
        port.write(b"s")
