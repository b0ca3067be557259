import os
import threading
from concurrent.futures import ThreadPoolExecutor

from edge.commands.writing import Writer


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
