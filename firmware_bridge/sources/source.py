"""The one interface behind which every headset and replay sits."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

from firmware_bridge.arrays import Floats
from firmware_bridge.recordings.recording import Marker, Unit


@dataclass(frozen=True)
class StreamInfo:
    """What a source delivers.

    ``channels`` names each column; an input that is not wired is ``-``. ``resolution`` is the size of one ADC
    count and ``full_scale`` the magnitude at which the amplifier clips, both in ``unit``, where known.
    ``paced`` is false for a replay that does not wait, whose samples are never stale. ``inputs`` is the
    board's input behind each column, counted from 1, and empty for a replay whose wiring is unknown.
    ``true_rate_hz`` is given where a board is known to run at another rate than it is taken for.
    """

    name: str
    rate_hz: float
    channels: tuple[str, ...]
    unit: Unit = "uV"
    resolution: float | None = None
    full_scale: float | None = None
    paced: bool = True
    inputs: tuple[int, ...] = ()
    true_rate_hz: float | None = None


class Chunk(NamedTuple):
    """Consecutive finite samples, C-contiguous ``(n_samples, n_channels)``, which the reader may keep.

    ``arrived_s`` is ``time.perf_counter()`` when the last byte came in. ``lost`` counts the samples missing
    just before this chunk. ``broken`` says that the chunk does not follow on from the one before, whether
    or not the loss could be counted. ``markers`` are a replay's, placed from the start of the recording.
    """

    samples: Floats
    arrived_s: float
    lost: int = 0
    broken: bool = False
    markers: tuple[Marker, ...] = ()


class Status(NamedTuple):
    """A change in the link to the headset, with words for the carer.

    Samples are to be trusted only while ``streaming``. Nothing follows ``ended``, the end of a replay.
    """

    state: Literal["streaming", "silent", "disconnected", "wrong_rate", "off_skin", "ended"]
    message: str = ""


class Source(ABC):
    """An open stream of samples. ``replayed`` says that they come from a file, not from a person."""

    info: StreamInfo
    replayed = False

    @abstractmethod
    def read(self, wanted: int, timeout_s: float) -> Chunk | Status | None:
        """The next samples or change of state, or None when nothing came within about ``timeout_s``.

        ``wanted`` is how many samples the caller can use next: a source may sleep until that many are in,
        and may return fewer or more. A fault in the link is a ``Status``, never an exception.
        """

    @abstractmethod
    def close(self) -> None:
        """Stop the headset and free its port. Safe to call twice."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
