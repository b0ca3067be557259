import json
import signal
import subprocess

import numpy as np
import pytest
from msgspec.structs import replace

from edge.model import load_model, save_model
from edge.monitor import Monitor
from edge.questions import Asker
from edge.speech import load_prompts
from firmware_bridge.recordings import Recording
from firmware_bridge.recordings.writer import write_recording
from tests.edge.questions.helpers import Loudspeaker, PersonSource, meaning


@pytest.fixture(scope="module")
def usual_model(simulated_model):
    """Not so accurate that its questions would go otherwise than those of a model without validation."""
    return replace(simulated_model, validation=replace(simulated_model.validation, accuracy=0.85))


@pytest.fixture(scope="module")
def yes_then_no(usual_model, tmp_path_factory):
    """A recording of the person answering two questions, whose turns came in the order of seed 4."""
    parts = []
    source = PersonSource(alter=lambda t, chunk: parts.append(chunk.samples) or chunk)
    asker = Asker(Monitor(usual_model, source), seed=4)
    for meant in "yes", "no":
        asker.ask("", meaning(source.person, meant))
    samples = np.concatenate([*parts, source.person.samples(250 * 20)])
    write_recording(
        path := tmp_path_factory.mktemp("ask") / "answers.bdf", Recording(samples, 250, source.info.channels)
    )
    return "--source", f"replay:{path}", "--fast", "--seed", 4


@pytest.fixture
def model(usual_model, tmp_path):
    save_model(usual_model, path := tmp_path / "model.json")
    return path


def of(kind, events):
    return [event for event in events if event["event"] == kind]


def test_a_replay_gives_events_that_a_program_can_follow_and_ends_cleanly(muswitch, model, yes_then_no):
    outcome = muswitch("ask", model, *yes_then_no, "--silent", "--count", 5, "--json")
    events = outcome.events
    answers = [(event["answer"], event["reason"], event["forced"]) for event in of("answer", events)]
    assert answers == [("yes", None, False), ("no", None, False), ("none", "ended", False)]
    assert [event["t"] for event in events] == sorted(event["t"] for event in events)
    assert len(of("question", events)) == 3 and "ran out" in outcome.err
    assert len(of("round", events)) == sum(event["rounds"] for event in of("answer", events))
    assert {(turn["cue"], turn["if_yes"]) for turn in of("turn", events)} == {
        ("yes", "imagery"),
        ("no", "rest"),
    }


def test_the_order_differs_from_one_start_to_the_next(muswitch, model, yes_then_no):
    flags = *yes_then_no[:3], "--silent", "--count", 2, "--json"
    orders = {tuple(e["cue"] for e in of("turn", muswitch("ask", model, *flags).events)) for _ in range(3)}
    assert len(orders) > 1


def test_typed_questions_stay_text_and_are_kept(spawn, model, yes_then_no, tmp_path):
    flags = "--silent", "--history", tmp_path / "h.jsonl"
    process = spawn("ask", model, *yes_then_no, *flags, stdin=subprocess.PIPE)
    out, err = process.communicate(
        f"[red]Warm[/]\x1b[2J {{task}}?\n{'x' * 400}\n\n \n.\naloud\nQuit\nAnd?\n", timeout=120
    )
    assert process.returncode == 0 and "too long" in err
    assert "Question: [red]Warm[/]?[2J {task}?" in out and "\x1b" not in out
    assert out.index("Answer: YES") < out.index("Answer: NO") and "not been checked today" in out
    kept = [json.loads(line) for line in (tmp_path / "h.jsonl").read_text().splitlines()]
    assert [(entry["answer"], entry["replay"]) for entry in kept] == [("yes", True), ("no", True)]


@pytest.mark.parametrize("key", [signal.SIGINT, signal.SIGTSTP], ids=["Ctrl-C", "Ctrl-Z"])
def test_a_stop_key_ends_the_question_without_an_answer(spawn, model, yes_then_no, key):
    process = spawn("ask", model, *yes_then_no[:2], "--silent", "--json", stdin=subprocess.PIPE)
    process.stdin.write("Warm?\n")
    process.stdin.flush()
    next(line for line in process.stdout if '"question"' in line)
    process.send_signal(key)
    last = json.loads(process.stdout.read().splitlines()[-1])
    assert (process.wait(60), last["answer"], last["reason"]) == (0, "none", "cancelled")


