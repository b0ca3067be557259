"""The contact of every electrode over a stretch of time, for fitting a headset. It needs no model."""

import math
import time
from collections import Counter, deque
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from edge.model import Model
from edge.model.wiring import model_columns
from edge.quality.advice import UNUSABLE, advise
from edge.quality.watch import SETTLE_S, STATES, Watch, named_columns
from edge.quality.wires import RecentSignal
from firmware_bridge.arrays import Floats
from firmware_bridge.sources.source import Chunk, Source, Status

LEAST_S = 1.0  # of signal, for any verdict
_STEP_S = 0.125
_LONGEST_S = 600.0
_WAIT_S = 0.1
_FEW_SAMPLES = 4
_FAULT_SHARE = 0.25  # of the time, so that one blink or swallow is no fault
# Root mean squares. Scalp EEG has 3 to 30 uV in 8-30 Hz.
_NOISE_UV = 50.0
_HARMLESS_UV = 15.0
_HUM_UV = 50.0
# Against the median electrode.
_NOISE_RATIO = 5.0
_FLAT_RATIO = 100.0
_LOSS_FIX = "Bring the receiver closer, away from Wi-Fi and USB 3 ports, or check the cable and the battery."


class Contact(Struct):
    """``state`` is one of ``STATES``. ``amplitude`` (8-30 Hz) and ``hum`` are root mean squares."""

    state: str
    amplitude: float
    hum: float


class Report(Struct):
    """``ok`` says that the headset streams without loss and that no electrode is noisy, flat or railed."""

    ok: bool
    electrodes: dict[str, Contact]
    unit: str
    rate_hz: float
    duration_s: float
    lost: int
    gaps: int
    source: str
    message: str


class _Step(NamedTuple):
    clock: int
    states: list[str]
    sizes: Floats


class Survey:
    """Watches every named input of ``source``. Call ``poll`` until ``ended``, and ``report`` at any time.

    With a ``model``, the source must have its electrodes and its rate, and ``recent`` gathers their signal.
    """

    def __init__(self, source: Source, duration_s: float | None = None, model: Model | None = None) -> None:
        self.recent = RecentSignal(model) if model else None
        self._model_columns = model_columns(model, source.info) if model else []
        self._source = source
        self._info = source.info
        columns = named_columns(source.info)
        self._names = [source.info.channels[column] for column in columns]
        self._watch = Watch(source.info, columns)
        self._step = max(1, round(_STEP_S * source.info.rate_hz))
        self._picked = np.empty((self._step, len(columns)))
        self._steps = deque[_Step](maxlen=round(_LONGEST_S / _STEP_S))
        self._gaps = deque[tuple[int, int]](maxlen=100_000)  # when, and how many samples were lost
        self._status = Status("silent", "No signal has come from the headset yet.")
        self._clock = self._settled_at = 0
        self._duration_s = duration_s or math.inf
        self._heard_s = time.perf_counter()
        self._restart()
        self.ended = False

    @property
    def t(self) -> float:
        return self._clock / self._info.rate_hz

    def poll(self) -> None:
        self.follow(self._source.read(self._step - self._clock % self._step, _WAIT_S))

    def follow(self, item: Chunk | Status | None) -> None:
        """Take in what was read from the source. It stands in for ``poll`` while another loop does the reading."""
        if isinstance(item, Chunk):
            self._take(item)
            self._heard_s = time.perf_counter()
        elif item and item.state == "ended":
            self.ended = True
        elif item:
            self._status = item
        waited_s = max(0.0, time.perf_counter() - self._heard_s - LEAST_S)
        self.ended = self.ended or self.t + waited_s >= self._duration_s

    def report(self, last_s: float = _LONGEST_S) -> Report:
        """On the last seconds of signal. It has no electrodes until there is enough to judge."""
        since = self._clock - last_s * self._info.rate_hz
        steps = [step for step in self._steps if step.clock > since]
        contacts = self._contacts(steps) if len(steps) * _STEP_S >= LEAST_S / 2 else {}
        gaps = [lost for clock, lost in self._gaps if clock > since]
        loss = f"The signal broke {len(gaps)} time(s), and {sum(gaps)} samples were lost. {_LOSS_FIX}"
        states = {name: contact.state for name, contact in contacts.items()}
        message = " ".join(filter(None, (self._status.message, advise(states), loss if gaps else "")))
        ok = (
            bool(states)
            and self._status.state == "streaming"
            and not gaps
            and not {*states.values()} & {*UNUSABLE}
        )
        info = self._info
        return Report(
            ok, contacts, info.unit, info.rate_hz, self.t, sum(gaps), len(gaps), self._status.state, message
        )

    def _take(self, chunk: Chunk) -> None:
        if chunk.lost or chunk.broken:
            self._clock += chunk.lost
            self._gaps.append((self._clock, chunk.lost))
            if self.recent:
                self.recent.restart()
            if not 0 < chunk.lost <= _FEW_SAMPLES:  # or a radio that loses packets often would get no verdict
                self._restart()
        done = 0
        while done < len(chunk.samples) and self.t < self._duration_s:
            piece = chunk.samples[done : done + self._step - self._clock % self._step]
            self._watch.look(piece, self._picked)
            if self.recent:
                self.recent.add(piece[:, self._model_columns])
            done = done + len(piece)
            self._clock = self._clock + len(piece)
            if self._clock % self._step == 0 and self._clock >= self._settled_at:
                self._steps.append(_Step(self._clock, self._watch.states(), self._watch.sizes_now()))

    def _restart(self) -> None:
        self._watch.restart()
        self._settled_at = self._clock + round((SETTLE_S + _STEP_S) * self._info.rate_hz)

    def _contacts(self, steps: list[_Step]) -> dict[str, Contact]:
        states = [_lasting(seen) for seen in zip(*(step.states for step in steps), strict=True)]
        sizes = np.median([step.sizes for step in steps], axis=0)
        live = sorted(
            size for size, state in zip(sizes[:, 0], states, strict=True) if state not in ("flat", "railed")
        )
        median = live[(len(live) - 1) // 2] if live else 0.0
        return {
            name: Contact(max(state, self._by_size(size, hum, median), key=STATES.index), size, hum)
            for name, state, (size, hum) in zip(self._names, states, sizes.tolist(), strict=True)
        }

    def _by_size(self, amplitude: float, hum: float, median: float) -> str:
        """What the watch cannot see, since it holds an electrode only against its own past."""
        in_uv = self._info.unit == "uV"
        if amplitude * _FLAT_RATIO < median and not in_uv:
            return "flat"
        if amplitude > (
            min(_NOISE_UV, max(_HARMLESS_UV, _NOISE_RATIO * median)) if in_uv else _NOISE_RATIO * median
        ):
            return "noise"
        return "hum" if in_uv and hum > _HUM_UV else "good"


def _lasting(seen: tuple[str, ...]) -> str:
    """The commonest of the worst states that together took up a fair share of the time."""
    counts = Counter(seen)
    so_far = 0
    for rank in range(len(STATES) - 1, 0, -1):
        so_far += counts[STATES[rank]]
        if so_far >= _FAULT_SHARE * len(seen):
            return max(STATES[rank:], key=counts.__getitem__)
    return "good"
