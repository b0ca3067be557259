import os
import pty
import select
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from edge.monitor import Monitor
from edge.profiling.budget import Budget
from edge.terminal.display import Writer
from edge.terminal.run_view import JsonView, LiveView
from tests.edge.questions.helpers import PersonSource


def test_two_threads_may_write_at_once():
    """An output's thread tells of its failure while the loop draws."""
    reading, writing = os.pipe()
    texts, waits = [b"a" * 200_000, b"b" * 200_000], threading.Semaphore(0)
    with os.fdopen(writing, "w") as pipe, os.fdopen(reading, "rb") as reader, ThreadPoolExecutor(3) as pool:
        writer = Writer(pipe, lambda: waits.release() or True)
        writes = [pool.submit(writer.write, text) for text in texts]
        assert all(waits.acquire(timeout=30) for _ in range(3)), "the pipe is full by now"
        received = pool.submit(reader.read)
        failures = [write.exception() for write in writes]
        pipe.close()
    assert failures == [None, None]
    assert received.result() in (texts[0] + texts[1], texts[1] + texts[0])


@pytest.mark.parametrize("live", [False, True])
def test_a_warning_for_a_terminal_that_has_gone_does_not_stop_the_switch(monkeypatch, simulated_model, live):
    screen, terminal = pty.openpty()
    with os.fdopen(terminal, "w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        patch.setattr(sys, "stderr", stream)
        monitor = Monitor(simulated_model, PersonSource())
        view = LiveView(monitor, Budget(10)) if live else JsonView(lambda: False)
        view.warn("The first.")
        shown = b""
        while b"Warning: The first." not in shown:
            assert select.select([screen], [], [], 30)[0]
            shown += os.read(screen, 4096)
        os.close(screen)
        view.warn("The second.")
        view.close()
