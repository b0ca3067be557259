"""A headset as a source: watches the link, accounts for every sample, and reconnects."""

import math
from collections import deque
from collections.abc import Callable

from firmware_bridge.errors import InputError
from firmware_bridge.protocols.protocol import Run
from firmware_bridge.sources.gaps import Gaps
from firmware_bridge.sources.link import Clock, Link
from firmware_bridge.sources.pace import Pace
from firmware_bridge.sources.source import Chunk, Source, Status, StreamInfo

_SILENT_S = 1.0  # well over the half second for which a USB adapter may hold data back
_WAKE_EARLY_S = 0.001  # a sleep ends up to 0.4 ms late, and the early pass takes about as long
_LONGEST_WAIT_S = 0.25
_BACK_OFF_S = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0)
_POWER_CYCLE = (
    "The headset does not come back. Switch it off and on, and unplug and replug its dongle or cable. "
    "If it uses Bluetooth and that does not help, restart this computer."
)
_STREAMING = Status("streaming")
_OFF_SKIN = Status("off_skin", "The sensor is off the skin. Settle it, and check the ear clip.")


class LiveSource(Source):
    """Connects ``link``, then asks ``describe`` what it delivers. Only that first attempt can raise."""

    def __init__(self, link: Link, describe: Callable[[], StreamInfo], clock: Clock) -> None:
        try:
            while not link.connect(_LONGEST_WAIT_S):
                pass
            self.info = describe()
        except BaseException as error:
            link.close()
            if isinstance(error, OSError):
                raise InputError(f"The headset was lost while connecting. {link.advice}") from error
            raise
        self._link = link
        self._now, self._sleep = clock
        rate_hz = self.info.true_rate_hz or self.info.rate_hz
        self._pace = Pace(rate_hz)
        self._gaps = Gaps(rate_hz, link.wrap)
        self._queue: deque[Chunk | Status] = deque()
        self._status: Status | None = None
        self._step: Callable[[int, float], None] = self._start
        self._heard_s = self._retry_s = 0.0
        self._n_failures = 0
        self._unbooked: list[Run] = []

    def read(self, wanted: int, timeout_s: float) -> Chunk | Status | None:
        queue = self._queue
        if not queue:
            deadline_s = self._now() + timeout_s
            while True:
                try:
                    self._step(wanted, deadline_s)
                except (OSError, InputError) as error:
                    self._fail(error)
                if queue or self._now() >= deadline_s:
                    break
        return queue.popleft() if queue else None

    def close(self) -> None:
        self._step = self._end
        self._queue.clear()
        self._link.close()

    def _end(self, wanted: int, deadline_s: float) -> None:
        self._queue.append(Status("ended", "The source is closed."))

    def _start(self, wanted: int, deadline_s: float) -> None:
        """Left to the first read, so that no backlog builds while the caller gets ready."""
        self._link.start()
        self._pace.restart()
        self._gaps.restart()
        self._heard_s = self._now()
        self._step = self._stream

    def _stream(self, wanted: int, deadline_s: float) -> None:
        """Sleeps through most of a hop and hands on what has piled up. The next call waits for the last packet.

        Whatever runs after that packet delays the output. By then the caller has filtered the rest, and its code
        is back in the processor's cache. An ordinary run is handed on first, and booked at the next call.
        """
        if runs := self._unbooked:
            self._unbooked = []
            self._book(self._gaps.add(runs, self._heard_s))
            if self._queue:
                return
        link, now = self._link, self._now
        link.expect(wanted)
        calm_until_s = self._gaps.calm_until_s() if self._status is _STREAMING else -math.inf
        now_s = now()
        deadline_s = min(deadline_s, now_s + _LONGEST_WAIT_S)
        if (nap_s := min(self._pace.due_s(wanted) - _WAKE_EARLY_S, deadline_s) - now_s) > 0:
            self._sleep(nap_s)
            now_s += nap_s
            wanted = 1
        ready = 0
        while ready < wanted or not ready:
            before, ready = ready, link.receive(deadline_s - now_s)
            now_s = now()
            if ready > before:
                self._heard_s = now_s
            if now_s >= deadline_s:
                break
        if not ready:
            self._wait_out(now_s)
            return
        runs = link.take()
        if now_s < calm_until_s and len(runs) == 1 and not (runs[0].broken or link.off_skin):
            self._unbooked = runs
            self._queue.append(Chunk(runs[0].samples, self._heard_s))
        else:
            self._accept(runs)

    def _accept(self, runs: list[Run]) -> None:
        if self.info.paced:
            runs = self._gaps.add(runs, self._heard_s)
        elif self._n_failures:  # a new connection, and no clock to size the gap by
            runs[0] = runs[0]._replace(broken=True)
        self._deliver(runs)

    def _deliver(self, runs: list[Run]) -> None:
        span = self._book(runs) if runs else 0
        for samples, lost, broken in runs:
            span -= len(samples) + lost  # a run that others have overtaken is as old as they are long
            self._queue.append(Chunk(samples, self._heard_s - span / self.info.rate_hz, lost, broken))

    def _book(self, runs: list[Run]) -> int:
        """Hold the runs against the clock, and return their length with what was lost among them."""
        span = 0
        for run in runs:
            span += len(run.samples) + run.lost
            if run.broken:
                self._pace.note_gap()
        if self.info.paced:
            self._pace.count(span, self._heard_s)
        self._n_failures = 0
        self._report(self._health())
        return span

    def _health(self) -> Status:
        if (measured_hz := self._pace.measured_hz) is None:
            return _OFF_SKIN if self._link.off_skin else _STREAMING
        if self._status and self._status.state == "wrong_rate":
            return self._status
        many = "More" if measured_hz == math.inf else f"About {measured_hz:.0f}"
        return Status(
            "wrong_rate",
            f"{many} samples a second arrive, not the expected {self.info.rate_hz:g}. Switch the headset off "
            "and on. If that does not help, have its rate setting and --source checked.",
        )

    def _wait_out(self, now_s: float) -> None:
        if self._gaps.held:
            self._deliver(self._gaps.settled(now_s))
        quiet_s = now_s - self._heard_s
        silent = Status("silent", f"No signal comes from the headset. {self._link.advice}")
        if quiet_s > self._link.patience_s:
            self._retry_later(silent)
        elif quiet_s > _SILENT_S and not self._n_failures:
            self._report(silent)

    def _fail(self, error: Exception) -> None:
        if self._step == self._stream and (runs := self._link.take()):
            self._accept(runs)
        self._deliver(self._gaps.flush())
        lost = f"The connection to the headset is lost. Plug it in again. {self._link.advice}"
        self._retry_later(Status("disconnected", str(error) if isinstance(error, InputError) else lost))

    def _retry_later(self, status: Status) -> None:
        self._link.disconnect()
        self._retry_s = self._now() + _BACK_OFF_S[min(self._n_failures, len(_BACK_OFF_S) - 1)]
        self._n_failures += 1
        self._step = self._reconnect
        self._report(Status("disconnected", _POWER_CYCLE) if self._n_failures >= len(_BACK_OFF_S) else status)

    def _reconnect(self, wanted: int, deadline_s: float) -> None:
        now_s = self._now()
        if now_s < self._retry_s:
            self._sleep(max(0.0, min(self._retry_s, deadline_s) - now_s))
        elif self._link.connect(deadline_s - now_s):
            self._step = self._start

    def _report(self, status: Status) -> None:
        if status != self._status:
            self._queue.append(status)
        self._status = status
