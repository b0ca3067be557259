import wave

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.events import Press
from edge.monitor import Monitor
from edge.outputs import open_output
from edge.questions import Asker, Reply, Turn
from edge.speech import Utterance, Voice, load_prompts
from edge.speech.prompts import ENGLISH
from edge.speech.sounds import write_speech
from firmware_bridge.errors import InputError
from tests.conftest import ROOT
from tests.edge.questions.helpers import Loudspeaker, PersonSource

TEXT = ENGLISH.read_text()


@pytest.fixture
def speaker(tmp_path, monkeypatch):
    return Loudspeaker(tmp_path, monkeypatch)


def sound(path):
    with wave.open(str(path)) as file:
        return np.frombuffer(file.readframes(file.getnframes()), "<i2").astype(float), file.getframerate()


def test_text_is_only_ever_spoken(speaker, tmp_path):
    texts = [
        f"-w {tmp_path}/made",
        f"$(: > {tmp_path}/made); `: > {tmp_path}/made`",
        "--version",
        "[[h@l'oU]]\x01",
    ]
    with Voice() as voice:
        voice.say(*map(Utterance, texts))
    assert not (tmp_path / "made").exists() and not voice.take_failure()
    assert speaker.said[-4:-1] == texts[:3] and speaker.said[-1].strip() == "h@l'oU"
    assert [sound(path)[0].std() > 300 for path in speaker.played] == [True] * 4


def test_say_does_not_wait_and_hush_breaks_off(speaker):
    with Voice() as voice:
        (speaker.folder / "held").touch()
        voice.say(Utterance("One."), Utterance("Two."))
        assert not voice.wait(0.2)
        voice.hush()
        assert voice.wait(30) and not voice.take_failure()
    assert speaker.played == []


def test_without_espeak_there_are_tones(tmp_path, monkeypatch):
    speaker = Loudspeaker(tmp_path, monkeypatch, speech=False)
    with Voice() as voice:
        voice.say(Utterance("Yes.", "high"), Utterance("No.", "low"))
    assert voice.no_speech == "espeak-ng is not installed"
    (high, rate_hz), (low, _) = map(sound, speaker.played)
    pitches = [abs(np.fft.rfft(tone)).argmax() * rate_hz / len(tone) for tone in (high, low)]
    assert pitches == pytest.approx([880, 330], abs=10)
    assert len(high) == len(low) and high.std() == pytest.approx(low.std(), rel=0.02)


def test_a_loudspeaker_that_fails_ends_the_question(speaker, simulated_model):
    def unplug(event):
        if isinstance(event, Turn):
            (speaker.folder / "unplugged").touch()

    with Voice() as voice:
        source = PersonSource(alter=lambda t, chunk: voice.wait() and chunk)
        reply = Asker(Monitor(simulated_model, source), voice).ask("Warm?", unplug)
    assert (reply.answer, reply.reason, reply.rounds) == ("none", "sound", 0)


def test_the_speech_output(speaker):
    output = open_output("speech:Nurse please")
    for event in Press(0, "hand"), Press(1, "feet", 2), Reply(2, "no", 6, forced=True):
        output.send(event)
        while output.tend():
            pass
    output.close()
    assert len(speaker.played) == 4 and speaker.said[-4:-2] == ["Nurse please", "Feet."]
    assert "forced" in speaker.said[-2] and speaker.said[-1] == "I understood no."


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_translation_is_spoken_in_its_own_voice(speaker, tmp_path, encoding):
    german = TEXT.replace('"en"', '"de"').replace("squeezing your hand", "die Hand zu drücken")
    (tmp_path / "de.toml").write_text(german, encoding, newline="\r\n")
    for prompts in load_prompts(), load_prompts(tmp_path / "de.toml"):
        with Voice(prompts) as voice:
            voice.say(Utterance("Hand."))
    assert prompts.imagine("HAND") == "die Hand zu drücken" and not voice.no_speech
    assert speaker.played[0].read_bytes() != speaker.played[-1].read_bytes()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('stop = "Stop."', "", "missing required field `stop`"),
        ("asked_aloud =", "aloud =", "unknown field `aloud`"),
        ("a question. {question}", "a question. {Frage}", "`ask.question` must hold {question}"),
        ("I understood yes.", "{question.__class__}", "no word in braces"),
        ('no = "No."', 'no = "yes"', "two different things"),
        ('"Is ice hot?"', '"Is ice cold?"', "two different things"),
        ('no = "No."', 'no = " "', "cues.no"),
        ('"en"', '"--stdout"', "voice"),
        ("tongue =", "Rest =", "other than rest"),
        ('"Stop."', '"Stop.', "line"),
    ],
)
def test_a_faulty_translation_is_refused(tmp_path, old, new, cause):
    (tmp_path / "p.toml").write_text(TEXT.replace(old, new))
    with pytest.raises(InputError) as refusal:
        load_prompts(tmp_path / "p.toml")
    assert cause in str(refusal.value)


@given(st.integers(0, len(TEXT)), st.integers(0, 30), st.binary(max_size=6))
def test_any_damage_gives_prompts_or_one_message(tmp_path_factory, at, n_cut, rubbish):
    path = tmp_path_factory.mktemp("prompts") / "p.toml"
    path.write_bytes(TEXT.encode()[:at] + rubbish + TEXT.encode()[at + n_cut :])
    try:
        assert "{" not in load_prompts(path).imagine("T1")
    except InputError as error:
        assert str(path) in str(error)


def test_a_translation_of_the_first_release_gets_english_for_what_came_later():
    prompts = load_prompts(ROOT / "tests/edge/speech/first_release.toml")
    assert (prompts.voice, prompts.ask.yes) == ("de", "Ich habe Ja verstanden.")
    assert prompts.choose == load_prompts().choose and prompts.page == load_prompts().page
    assert "choose.back" in prompts.untranslated and "ask.yes" not in prompts.untranslated
    assert load_prompts(ENGLISH).untranslated == ()


def test_speech_keeps_its_last_letter_where_espeak_drops_a_byte(tmp_path, monkeypatch):
    (fake := tmp_path / "espeak-ng").write_text('#!/bin/sh\nhead -c -1 > "$8"\n')
    fake.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:/usr/bin:/bin")
    write_speech(tmp_path / "said", "above 10", "en", 150)
    assert (tmp_path / "said").read_text() == "above 10"
