import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.scanning import Item, parse_menu, read_menu
from edge.speech import load_prompts
from firmware_bridge.errors import InputError

LABELS = st.text("abcdé<&# ", min_size=1, max_size=6).map(lambda text: " ".join(text.split())).filter(bool)


def lists(depth):
    inner = lists(depth - 1) | st.just(()) if depth > 1 else st.just(())
    return st.lists(st.builds(Item, LABELS, inner), min_size=1, max_size=3, unique_by=lambda i: i.label).map(
        tuple
    )


def lines_of(items, indent):
    return [
        line for item in items for line in (item.label, *(indent + x for x in lines_of(item.items, indent)))
    ]


@given(lists(3), st.sampled_from([" ", "    ", "\t"]), st.sampled_from(["\n", "\r\n", "\n\n"]))
def test_any_menu_comes_back_from_its_text(menu, indent, end):
    assert parse_menu(end.join(lines_of(menu, indent))) == menu


@given(st.text("ab \t\n\ud800", max_size=40))
def test_any_text_gives_a_menu_with_every_line_or_one_message(text):
    try:
        assert len(lines_of(parse_menu(text), "")) == len(
            [line for line in text.splitlines() if line.strip()]
        )
    except InputError as error:
        assert str(error).startswith("The menu")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "0 items"),
        ("a\n    b\n  c", "line 3: it is not clear which list"),
        ("a\n\nA", "line 3: the same item"),
        ("a\n b\n  c\n   d\n    e", "line 5: lists go at most 4 deep"),
        ("a" * 201, "line 1: it is too long"),
    ],
)
def test_a_mistake_is_named_with_its_line(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_menu(text)


def test_a_file_may_come_from_notepad(tmp_path):
    (tmp_path / "menu.txt").write_text("Café\n  Tea", "utf-16", newline="\r\n")
    assert read_menu(tmp_path / "menu.txt") == (Item("Café", (Item("Tea"),)),)
    (tmp_path / "menu.txt").write_text("Café", "cp1252")
    with pytest.raises(InputError, match="Save it as UTF-8"):
        read_menu(tmp_path / "menu.txt")


def test_the_rows_hold_each_letter_once_and_under_its_own_heading():
    rows = load_prompts().choose.rows
    assert (
        "".join(letter for row in rows.values() for letter in sorted(row.split()))
        == "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
    )
    assert list(rows) == [f"{min(row.split())} to {max(row.split())}" for row in rows.values()]
