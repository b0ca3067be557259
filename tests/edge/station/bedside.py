"""A station in this process, with the simulated person behind an emulated Cyton."""

import json
import threading
import time
from contextlib import contextmanager

from edge.station import Folder, Loop, serve_station
from firmware_bridge.errors import InputError
from tests.edge.bedside.test_page import JSON, fetch
from trainer.demonstration import EMULATED, WHOLE_CAP, Volunteer

PATIENCE_S = 180
_SPEED = 300
_IDLE_NAP_S = 0.02  # for each read, which slows the person to a few times the real pace


class Bedside:
    """The person's time runs fast only during a job, and slowly again from an event that ``slow_at`` accepts."""

    def __init__(self, path, **options):
        self.volunteer = Volunteer(0, WHOLE_CAP)
        self.plugged_in = True
        self.slow_at = None
        self.slow = False
        self.turning = threading.Event()
        self.turning.set()
        self.folder = Folder(path)
        self.loop = Loop(self.folder, **{"silent": True, "connect": self._connect} | options)
        self.loop.listeners += [self.volunteer.hear, self._hear]

    @contextmanager
    def running(self, **options):
        stop = threading.Event()
        thread = threading.Thread(target=self.loop.run, args=(stop,))
        with serve_station(self.loop, **{"port": 0, "search": self._search} | options) as self.url:
            thread.start()
            try:
                yield self
            finally:
                stop.set()
                self.turning.set()
                thread.join()

    def get(self, path="state"):
        return get(self.url, path)

    def post(self, path, body=None):
        return post(self.url, path, body)

    def until(self, condition):
        return until(self.url, condition)

    def do(self, path, body=None):
        """Start a job once there is a signal, and return the state at its end."""
        self.until(lambda state: state["signal"]["level"] == "good")
        assert self.post(path, body) == (204, "")
        return self.until(lambda state: not state["busy"])

    @contextmanager
    def pressing(self):
        """The person imagines and rests in turn, for 3 s each."""
        person = self.volunteer.person
        n_taken = 0

        def samples(n):
            nonlocal n_taken
            n_taken += n
            person.task = "hand" if n_taken % 1500 < 750 else None
            return type(person).samples(person, n)

        person.samples = samples
        yield
        del person.samples
        person.task = None

    def _search(self):
        return [EMULATED] if self.plugged_in else []

    def _connect(self, hookup):
        if not self.plugged_in:
            raise InputError("There is no port /dev/ttyUSB0.")
        self.source = self.volunteer.wearing_headset(_SPEED, hookup.wiring or WHOLE_CAP[:8])
        read = self.source.read

        def paced_read(wanted, timeout_s):
            self.turning.wait()
            if self.slow or not self.loop.job:
                time.sleep(_IDLE_NAP_S)
            return read(wanted, timeout_s)

        self.source.read = paced_read
        return self.source

    def _hear(self, event):
        if self.slow_at and self.slow_at(event):
            self.slow_at = None
            self.slow = True


def get(url, path="state"):
    status, text, _ = fetch(url, path)
    assert status == 200, text
    return json.loads(text)


def post(url, path, body=None):
    return fetch(url, path, body if isinstance(body, bytes) else json.dumps(body or {}), JSON)[:2]


def until(url, condition):
    """The first state that meets ``condition``."""
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition(state := get(url)):
        assert time.monotonic() < deadline_s, state
        time.sleep(0.05)
    return state
