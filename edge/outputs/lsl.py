"""Presses and answers as a Lab Streaming Layer marker stream."""

from edge.events import Answer, Event, Press, Release
from edge.outputs.output import Output, Request
from firmware_bridge.extras import require


class Markers(Output):
    """Sends ``press:CLASS``, ``release:CLASS`` and ``answer:yes``, ``answer:no`` or ``answer:none``.

    Each doubt of an answer goes before it, as ``doubt:CODE``.
    """

    def __init__(self, stream: str) -> None:
        pylsl = require("pylsl", "lsl", "--output lsl")
        # A source id that stays the same lets receivers find the stream again after a restart.
        self._outlet = pylsl.StreamOutlet(
            pylsl.StreamInfo(stream, "Markers", 1, 0, "string", f"muswitch-{stream}")
        )

    def send(self, event: Event) -> None:
        match event:
            case Press(label=label):
                self._outlet.push_sample([f"press:{label}"])
            case Release(label=label):
                self._outlet.push_sample([f"release:{label}"])
            case Answer(answer=answer):
                for doubt in getattr(event, "doubts", ()):
                    self._outlet.push_sample([f"doubt:{doubt.code}"])
                self._outlet.push_sample([f"answer:{answer}"])

    def close(self) -> None:
        del self._outlet  # pylsl has no other way to end a stream


def connect(request: Request) -> Output:
    try:
        return Markers(request.address or "muswitch")
    except (RuntimeError, OSError) as error:  # pylsl's errors for a missing liblsl and for no network
        cause = str(error).partition("\n")[0].rstrip(". ")
        raise request.error(
            f"LSL did not start ({cause}). Install liblsl, or name it in PYLSL_LIB"
        ) from error