@pytest.mark.parametrize("verdict", ["none", None])
def test_a_model_without_shown_control_is_refused_or_marked(muswitch, model, yes_then_no, tmp_path, verdict):
    good = load_model(model)
    save_model(replace(good, validation=verdict and replace(good.validation, verdict=verdict)), model)
    flags = *yes_then_no, "--silent", "--count", 1
    refused = muswitch("ask", model, *flags)
    assert (refused.code, refused.out) == (2, "") and "--force" in refused.err
    log, history = tmp_path / "log.jsonl", tmp_path / "h.jsonl"
    forced = muswitch("ask", model, *flags, "--force", "--output", f"jsonl:{log}", "--history", history)
    assert "Answer: YES" in forced.out.splitlines()[-1] and "FORCED" in forced.out.splitlines()[-1]
    assert all(json.loads(path.read_text().splitlines()[-1])["forced"] for path in (log, history))


def test_a_recorded_question_is_answered_again_without_its_seed(muswitch, model, yes_then_no, tmp_path):
    kept = tmp_path / "kept.bdf"
    live = muswitch(
        "ask", model, *yes_then_no, "-q", "Warm?", "-q", "Cold?", "--silent", "--json", "--record", kept
    )
    again = muswitch(
        "ask", model, "--source", f"replay:{kept}", "--json", "--output", f"jsonl:{tmp_path}/log"
    )
    for outcome in live, again:
        answers = [(event["question"], event["answer"]) for event in of("answer", outcome.events)]
        assert answers == [("Warm?", "yes"), ("Cold?", "no")]
    assert of("turn", again.events) == of("turn", live.events) and not (tmp_path / "log").exists()
    assert "exists already" in muswitch("ask", model, *yes_then_no, "--silent", "--record", kept).err


def test_known_answers_reach_no_output(muswitch, model, yes_then_no, tmp_path):
    flags = "--known", 1, "-q", "Warm?", "--output", f"jsonl:{tmp_path}/log.jsonl", "--silent", "--json"
    assert len(of("answer", muswitch("ask", model, *yes_then_no, *flags).events)) == 2
    logged = [json.loads(line) for line in (tmp_path / "log.jsonl").read_text().splitlines()]
    assert [event["question"] for event in of("answer", logged)] == ["Warm?"]


def test_everything_that_the_person_needs_is_spoken(muswitch, model, yes_then_no, tmp_path, monkeypatch):
    speaker = Loudspeaker(tmp_path, monkeypatch)
    events = muswitch("ask", model, *yes_then_no, "-q", "Warm?", "--json").events
    assert speaker.said[-4:] == [
        "Here is a question. Warm?",
        events[0]["instruction"],
        " ".join(load_prompts().doubts[doubt["code"]] for doubt in events[-1]["doubts"]),
        "I understood yes.",
    ]
    sounds = [path.read_bytes() for path in speaker.played]
    cues, stops = sounds[2:-2:2], sounds[3:-2:2]
    heard = set(zip((turn["cue"] for turn in of("turn", events)), cues, strict=True))
    assert len(heard) == len(set(cues)) == 2 and len(set(stops)) == 1 and len(stops) == len(cues)


def test_it_does_not_ask_in_silence(muswitch, model, yes_then_no, tmp_path, monkeypatch):
    (Loudspeaker(tmp_path, monkeypatch).folder / "unplugged").touch()
    outcome = muswitch("ask", model, *yes_then_no, "--count", 1)
    assert (outcome.code, outcome.out) == (2, "") and "No sound" in outcome.err and "--silent" in outcome.err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--max-rounds", 5], "agree by luck"),
        (["--chance", 5], "such as 0.01"),
        (["--record", "answers.txt"], ".bdf"),
        (["--tasks", "feet"], "this model knows"),
        (["--listen", "bedside:80"], "Cannot listen"),
        (["--listen", "127.0.0.1:0", "--token", "short"], "16 to 128"),
        (["--prompts", "missing.toml"], "Cannot read the prompts"),
    ],
)
def test_bad_flags(muswitch, model, yes_then_no, flags, cause):
    outcome = muswitch("ask", model, *yes_then_no, "--silent", *flags)
    assert (outcome.code, outcome.out) == (2, "") and cause in outcome.err
