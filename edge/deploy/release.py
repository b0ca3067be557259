"""Lifts keys and pins that a killed muswitch left down. systemd runs it after the service has stopped.

A key from uinput needs none of this: the kernel lifts it when the process ends.
"""

import sys
from collections.abc import Sequence
from contextlib import closing

from edge.outputs import find_kind, open_output
from edge.outputs.buttons import Buttons
from firmware_bridge.errors import InputError


def outlives_process(spec: str) -> bool:
    return find_kind(spec).module in ("gadget", "gpio")


def release(specs: Sequence[str]) -> int:
    """Returns the exit code. One output's failure does not keep the next one down."""
    code = 0
    for spec in specs:
        try:
            with closing(open_output(spec)) as output:  # opening sets every pin to off
                if isinstance(output, Buttons):
                    output.set(0, False)
        except (InputError, OSError) as error:
            print(f"Could not release {spec}: {error}", file=sys.stderr)
            code = 1
    return code


if __name__ == "__main__":
    sys.exit(release(sys.argv[1:]))
