import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor

from edge.events import Press
from edge.terminal.printer import EventPrinter

EVENTS = [Press(t, "größer " * 20) for t in range(2000)]  # several times what a pipe holds


def test_a_reader_that_comes_late_blocks_nothing_and_misses_nothing(monkeypatch):
    reading, writing = os.pipe()
    with os.fdopen(writing, "w") as pipe, os.fdopen(reading, "rb") as reader, ThreadPoolExecutor(1) as pool:
        monkeypatch.setattr(sys, "stdout", pipe)
        with EventPrinter(True, str) as printer:
            for event in EVENTS:
                printer(event)
            lines = pool.submit(lambda: [reader.readline() for _ in EVENTS]).result(timeout=60)
    assert [(line["t"], line["label"]) for line in map(json.loads, lines)] == [(e.t, e.label) for e in EVENTS]
    assert all(line.isascii() for line in lines)


def test_a_reader_that_never_reads_lets_the_program_end(monkeypatch, capsys):
    monkeypatch.setattr("edge.terminal.printer._LAST_LINES_S", 0.01)
    reading, writing = os.pipe()
    with os.fdopen(writing, "w") as pipe, os.fdopen(reading, "rb"), monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        with EventPrinter(False, lambda event: event.label) as printer:
            for event in EVENTS:
                printer(event)
    assert "not printed" in capsys.readouterr().err
