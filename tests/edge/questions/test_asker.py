import dataclasses
import threading
from datetime import datetime, timedelta

import numpy as np
import pytest
from msgspec.structs import replace

from edge.events import Quality
from edge.model import Caution
from edge.monitor import Monitor
from edge.questions import Asked, Asker, History, Question, Turn, TurnEnd, describe
from edge.questions.wording import spoken
from firmware_bridge.emulation.emulator import Emulator
from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.errors import InputError
from firmware_bridge.sources import open_source
from tests.edge.questions.helpers import PersonSource, meaning
from trainer.training import train


def test_the_simulated_person_answers_over_the_emulated_serial_line(simulated_model, monkeypatch):
    person, heard = SimulatedPerson(seed=7), threading.Condition()
    sent_s, heard_s = 0.0, 0.0

    def feed(n_samples):
        """Keeps step with the listener, so that on a busy machine the person does not miss a cue."""
        nonlocal sent_s
        with heard:
            heard.wait_for(lambda: sent_s < heard_s + 0.3, timeout=1)
        sent_s += n_samples / person.rate_hz
        return person.samples(n_samples)

    monkeypatch.setattr("firmware_bridge.emulation.board._MOST_SAMPLES", 50)
    answers = []
    with (
        Emulator("cyton", feed, speed=200) as emulator,
        open_source(f"cyton:{emulator.port}", person.channels, fast=True) as source,
    ):
        asker = Asker(Monitor(simulated_model, source), seed=0)
        for meant in "yes", "no":
            asker.listeners = [meaning(person, meant)]
            asker.submit(Question("Are you comfortable?"))
            while asker.busy:
                asker.poll()
                with heard:
                    heard_s = asker.monitor.t
                    heard.notify()
            answers.append(asker.entries()[-1].answer)
    assert answers == ["yes", "no"]


def test_two_imagery_classes_mean_yes_and_no_and_holding_one_means_nothing():
    person = SimulatedPerson(planted={"left": ["C4"], "right": ["C3"]}, seed=2)
    model = train([person.record(8) for _ in range(2)], "left,right")
    asker = Asker(Monitor(model, PersonSource(person)), seed=1)
    events = []
    asker.listeners.append(events.append)
    assert [asker.ask("", meaning(person, meant)).answer for meant in ("yes", "no")] == ["yes", "no"]
    turns = {(turn.cue, turn.if_yes, turn.if_no) for turn in events if isinstance(turn, Turn)}
    assert turns == {("answer", "left", "right"), ("opposite", "right", "left")}
    assert events[0].instruction.startswith("For yes, imagine squeezing your left hand. For no")
    person.task = "left"
    assert [asker.ask().answer for _ in range(3)] == ["none"] * 3


def test_an_electrode_that_comes_off_costs_a_round_but_not_the_answer(simulated_model):
    source = PersonSource(alter=lambda t, chunk: chunk._replace(samples=chunk.samples * (not 15 < t < 19)))
    asker, events = Asker(Monitor(simulated_model, source), seed=0), []
    asker.listeners.append(events.append)
    reply = asker.ask("", meaning(source.person, "no"))
    assert (reply.answer, reply.discarded) == ("no", 1)
    assert any(isinstance(event, Quality) and not event.ok for event in events)


def test_a_dead_headset_ends_in_none(simulated_model, monkeypatch):
    def die(t, chunk):
        if t > 30:
            return monkeypatch.setattr("edge.questions.asker.DEAD_S", 0.05)
        return chunk

    source = PersonSource(alter=die)
    reply = Asker(Monitor(simulated_model, source)).ask("", meaning(source.person, "yes"))
    assert (reply.answer, reply.reason, reply.rounds) == ("none", "headset", 3)


@pytest.mark.parametrize(("honest", "levels"), [(True, ["unsure", "good"]), (False, ["poor", "poor"])])
def test_known_answers_are_balanced_and_set_the_reliability(simulated_model, honest, levels):
    source = PersonSource()
    asker, replies = Asker(Monitor(simulated_model, source), seed=3), []
    for _ in range(2):
        question = asker.known_question()
        meant = "yes" if (question.expected == "yes") == honest else "no"
        replies.append(asker.ask(question, meaning(source.person, meant)))
    assert {reply.expected for reply in replies} == {"yes", "no"}
    assert [reply.reliability for reply in replies] == levels
    assert (asker.reliability().right, asker.reliability().wrong) == ((2, 0) if honest else (0, 2))


def test_one_question_at_a_time_and_a_stop_is_no_answer(simulated_model):
    asker = Asker(Monitor(simulated_model, PersonSource()))
    refused = []

    def interfere(event):
        if isinstance(event, Asked):
            refused.append(not asker.submit(Question("Another?")))
        elif isinstance(event, Turn):
            asker.cancel()

    reply = asker.ask(asker.known_question(), interfere)
    assert (refused, reply.answer, reply.reason, reply.reliability) == (
        [True],
        "none",
        "cancelled",
        "unchecked",
    )
    assert asker.ask().reason != "cancelled"


def test_a_listener_that_blocks_cannot_delay_the_answer_for_an_earlier_one(simulated_model):
    """Printing the last round to a terminal on hold must not make the key go down minutes later."""
    source, heard = PersonSource(), []
    asker = Asker(Monitor(simulated_model, source), seed=0)
    asker.listeners += [
        lambda event: heard.append(("key", event)),
        lambda event: heard.append(("screen", event)),
    ]
    reply = asker.ask("", meaning(source.person, "yes"))
    assert [who for who, event in heard if event.t == reply.t] == ["key"] * 3 + ["screen"] * 3


