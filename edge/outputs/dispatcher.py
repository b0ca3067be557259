"""Hands events to outputs without ever waiting for one."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence

from edge.events import LATE_S, Answer, Event, Press
from edge.outputs.output import Output
from firmware_bridge.files import fix_for

_QUEUE_EVENTS = 20_000  # when it is full the oldest go, so the last release always stays
_RETRY_S = 0.1
_FINISH_S = 0.5  # for the last tap to end by itself on the way out
_CLOSE_S = 2.0


class Dispatcher:
    """One thread and one bounded queue for each output. ``open_outputs`` makes it."""

    def __init__(self, outputs: Sequence[Output], note: Callable[[str], None]) -> None:
        self._workers = [_Worker(output, note) for output in outputs]
        self._note = note

    @property
    def failed(self) -> list[str]:
        """The outputs that have failed or missed a press at any time."""
        return [worker.output.name for worker in self._workers if worker.failed]

    def send(self, *events: Event) -> None:
        for worker in self._workers:
            worker.offer(events)

    def close(self) -> None:
        """Lets the last answer come out whole, unless that wait is interrupted."""
        try:
            for worker in self._workers:
                worker.finish(worker.answered_by_s)
            for worker in self._workers:
                worker.done.wait(max(0.0, worker.answered_by_s - time.perf_counter()))
        finally:
            self._close_now()

    def _close_now(self) -> None:
        deadline_s = time.perf_counter() + _CLOSE_S
        for worker in self._workers:
            worker.finish(0.0)
        for worker in self._workers:
            if not worker.done.wait(max(0.0, deadline_s - time.perf_counter())):
                worker.failed = True
                self._note(f"The output {worker.output.name} is stuck. Check that it is not left pressed.")


class _Worker(threading.Thread):
    def __init__(self, output: Output, note: Callable[[str], None]) -> None:
        super().__init__(name=output.name, daemon=True)
        self.output = output
        self.failed = False
        self.answered_by_s = 0.0
        self.done = threading.Event()  # an interrupted ``join`` can take a living thread for ended
        self._note = note
        self._fault = ""
        self._queue: deque[tuple[float, Event]] = deque(maxlen=_QUEUE_EVENTS)
        self._wake = threading.Event()
        self._finish_by_s: float | None = None
        self.start()

    def offer(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, self.output.wants):
                if len(self._queue) == _QUEUE_EVENTS:
                    self.failed = True
                self._queue.append((time.perf_counter() + LATE_S, event))
                if isinstance(event, Answer):
                    self.answered_by_s = time.perf_counter() + self.output.answer_s
                self._wake.set()

    def finish(self, not_before_s: float) -> None:
        self._finish_by_s = max(time.perf_counter(), not_before_s) + _FINISH_S
        self._wake.set()

    def run(self) -> None:
        wait_s = None
        while True:
            self._wake.wait(wait_s)
            self._wake.clear()
            finish_by_s = self._finish_by_s  # read first, so that every event sent before it is drained
            while self._queue:
                self._deliver(*self._queue.popleft())
            wait_s = self._tend()
            if finish_by_s and (wait_s is None or time.perf_counter() + wait_s > finish_by_s):
                break
        try:
            self.output.close()
        except Exception as error:
            self._report(error)
        self.done.set()

    def _deliver(self, deadline_s: float, event: Event) -> None:
        acts = isinstance(event, Press | Answer) and not self.output.keeps_late
        if acts and time.perf_counter() > deadline_s:
            self._report(TimeoutError("it was too slow, so a press was dropped"))
            return
        try:
            self.output.send(event)
        except Exception as error:
            self._report(error)
        else:
            if acts:
                self._fault = ""

    def _tend(self) -> float | None:
        try:
            return self.output.tend()
        except Exception as error:
            self._report(error)
            return _RETRY_S

    def _report(self, error: Exception) -> None:
        """Once for each fault, until a press gets through again."""
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        self.failed = True
        earlier = self._fault
        self._fault = cause
        if cause != earlier:
            fix = fix_for(error, "Check its cable and its device.")
            message = f"The output {self.output.name} failed: {cause}. {fix}"
            # A terminal that is stuck must not keep this thread from releasing a key.
            teller = threading.Thread(target=self._note, args=(message,), daemon=True)
            teller.start()
            teller.join(_RETRY_S)
