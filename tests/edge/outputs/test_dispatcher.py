import queue
import threading
import time

import pytest

from edge.events import Answer, Decision, Press, Quality, Release, SourceEvent
from edge.outputs import Output, dispatcher, open_outputs
from edge.outputs.buttons import Buttons
from edge.questions import Reply
from firmware_bridge.errors import InputError

PRESS, RELEASE = Press(1.0, "imagery"), Release(2.0, "imagery")


class Lamps(Buttons):
    def __init__(self, hold_s, n_buttons=2, failures=()):
        super().__init__(n_buttons, hold_s)
        self.moves, self.failures, self.freed = queue.Queue(), list(failures), False

    def set(self, index, down):
        if self.failures and self.failures.pop(0):
            raise OSError(108, "Cannot send after transport endpoint shutdown")
        self.moves.put((index, down))

    def free(self):
        self.freed = True

    def next(self, n):
        return [self.moves.get(timeout=30) for _ in range(n)]


class Gate(Output):
    """Blocks in its first send until it is opened."""

    def __init__(self):
        self.entered, self.opened, self.got = threading.Event(), threading.Event(), []

    def send(self, event):
        self.entered.set()
        self.opened.wait()
        self.got.append(event)


def moves_after(lamps, *events):
    for event in events:
        lamps.send(event)
    return list(lamps.moves.queue)


@pytest.mark.parametrize(
    "fault",
    [
        Quality(1.5, False, {"C3": "flat"}),
        SourceEvent(1.5, "gap"),
        SourceEvent(1.5, "disconnected"),
        Release(1.5, "imagery", 1, "exit"),
    ],
)
def test_a_fault_lifts_a_button_before_its_time(fault):
    assert moves_after(Lamps(1000), PRESS, fault) == [(0, True), (0, False)]


def test_the_person_stopping_ends_a_hold_only_when_the_button_follows_the_switch():
    assert moves_after(Lamps(1000), PRESS, Quality(1.5, True, {"C3": "hum"}), RELEASE) == [(0, True)]
    assert moves_after(Lamps(0), PRESS, RELEASE) == [(0, True), (0, False)]


def test_yes_and_no_have_their_own_buttons_and_no_answer_has_none():
    answers = [Answer(0, answer, 3) for answer in ("none", "yes", "no")]
    assert moves_after(Lamps(1000), *answers) == [(0, True), (0, False), (1, True)]
    assert moves_after(Lamps(1000, n_buttons=1), answers[2]) == []


def test_a_tap_ends_by_itself():
    with open_outputs([lamps := Lamps(0.01)]) as sender:
        sender.send(PRESS)
        assert lamps.next(2) == [(0, True), (0, False)]


def test_an_exception_releases_and_frees():
    with pytest.raises(ZeroDivisionError), open_outputs([lamps := Lamps(0)]) as sender:
        sender.send(PRESS)
        raise ZeroDivisionError
    assert list(lamps.moves.queue) == [(0, True), (0, False)]
    assert lamps.freed


def test_a_bad_spec_closes_the_outputs_before_it():
    with pytest.raises(InputError, match="not an output"), open_outputs([lamps := Lamps(0), "bell"]):
        pass
    assert lamps.freed


def test_a_stuck_output_holds_up_nobody_and_drops_its_late_press(monkeypatch):
    gate, lamps, notes = Gate(), Lamps(0), queue.Queue()
    with open_outputs([gate, lamps], note=notes.put) as sender:
        sender.send(RELEASE)
        assert gate.entered.wait(30)
        sender.send(PRESS)
        assert lamps.next(1) == [(0, True)]
        monkeypatch.setattr(dispatcher, "LATE_S", -1)
        sender.send(Press(3.0, "imagery"), Answer(3.0, "yes", 1), Release(4.0, "imagery"))
        gate.opened.set()
    assert [event.t for event in gate.got] == [2.0, 1.0, 4.0]
    assert "a press was dropped" in notes.get(timeout=30)


def test_an_output_that_never_returns_has_a_bounded_queue_and_lets_the_program_end(monkeypatch):
    monkeypatch.setattr(dispatcher, "_CLOSE_S", 0.01)
    monkeypatch.setattr(dispatcher, "_QUEUE_EVENTS", 10)
    gate, notes = Gate(), []
    with open_outputs([gate], note=notes.append) as sender:
        sender.send(*[Release(t, "imagery") for t in range(1000)], Decision(0, None, {}))
        assert gate.entered.wait(30)
    assert "is stuck" in notes[0]
    gate.opened.set()
    sender._workers[0].join(30)
    assert len(gate.got) <= 11
    assert gate.got[-1].t == 999


def test_a_failed_release_is_tried_again_and_reported_once():
    lamps, notes = Lamps(0, failures=[False, True, True, True]), queue.Queue()
    with open_outputs([lamps], note=notes.put) as sender:
        sender.send(PRESS, RELEASE)
        assert lamps.next(2) == [(0, True), (0, False)]
    assert "transport endpoint" in notes.get(timeout=30)
    assert notes.empty()
    assert sender.failed == ["output"]


def test_a_failed_press_is_never_tried_again():
    with open_outputs([lamps := Lamps(0, failures=[True])]) as sender:
        sender.send(PRESS)
        assert lamps.next(1) == [(0, False)]
    assert lamps.moves.empty()


def test_a_withheld_answer_presses_nothing():
    assert moves_after(Lamps(1000), Reply(0, "yes", 4, withheld=True), Reply(1, "no", 4)) == [(1, True)]


def test_the_last_answer_is_held_for_its_whole_time(monkeypatch):
    monkeypatch.setattr(dispatcher, "LATE_S", 30)
    with open_outputs([lamps := Lamps(0.8)]) as sender:
        sent_s = time.perf_counter()
        sender.send(Answer(0, "yes", 4))
    assert time.perf_counter() - sent_s >= 0.8
    assert list(lamps.moves.queue) == [(0, True), (0, False)]


def test_an_interruption_of_that_wait_lifts_the_button(monkeypatch):
    def interrupt(timeout_s):
        monkeypatch.undo()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), open_outputs([lamps := Lamps(1000)]) as sender:
        monkeypatch.setattr(dispatcher, "LATE_S", 30)
        monkeypatch.setattr(sender._workers[0].done, "wait", interrupt)
        sender.send(Answer(0, "yes", 4))
    assert lamps.next(2) == [(0, True), (0, False)]
