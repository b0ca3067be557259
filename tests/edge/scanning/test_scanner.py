"""A simulated person, and one made of real blinks, pick what they want through the real monitor and switch."""

import threading

import numpy as np
import pytest
from msgspec.structs import replace

from edge.events import Press
from edge.model import save_model
from edge.model.switch_settings import SwitchFigures, SwitchSettings
from edge.monitor import Monitor
from edge.scanning import Call, Caller, Choice, Item, Offer, Spelled, choose, parse_menu
from edge.speech import Voice
from edge.switch.self_paced import adjust_switch
from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Recording
from firmware_bridge.recordings.writer import write_recording
from tests.edge.questions.helpers import Loudspeaker, PersonSource
from tools.evaluation import spelling

MENU = parse_menu("Water\nMove me\n  Up\n  Down\nSpell")


def play(model, wanted, menu=MENU, voice=None, late_s=0.0, alter=lambda t, chunk: chunk, **options):
    """The events when the person blinks ``late_s`` after each of ``wanted`` in turn is offered."""
    wanted, source, due_t, events = list(wanted), PersonSource(alter=alter), None, []
    for event in choose(Monitor(model, source), menu, voice, **options):
        events.append(event)
        if isinstance(event, Offer) and wanted and event.item == wanted[0] and due_t is None:
            due_t = event.t + late_s
            wanted.pop(0)
        if due_t is not None and event.t >= due_t:
            source.person.move("blink")
            due_t = None
    return events


def offered(events):
    return [event.item for event in events if isinstance(event, Offer)]


def test_an_item_may_be_a_further_list_with_a_way_back(blink_model):
    events = play(blink_model, ["Move me", "Go back.", "Move me", "Down"])
    assert offered(events) == ["Water", "Move me", "Up", "Down", "Go back.", "Water", "Move me", "Up", "Down"]
    assert (events[-1].text, events[-1].path, events[-1].reason) == ("Down", ("Move me", "Down"), "chosen")


def test_a_press_just_after_the_next_item_began_means_the_one_before(blink_model):
    events = play(blink_model, ["Water"], late_s=0.8, step_s=2.0)
    assert (offered(events), events[-1].text) == (["Water", "Move me"], "Water")


def test_a_press_whose_blink_began_before_the_item_could_be_heard_means_the_one_before(blink_model):
    events = play(adjust_switch(blink_model, dwell_s=0.6), ["Water"], late_s=1.6, step_s=2.0)
    offer, press = ([event for event in events if isinstance(event, kind)][-1] for kind in (Offer, Press))
    assert 0.7 < press.t - offer.t < 1.0 and (offer.item, events[-1].text) == ("Move me", "Water")


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        (SwitchFigures(20, 20, 0.0, 1.0, 600.0, 2, 0.2, 0.6), None),
        (SwitchFigures(20, 20, 0.0, 1.0, 600.0, 10, 1.0, 1.7), "by itself 1.0 times a minute"),
        (SwitchFigures(20, 8, 0.0, 1.0, 600.0, 0, 0.0, 0.3), "only 8 of 20"),
        (None, "unknown"),
    ],
)
def test_a_choice_is_in_doubt_if_the_switch_misses_or_presses_by_itself(blink_model, figures, words):
    model = replace(blink_model, switch=replace(blink_model.switch, held_out=figures))
    doubts = play(model, ["Water"])[-1].doubts
    assert [(doubt.code, words in doubt.message) for doubt in doubts] == ([("switch", True)] if words else [])


def test_a_person_who_does_nothing_chooses_nothing(blink_model):
    events = play(blink_model, [])
    assert (offered(events), events[-1].text, events[-1].reason) == (
        ["Water", "Move me", "Spell"] * 3,
        "",
        "idle",
    )


def test_an_item_that_is_not_confirmed_is_not_chosen(blink_model):
    assert play(blink_model, ["Water"], confirm=True)[-1].text == ""
    assert play(blink_model, ["Water", "Water"], confirm=True)[-1].text == "Water"


def test_spelling_with_undo(blink_model):
    picks = (
        "Spell",
        "E to H",
        "H",
        "A to D",
        "A",
        "Undo.",
        "I to N",
        "I",
        "Space.",
        "U to Z",
        "U",
        "Finished.",
    )
    events = play(blink_model, picks)
    assert [event.text for event in events if isinstance(event, Spelled)] == [
        "H",
        "HA",
        "H",
        "HI",
        "HI ",
        "HI U",
    ]
    assert (events[-1].text, events[-1].reason) == ("HI U", "chosen")


def test_unfinished_spelling_is_shown_as_unfinished(blink_model):
    choice = play(blink_model, ["E to H", "H"], [Item("Spell")])[-1]
    assert (choice.text, choice.reason) == ("H", "idle")


