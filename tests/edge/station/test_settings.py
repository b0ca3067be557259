"""The settings file, as the page writes it and as a person edits it."""

import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.station import Folder, Loop
from edge.station.settings import Settings, change_settings, read_settings
from firmware_bridge.errors import InputError

START = '# Mine\neveryday = [\n  "Tea?",  # her favourite\n  "task = 3",\n]\n\n'


def test_a_new_file_holds_every_key_with_its_default(tmp_path):
    assert Folder(tmp_path / "a/b").settings == Settings()
    assert list(tomllib.loads((tmp_path / "a/b/settings.toml").read_text())) == list(
        Settings.__struct_fields__
    )


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("source = cyton", "Invalid value"),
        ('source = "cyton', "quotes"),
        ('wiring = ["C3",', "brackets"),
        ('menu = """\nTea\nCoffee', "quotes"),
        ('sorce = "cyton:COM3"', "Did you mean source?"),
        ('source = "cython:COM3"', "is not a source"),
        ('wiring = ["C3", "c3"]', "named twice"),
        ('wiring = "C3,Cz"', "Expected array"),
        ("sensitivity = 12", "<= 9"),
        ("dwell_s = nan", "dwell_s"),
        ("call_presses = 1", "2 to 9"),
        ('outputs = ["lamp"]', "not an output"),
        ('headset = "hat"', "no headset called"),
        ('model = "../elsewhere.json"', "without the folder"),
        ('model = "a\\u0000"', "model"),
        ('prompts = "a\\u0000"', "prompts"),
        ('menu = "Tea\\nTea"', "same item"),
        ('everyday = ["Again?"]', "overwrite"),
        ("[sound]\nloud = true", "no such setting"),
    ],
)
def test_a_mistake_is_named_by_its_line_and_never_overwritten(tmp_path, line, said):
    path = tmp_path / "settings.toml"
    path.write_text(text := f"{START}{line}\n")
    for attempt in read_settings, lambda path: change_settings(path, {"task": "feet"}):
        with pytest.raises(InputError, match=r"settings\.toml, line 7\b") as caught:
            attempt(path)
        assert said in str(caught.value)
    assert path.read_text() == text


@pytest.mark.parametrize(
    "line", ['task = "hnad"', 'task = "rest"', 'model = "gone.json"', 'prompts = "gone.toml"']
)
def test_a_mistake_that_shows_only_in_use_is_named_by_its_line_too(tmp_path, line):
    (tmp_path / "settings.toml").write_text(f"{START}{line}\n")
    (trouble,) = filter(None, Loop(Folder(tmp_path)).troubles())
    assert f"settings.toml, line 7, {line.split()[0]}: " in trouble


def test_other_encodings_and_later_versions(tmp_path):
    path = tmp_path / "settings.toml"
    for encoding in "utf-16", "utf-8-sig":
        path.write_bytes('everyday = ["Thé?"]\r\n'.encode(encoding))
        assert read_settings(path).everyday == ("Thé?",)
    path.write_bytes('\neveryday = ["Thé?"]'.encode("latin-1"))
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        read_settings(path)
    path.write_text("version = 2\nnovelty = true")
    with pytest.raises(InputError, match="Upgrade"):
        read_settings(path)


def test_a_change_leaves_the_other_lines_alone(tmp_path):
    path = tmp_path / "settings.toml"
    path.write_text(f'{START}task = "hand"\n# The end\n')
    change_settings(path, {"task": "feet", "switch": True})
    assert path.read_text() == f'{START}task = "feet"\n# The end\nswitch = true\n'


@given(st.lists(st.text('a"\\\n\r\t#=[]\x00\x7f\u2028é😀 ', max_size=30).map("?{}".format), max_size=6))
def test_a_carers_text_comes_back_as_it_was(tmp_path_factory, questions):
    path = tmp_path_factory.mktemp("settings") / "settings.toml"
    change_settings(path, {"everyday": questions, "speaker": "".join(questions)})
    assert change_settings(path, {"task": "feet"}) == Settings(
        everyday=tuple(questions), speaker="".join(questions), task="feet"
    )
    assert tomllib.loads(path.read_bytes().decode())["everyday"] == questions
