"""What was asked of a source, and how a headset is held against that."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from firmware_bridge.electrodes import UNUSED, describe_wiring, is_position, match_key
from firmware_bridge.errors import InputError
from firmware_bridge.headsets import Headset
from firmware_bridge.recordings import ReadOptions
from firmware_bridge.sources.source import StreamInfo


class Request(NamedTuple):
    """The arguments of ``open_source``, with its ``spec`` split into ``kind`` and ``address``."""

    kind: str
    address: str
    channels: tuple[str, ...] | None
    rate_hz: float | None
    fast: bool
    baud: int | None
    source_rate_hz: float | None
    parameters: Mapping[str, str]
    read_options: ReadOptions
    note: Callable[[str], None]
    wiring: tuple[str, ...] = ()

    def describe(self, headset: Headset) -> StreamInfo:
        """The stream that this headset gives, if it is one that the caller can use."""
        name = f"{self.kind}:{self.address}"
        if self.rate_hz is not None and self.rate_hz != headset.rate_hz:
            raise InputError(
                f"{name} gives {headset.rate_hz:g} samples a second, but the model needs {self.rate_hz:g}. "
                f"Train it again with --rate {headset.rate_hz:g}."
            )
        numbered = tuple(f"ch{number + 1}" for number in range(headset.n_inputs))
        own = headset.positions or numbered
        channels = name_inputs(
            self.channels or self.default_channels(own, name) or own, headset.n_inputs, name
        )
        return StreamInfo(
            name,
            headset.rate_hz,
            channels,
            headset.unit,
            headset.resolution,
            headset.full_scale,
            not self.fast,
            inputs=tuple(range(1, headset.n_inputs + 1)),
        )

    def default_channels(self, own: Sequence[str], where: str) -> tuple[str, ...] | None:
        """``wiring``, unless the source's ``own`` names already say which electrode is where."""
        wanted = {match_key(name) for name in self.wiring if name != UNUSED}
        if wanted <= set(map(match_key, own)) or any(map(is_position, own)):
            return None
        if len(self.wiring) > len(own):
            raise InputError(
                f"The model was recorded with {describe_wiring(self.wiring)}, but {where} has only "
                f"{len(own)} inputs. Name the electrode on each of them with --channels."
            )
        return self.wiring


def name_inputs(names: Sequence[str], n_inputs: int, where: str) -> tuple[str, ...]:
    """One name for each input; those past the last name are unused."""
    if len(names) > n_inputs:
        raise InputError(
            f"--channels names {len(names)} inputs, but {where} has only {n_inputs}. "
            "Name the electrode on each input in order, with - for an unused one."
        )
    return (*names, *[UNUSED] * (n_inputs - len(names)))