def flat(start_t, stop_t):
    return lambda t, chunk: (
        chunk._replace(samples=np.zeros_like(chunk.samples)) if start_t < t < stop_t else chunk
    )


def test_an_item_offered_on_bad_signal_is_offered_again(blink_model):
    second = [event for event in play(blink_model, []) if isinstance(event, Offer)][1]
    events = play(blink_model, [], alter=flat(second.t + 0.5, second.t + 9))
    assert offered(events)[:4] == ["Water", "Move me", "Move me", "Spell"]
    assert play(blink_model, ["Spell"], alter=flat(second.t + 0.5, 1e9))[-1].reason == "signal"


def test_it_can_be_stopped(blink_model):
    (stop := threading.Event()).set()
    assert play(blink_model, ["Water"], stop=stop)[-1].reason == "cancelled"


def test_a_model_without_control_is_refused_or_its_choice_is_marked_and_said_so(
    blink_model, tmp_path, monkeypatch
):
    model = replace(blink_model, validation=None)
    with pytest.raises(InputError, match="--force"):
        play(model, [])
    speaker = Loudspeaker(tmp_path, monkeypatch)
    with Voice() as voice:
        choice = play(
            model, ["Water"], voice=voice, alter=lambda t, chunk: voice.wait() and chunk, force=True
        )[-1]
    assert choice.forced and [doubt.code for doubt in choice.doubts] == ["forced"]
    assert "close your eyes" in speaker.said[1] and "forced" in speaker.said[-2]
    assert speaker.said[-1] == "You chose: Water"


def test_real_blinks_spell_three_letters_a_minute(shared_data, tmp_path, monkeypatch):
    Loudspeaker(tmp_path, monkeypatch)
    choice, _ = spelling.spell(*spelling.person_of(shared_data / "blinks/B1-1_raw.fif"), "THANKS")
    assert choice.text == "THANKS" and 60 * 6 / choice.seconds >= 3


def test_only_a_run_of_presses_is_a_call(blink_model):
    caller = Caller(blink_model, 3)
    gap_s = caller.window_s / 2
    times = [0, gap_s, 2.1 * gap_s, 2.5 * gap_s, 2.6 * gap_s, 2.7 * gap_s]
    assert [isinstance(caller.hear(Press(t, "blink")), Call) for t in times] == [0, 0, 0, 1, 0, 0]


def test_the_false_calls_foretold_are_those_of_random_presses(blink_model):
    figures = SwitchFigures(10, 10, 0.0, 1.0, 600.0, 5, 0.5, 1.0)
    caller = Caller(replace(blink_model, switch=SwitchSettings(held_out=figures)), 3)
    times = np.cumsum(np.random.default_rng(0).exponential(120, 100 * 720))
    counted = sum(caller.hear(Press(t, "blink")) is not None for t in times) / 100
    assert caller.false_calls_a_day() == pytest.approx(counted, rel=0.2)
    assert "false calls a day" in caller.warning()


@pytest.fixture
def files(blink_model, tmp_path):
    """The model, and a person who blinks long four times, and later once more."""
    person, parts = SimulatedPerson(seed=5), []
    for seconds in 4, 3, 3, 3, 4, 15:
        parts.append(person.samples(round(seconds * person.rate_hz)))
        person.move("blink")
    save_model(blink_model, tmp_path / "model.json")
    write_recording(tmp_path / "run.bdf", Recording(np.concatenate(parts), person.rate_hz, person.channels))
    return (
        "choose",
        tmp_path / "model.json",
        "--source",
        f"replay:{tmp_path / 'run.bdf'}",
        "--fast",
        "--silent",
    )


def test_the_command_calls_and_then_offers_the_list(muswitch, files, tmp_path):
    log = tmp_path / "log.jsonl"
    flags = "--call", "--item", "<b>Water</b>", "--item", "Air", "--step", 2, "--output", f"jsonl:{log}"
    events = muswitch(*files, *flags, "--json").events
    kinds = [event["event"] for event in events if event["event"] in ("press", "call", "choice")]
    assert kinds == ["press"] * 4 + ["call", "press", "choice"]
    assert [line.split('"')[3] for line in log.read_text().splitlines()] == ["call", "choice"]
    out = muswitch(*files, *flags).out
    assert "CALL" in out and "CHOSEN: Air" in out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--output", "key:space"], "Add --call"),
        (["--presses", 1], "2 to 10"),
        (["--menu", "none.txt"], "Cannot read"),
    ],
)
def test_the_command_refuses_what_cannot_work(muswitch, files, flags, cause):
    outcome = muswitch(*files, *flags)
    assert outcome.code == 2 and cause in outcome.err


def test_choice_is_always_the_last_event(blink_model):
    assert isinstance(list(choose(Monitor(blink_model, PersonSource(), duration_s=3), MENU))[-1], Choice)
