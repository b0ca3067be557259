from datetime import date, datetime, timedelta
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.questions.history import Entry, History
from edge.questions.reliability import next_check, rate, todays_checks
from edge.speech import load_prompts
from firmware_bridge.errors import InputError, RunError

NOON = datetime(2026, 3, 1, 12).astimezone()


def entry(answer="yes", expected=None, question="Warm?", time=NOON, **more):
    return Entry(time, question, answer, 6, expected=expected, **more)


@given(st.integers(1, 150), st.binary(max_size=20))
def test_a_line_that_was_cut_off_costs_no_other(tmp_path_factory, cut, rubbish):
    path = tmp_path_factory.mktemp("history") / "h.jsonl"
    first, second = entry(question='Größe "1"\n<b>?'), entry("none")
    History(path).add(first)
    damaged = path.read_bytes() + path.read_bytes()[:cut] + rubbish
    path.write_bytes(damaged)
    History(path).add(second)
    assert list(History(path).entries) == [first, second]
    assert path.read_bytes().startswith(damaged) and path.stat().st_mode & 0o077 == 0


def test_another_file_is_never_written_to(tmp_path):
    (model := tmp_path / "model.json").write_text('{\n  "format": "muswitch-model"}')
    for path in model, tmp_path, tmp_path / "missing" / "h.jsonl":
        with pytest.raises(InputError, match="--history"):
            History(path)
    assert model.read_text() == '{\n  "format": "muswitch-model"}'


def test_an_answer_that_cannot_be_saved_is_still_shown(tmp_path):
    history = History(path := tmp_path / "h.jsonl")
    path.unlink()
    path.mkdir()
    with pytest.raises(RunError, match="not saved"):
        history.add(entry())
    assert list(history.entries) == [entry()]


@pytest.mark.parametrize(
    ("checks", "level"),
    [
        ("", "unchecked"),
        ("yes/yes yes/yes yes/yes", "unsure"),
        ("yes/yes no/no", "good"),
        ("yes/yes no/no none/no none/yes none/no", "unsure"),
        ("yes/yes no/no yes/no no/no", "poor"),
        ("yes/no" + " yes/yes no/no" * 3, "good"),
    ],
)
def test_levels(checks, level):
    assert rate([entry(*check.split("/")) for check in checks.split()]).level == level


def test_only_todays_checks_of_this_model_and_person_count():
    mine = entry("no", "no", model="a")
    others = [
        entry("no", "no", model="b"),
        entry("no", "no", model="a", replay=True),
        entry("no", "no", model="a", time=NOON.replace(month=2)),
        entry("none", "no", model="a", reason="cancelled"),
        entry("no", None, model="a"),
    ]
    assert todays_checks([*others, mine], "a", False, date(2026, 3, 1)) == [mine]


def test_known_questions_stay_balanced_and_do_not_repeat():
    checks, prompts, coin = [], load_prompts(), Random(0)
    for n in range(1, 13):
        text, side = next_check(checks, prompts, coin)
        assert text in getattr(prompts.questions, f"known_{side}")
        checks.append(entry(side, side, text))
        assert abs(2 * sum(check.expected == "yes" for check in checks) - n) <= 1
    assert len({check.question for check in checks}) == 12


@pytest.mark.parametrize(
    ("checks", "n_this_sitting", "hours_ago", "level"),
    [
        ("yes/yes no/no", 2, 1.9, "good"),
        ("yes/yes no/no", 2, 4, "old"),
        ("yes/yes no/no", 2, -1, "old"),  # the clock was set back
        ("yes/yes no/no", 0, 0, "old"),
        ("yes/yes no/no no/no", 1, 0, "unsure"),
        ("yes/no yes/yes no/no", 2, 0, "poor"),
        ("yes/no", 0, 4, "poor"),
    ],
)
def test_good_news_ages_and_bad_news_does_not(checks, n_this_sitting, hours_ago, level):
    entries = [entry(*check.split("/")) for check in checks.split()]
    found = rate(entries, n_this_sitting, NOON + timedelta(hours=hours_ago))
    assert (found.level, found.age_s) == (level, round(3600 * hours_ago))
