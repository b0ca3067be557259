import shutil
from dataclasses import replace

import pytest

from edge.monitor import Monitor
from edge.questions import Asker, Question, Turn, TurnEnd
from edge.questions.recorder import TAIL_S
from edge.questions.replay import replay_events, replay_questions
from firmware_bridge.errors import InputError, RunError
from firmware_bridge.recordings import read_recording
from tests.edge.questions.helpers import PersonSource, meaning
from trainer.evaluation import evaluate

AWKWARD = 'Größe, "1"\x1b @ 5; ' + "é" * 200


def scores(events):
    return [event.score for event in events if isinstance(event, TurnEnd) and event.score is not None]


def wait(asker, seconds):
    until_t = asker.monitor.t + seconds
    while asker.monitor.t < until_t:
        asker.poll()


@pytest.fixture(scope="module")
def sitting(simulated_model, tmp_path_factory):
    """A known no, a yes in which samples are lost, and a question that gets no answer."""
    path = tmp_path_factory.mktemp("recorder") / "questions.bdf"
    source = PersonSource(alter=lambda t, chunk: chunk._replace(lost=160 * (70 < t <= 70.064)))
    events = []
    with Asker(Monitor(simulated_model, source), record=path, seed=2) as asker:
        asker.listeners.append(events.append)
        wait(asker, 5)
        asked = (Question("Is ice hot?", "no"), "no"), (Question(AWKWARD, chance=0.01), "yes")
        replies = [asker.ask(question, meaning(source.person, meant)) for question, meant in asked]
        replies.append(asker.ask())
    assert [(reply.answer, reply.discarded) for reply in replies] == [("no", 0), ("yes", 1), ("none", 0)]
    assert asker.entries()[0].recording == str(path)
    return read_recording(path), replies, events


def test_a_replay_finds_the_same_scores_and_answers_in_the_signal(simulated_model, sitting):
    recording, replies, events = sitting
    assert scores(replay_events(simulated_model, recording)) == pytest.approx(scores(events), abs=0.02)
    again = replay_questions(simulated_model, recording)
    facts = [[(r.answer, r.reason, r.turns, r.chance, r.expected) for r in each] for each in (replies, again)]
    assert facts[0] == facts[1] and again[1].question.startswith('Größe, "1" @ 5; éé')
    assert all(reply.doubts[0].code == "replay" for reply in again)


def test_a_replay_repeats_the_doubts_of_the_time(simulated_model, sitting):
    recording, replies, _ = sitting
    again = replay_questions(simulated_model, recording)
    for live, replayed in zip(replies, again, strict=True):
        assert [doubt.code for doubt in replayed.doubts[1:]] == [doubt.code for doubt in live.doubts]
    assert again[1].doubts[-1].message == "At the time: Today's reliability is not yet shown."


def test_a_power_cut_after_a_question_loses_none_of_it(simulated_model, tmp_path):
    source = PersonSource()
    with Asker(Monitor(simulated_model, source), record=tmp_path / "q.bdf", seed=2) as asker:
        reply = asker.ask(Question("Is ice hot?", "no"), meaning(source.person, "no"))
        wait(asker, 20)
        shutil.copy(tmp_path / "q.bdf", tmp_path / "cut.bdf")
    recording = read_recording(tmp_path / "cut.bdf")
    assert [again.answer for again in replay_questions(simulated_model, recording)] == ["no"]
    assert sum(marker.name in simulated_model.classes for marker in recording.markers) == reply.turns


def test_a_replay_that_comes_out_differently_says_so(simulated_model, sitting):
    backwards = replace(sitting[0], samples=sitting[0].samples[::-1].copy())
    first = replay_questions(simulated_model, backwards)[0]
    assert (first.answer, first.doubts[-1].code) == ("none", "differs")


def test_only_known_answers_give_plain_classes_and_these_are_right(simulated_model, sitting):
    recording, (known, ordinary, _), events = sitting
    plain = [marker for marker in recording.markers if marker.name in simulated_model.classes]
    turns = [event for event in events if isinstance(event, Turn)][: known.turns]
    assert plain == [(round(250 * turn.t), 1000, turn.if_no) for turn in turns]
    assert sum(marker.name.startswith("inferred ") for marker in recording.markers) == ordinary.turns
    assert evaluate(simulated_model, recording).figures.accuracy >= 0.85


def test_idle_hours_are_left_out_but_for_a_lead_in(simulated_model, tmp_path, monkeypatch):
    monkeypatch.setattr("edge.questions.recorder.LEAD_IN_S", 20.0)
    source = PersonSource()
    with Asker(Monitor(simulated_model, source), seed=2) as asker:
        wait(asker, 40)
        asker.record_to(tmp_path / "q.bdf")
        first = asker.ask("", meaning(source.person, "yes"))
        wait(asker, 60)
        second = asker.ask("", meaning(source.person, "no"))
        wait(asker, 10)
    recording = read_recording(tmp_path / "q.bdf")
    assert recording.duration_s == pytest.approx(40 + TAIL_S + 10 + first.seconds + second.seconds, abs=0.3)
    assert len(recording.breaks) == 1
    assert [reply.answer for reply in replay_questions(simulated_model, recording)] == ["yes", "no"]


def test_a_full_disk_ends_the_recording_but_not_the_question(simulated_model, tmp_path, monkeypatch):
    def fill_the_disk(t, chunk):
        if t > 10:
            monkeypatch.setattr("firmware_bridge.recordings.record_file.RecordFile.append", refuse)
        return chunk

    def refuse(*arguments):
        raise RunError("The disk is full.")

    source = PersonSource(alter=fill_the_disk)
    notes = []
    with Asker(
        Monitor(simulated_model, source), record=tmp_path / "q.bdf", seed=2, note=notes.append
    ) as asker:
        assert asker.ask("", meaning(source.person, "yes")).answer == "yes"
    assert len(notes) == 1 and "disk is full" in notes[0] and asker.entries()[0].recording == ""
    assert [
        reply.reason for reply in replay_questions(simulated_model, read_recording(tmp_path / "q.bdf"))
    ] == ["ended"]


def test_a_recording_without_whole_questions_is_refused(simulated_model, simulated_runs, sitting):
    with pytest.raises(InputError, match="holds no questions"):
        replay_questions(simulated_model, simulated_runs[3])
    cut = tuple(marker._replace(name=marker.name[:20]) for marker in sitting[0].markers)
    with pytest.raises(InputError, match="damaged"):
        replay_questions(simulated_model, replace(sitting[0], markers=cut))
