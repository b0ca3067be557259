"""What the decoders of streams without a counter share."""

from abc import abstractmethod

import numpy as np

from firmware_bridge.protocols.protocol import Decoder, Run

# A value jumps when its step is this many times the recent largest one, which fades with each sample.
JUMP_FACTOR = 3
PEAK_DECAY = 1 - 1 / 64


class RowDecoder(Decoder):
    """Collects the values that ``_parse`` appends to ``_values``, ``n_inputs`` to a sample."""

    def __init__(self, n_inputs: int, scale: float) -> None:
        self._n_inputs = n_inputs
        self._scale = scale
        self._values: list[float] = []
        self._rest = b""
        self._runs: list[Run] = []
        self._n_in_runs = self._n_lost = 0
        self._begun = False

    @abstractmethod
    def _parse(self, data: bytes) -> int:
        """Decode what is complete in ``data``, and return the number of bytes that are done with."""

    def feed(self, data: bytes) -> int:
        data = self._rest + data
        self._rest = data[self._parse(data) :]
        return self._n_in_runs + len(self._values) // self._n_inputs

    def take(self) -> list[Run]:
        self._end_run()
        runs = self._runs
        self._runs = []
        self._n_in_runs = 0
        return runs

    def _gap(self, n_lost: int) -> None:
        """Samples are missing here. Joining a stream in mid-packet loses nothing."""
        self._end_run()
        self._n_lost += n_lost * self._begun

    def _end_run(self) -> None:
        if self._values:
            samples = np.array(self._values, np.float64).reshape(-1, self._n_inputs) * self._scale
            self._runs.append(Run(samples, self._n_lost, self._n_lost > 0))
            self._n_in_runs += len(samples)
            self._values = []
            self._n_lost = 0
            self._begun = True