def check_twice(asker, honest=True):
    for expected, other in ("yes", "no"), ("no", "yes"):
        asker.ask(
            Question("Known?", expected), meaning(asker.monitor.source.person, expected if honest else other)
        )


def test_good_reliability_does_not_outlast_a_restart_a_refit_other_wiring_or_hours(
    simulated_model, monkeypatch
):
    def start(source=None):
        return Asker(Monitor(simulated_model, source or PersonSource()), history=history, seed=3)

    history = History()
    check_twice(asker := start())
    assert (asker.reliability().level, start().reliability().level) == ("good", "old")
    rewired = PersonSource()
    rewired.info = dataclasses.replace(rewired.info, channels=rewired.info.channels[::-1])
    assert start(rewired).reliability().level == "unchecked"
    with monkeypatch.context() as patch:
        later = history.entries[-1].time + timedelta(hours=2, minutes=1)
        patch.setattr("edge.questions.asker.now", lambda: later)
        reply = asker.ask("", meaning(asker.monitor.source.person, "yes"))
        assert reply.reliability in ("old", "unchecked")  # the second just after midnight
        assert reply.doubts[-1].code == reply.reliability
    asker.forget_checks()
    assert asker.reliability().level == "old"


def test_poor_reliability_outlasts_a_restart_and_withholds_the_answer_unless_forced(simulated_model):
    history = History()
    check_twice(Asker(Monitor(simulated_model, PersonSource()), history=history, seed=3), honest=False)
    for force in False, True:
        source = PersonSource()
        asker = Asker(Monitor(simulated_model, source), history=history, force=force, seed=3)
        reply = asker.ask("", meaning(source.person, "yes"))
        assert (reply.answer, reply.reliability, reply.withheld) == ("yes", "poor", not force)
        assert ("No key or pin" in describe(reply)) == history.entries[-1].withheld == (not force)
        assert "0 min ago" in describe(reply) or reply.reliability_age_s >= 30


def test_a_wrong_known_answer_in_a_line_of_the_first_release_still_counts(simulated_model, tmp_path):
    line = (
        f'{{"time":"{datetime.now().astimezone().isoformat()}","question":"Is ice hot?","answer":"yes","rounds":6,'
        '"reason":null,"expected":"no","forced":false,"reliability":"poor","model":"0123456789ab","replay":false}\n'
    )
    (path := tmp_path / "h.jsonl").write_text(line)
    asker = Asker(Monitor(simulated_model, PersonSource()), history=History(path))
    assert (asker.reliability().level, asker.entries()[0].model) == ("poor", "0123456789ab")


def test_every_doubt_goes_with_the_answer_to_the_text_the_speech_and_the_history(simulated_model):
    model = replace(
        simulated_model,
        unit="counts",
        amplitudes=tuple(10 * size for size in simulated_model.amplitudes),
        inputs=tuple(range(21, 21 + len(simulated_model.electrodes))),
        warnings=(Caution("muscle", "It may be the jaw."), Caution("artifacts", "Two trials were left out.")),
        validation=None,
    )
    source = PersonSource()
    asker = Asker(Monitor(model, source), force=True, seed=3)
    reply = asker.ask("", meaning(source.person, "no"))
    codes = [doubt.code for doubt in reply.doubts]
    assert codes == ["forced", "muscle", "unit", "wiring", "amplitude", "unchecked"]
    assert reply.doubts == asker.entries()[-1].doubts == asker.doubts()
    assert all(doubt.message in describe(reply) for doubt in reply.doubts)
    warning, answer = spoken(reply, asker.prompts)
    assert all(asker.prompts.doubts[code] in warning.text for code in codes[1:]) and "forced" in warning.text
    assert (
        answer.text == "I understood no." and datetime.fromisoformat(reply.time) == asker.entries()[-1].time
    )


def test_a_question_that_matters_takes_its_own_chance_and_more_turns(simulated_model):
    source = PersonSource()
    asker = Asker(Monitor(simulated_model, source), seed=3)
    usual, strict = (asker.ask(Question(chance=c), meaning(source.person, "yes")) for c in (None, 0.001))
    assert [(reply.answer, reply.chance) for reply in (usual, strict)] == [("yes", 0.05), ("yes", 0.001)]
    assert usual.turns < 11 <= strict.turns
    for chance in 0, 0.5, float("nan"):
        with pytest.raises(InputError, match="chance"):
            Question(chance=chance)


def test_a_response_of_one_second_to_a_cue_word_hardly_moves_the_score(simulated_model):
    """The same noise is heard twice. Scoring from 0.5 s on, the response moved it by a standard deviation."""

    def scores(response_s):
        def follow(event):
            nonlocal until_t
            if isinstance(event, Turn):
                until_t = event.t + response_s * (len(found) % 2)
            elif isinstance(event, TurnEnd):
                found.append(event.score)

        def respond(t, chunk):
            source.person.task = "imagery" if t < until_t else None
            return chunk

        found = []
        until_t = 0.0
        source = PersonSource(alter=respond)
        asker = Asker(Monitor(simulated_model, source), seed=0)
        while len(found) < 60:
            asker.ask("", follow)
        return np.array(found[:60])

    calm = scores(0.0)
    moved = scores(1.0) - calm
    assert abs(moved[1::2].mean() - moved[::2].mean()) < 0.2 * calm.std()
