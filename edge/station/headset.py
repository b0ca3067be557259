"""The station's hold on the headset: it connects in the background, and sees every sample that any loop reads."""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from edge.quality.contact import Report, Survey
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import MuswitchError
from firmware_bridge.sources import Chunk, Source, Status, open_source

_RETRY_S = 3.0
_REPORT_EVERY_S = 0.5
_JUDGED_S = 3.0
_TRACE_S = 4.0
_TRACE_RATE_HZ = 100


class Hookup(NamedTuple):
    """All that decides what a source delivers. ``model_wiring`` and ``rate_hz`` are those of the model in use."""

    source: str
    wiring: tuple[str, ...] = ()
    model_wiring: tuple[str, ...] = ()
    rate_hz: float | None = None
    baud: int = 0
    source_rate_hz: float = 0.0
    board_options: tuple[str, ...] = ()


Connect = Callable[[Hookup], Source]


def connect(hookup: Hookup, fast: bool = False, note: Callable[[str], None] | None = None) -> Source:
    options = (option.partition("=") for option in hookup.board_options)
    return open_source(
        hookup.source,
        hookup.wiring or None,
        wiring=hookup.model_wiring,
        rate_hz=hookup.rate_hz,
        fast=fast,
        baud=hookup.baud or None,
        source_rate_hz=hookup.source_rate_hz or None,
        parameters={key.strip(): value for key, _, value in options},
        note=note,
    )


class Tap(Source):
    """Passes ``source`` on, and keeps the contact of each electrode and the last seconds of signal.

    ``on_read`` is called at each read, so that whichever loop is running shows that the station is alive.
    """

    def __init__(self, source: Source, on_read: Callable[[], None]) -> None:
        self.info = source.info
        self.replayed = source.replayed
        self.contact: Report | None = None
        self.status: Status | None = None
        self._rejoining = False
        self._source = source
        self._on_read = on_read
        self._survey = Survey(source)
        self._report_due_t = 0.0
        self._recent = deque[Floats]()
        self._n_recent = 0

    @property
    def streaming(self) -> bool:
        return self.status is not None and self.status.state == "streaming"

    @property
    def held(self) -> bool:
        """A replay that does not wait would run out while nothing is asked of it, once its contact is known."""
        return self.replayed and not self.info.paced and bool(self.contact and self.contact.electrodes)

    def read(self, wanted: int, timeout_s: float) -> Chunk | Status | None:
        self._on_read()
        if self._rejoining:
            self._rejoining = False
            return self.status
        item = self._source.read(wanted, timeout_s)
        self._survey.follow(item)
        if isinstance(item, Chunk):
            self._remember(item.samples)
        elif item:
            self.status = item
        if self._survey.t >= self._report_due_t:
            self._report_due_t = self._survey.t + _REPORT_EVERY_S
            self.contact = self._survey.report(_JUDGED_S)
        return item

    def rejoin(self) -> None:
        """The next reader has missed what another one read. It gets the status again, and so starts afresh."""
        self._rejoining = True

    def close(self) -> None:
        self._source.close()

    def traces(self) -> dict[str, object]:
        """Each electrode's last seconds for drawing: thinned out, and without offset or slope. For any thread."""
        step = max(1, round(self.info.rate_hz / _TRACE_RATE_HZ))
        samples = np.concatenate([np.empty((0, len(self.info.channels))), *self._recent.copy()])
        n_points = min(len(samples), round(_TRACE_S * self.info.rate_hz)) // step
        if n_points < 2 or not self.streaming:
            return {"unit": self.info.unit, "traces": {}}
        points = samples[-n_points * step :].reshape(n_points, step, -1).mean(axis=1)
        times = np.linspace(-1, 1, n_points)[:, None]
        points -= points.mean(axis=0) + times * (times * points).sum(axis=0) / (times**2).sum()
        named = zip(self.info.channels, points.T.round(1).tolist(), strict=True)
        return {"unit": self.info.unit, "traces": {name: trace for name, trace in named if name != "-"}}

    def _remember(self, samples: Floats) -> None:
        self._recent.append(samples)
        self._n_recent += len(samples)
        while self._n_recent - len(self._recent[0]) >= _TRACE_S * self.info.rate_hz:
            self._n_recent -= len(self._recent.popleft())


class Headset:
    """``tap`` is the open source, and ``trouble`` says why there is none. Once open, a source reconnects itself."""

    def __init__(self, connect: Connect, on_read: Callable[[], None]) -> None:
        self.tap: Tap | None = None
        self.trouble = ""
        self._connect = connect
        self._on_read = on_read
        self._hookup: Hookup | None = None
        self._attempt: Future[Tap] | None = None
        self._retry_s = 0.0

    @property
    def connecting(self) -> bool:
        return self._attempt is not None

    def follow(self, hookup: Hookup | None) -> None:
        """Take the next step towards being connected as ``hookup`` says. It never waits."""
        if self._attempt:
            if not self._attempt.done():
                return
            self._conclude(self._attempt)
        if hookup != self._hookup:
            self.close()
            self._hookup = hookup
        if hookup and not self.tap and time.monotonic() >= self._retry_s:
            self._attempt = Future()
            threading.Thread(
                target=self._open, args=(hookup, self._attempt), name="headset", daemon=True
            ).start()

    def close(self) -> None:
        tap = self.tap
        self.tap = None
        self.trouble = ""
        self._retry_s = 0.0
        if tap:
            tap.close()

    def _open(self, hookup: Hookup, attempt: Future[Tap]) -> None:
        try:
            attempt.set_result(Tap(self._connect(hookup), self._on_read))
        except Exception as error:  # handed to the loop, which raises whatever is not a fault of the headset
            attempt.set_exception(error)

    def _conclude(self, attempt: Future[Tap]) -> None:
        self._attempt = None
        try:
            self.tap = attempt.result()
            self.trouble = ""
        except (MuswitchError, OSError) as error:
            self.trouble = str(error)
            self._retry_s = time.monotonic() + _RETRY_S
