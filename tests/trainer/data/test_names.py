from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.errors import InputError
from trainer.data.names import classes_in_names, numbered_order


def classes(names, class_from, wanted=""):
    return classes_in_names([Path(name) for name in names], class_from, wanted.split())


@pytest.mark.parametrize(
    ("names", "class_from", "expected"),
    [
        (["trial_01_right.csv", "trial_02_left.csv"], "file", ["right", "left"]),
        (["S1-Left Hand (2).CSV", "s1 rightHand3.csv"], "file", ["left", "right"]),
        (["RAW-2020-01-31_12-00-09_rest.txt", "RAW-2020-02-01_08-10-00_feet.txt"], "file", ["rest", "feet"]),
        (["blink_1.fif.gz", "no_blink_1.fif"], "file", ["blink", "no blink"]),
        (["左_1.csv", "右_1.csv"], "file", ["左", "右"]),
        (
            ["d/train/Left/1.csv", "d/test/left/1.csv", "d/test/right/1.csv"],
            "folder",
            ["left", "left", "right"],
        ),
        (
            ["d/left/day 1/a.csv", "d/left/day 2/a.csv", "d/rest/day 1/a.csv"],
            "folder",
            ["left", "left", "rest"],
        ),
        (["d/0/a.csv", "d/1/a.csv"], "folder", ["0", "1"]),
    ],
)
def test_the_class_is_the_word_in_which_names_differ(names, class_from, expected):
    assert classes(names, class_from) == expected


def test_named_classes_are_looked_for_as_whole_words():
    names = ["ann_class1_07.csv", "bob_class10_01.csv", "bright.csv", "no-blink 3.csv", "Blink3.csv"]
    found = classes(names, "file", "class1 class10 right blink no_blink")
    assert found == ["class1", "class10", None, "no_blink", "blink"]
    assert classes(["left_right_study/left/a.csv"], "folder", "left right") == ["left"]


def test_an_unclear_name_is_refused_with_the_flag_that_settles_it():
    with pytest.raises(InputError, match=r"both left and right.*--classes"):
        classes(["left_vs_right_1.csv"], "file", "left right")
    with pytest.raises(InputError, match="like --classes"):
        classes(["class1_01.csv", "class2_01.csv"], "file")


@pytest.mark.parametrize(
    ("names", "own", "order"),
    [
        (["left/10.csv", "left/2.csv", "right/3.csv"], "left left right", [1, 2, 0]),
        (["left_study/left/left_2.csv", "left_study/right/right_1.csv"], "left right", [1, 0]),
        (["0/1.csv", "1/0.csv", "1/2.csv"], "0 1 1", [1, 0, 2]),
        (["class1/2.csv", "class2/1.csv"], "class1 class2", [1, 0]),
        (["left_1.csv", "right_1.csv"], "left right", None),
        (["class1/1.csv", "class2/1.csv"], "class1 class2", None),
        (["left.2a0b.csv", "right.7c1d.csv"], "left right", None),
    ],
)
def test_files_have_an_order_only_when_numbered_in_one_series(names, own, order):
    assert numbered_order(names, own.split()) == order


@given(st.lists(st.text(st.characters(exclude_characters="\0"), min_size=1), min_size=1, max_size=4))
def test_any_names_give_a_class_each_or_a_refusal(names):
    for class_from in "file", "folder":
        try:
            found = classes([f"data/{name}" for name in names], class_from)
        except InputError:
            continue
        assert len(found) == len(names) and len(set(found)) > 1
