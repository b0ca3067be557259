from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from edge.events import Press, Release
from edge.model.checks import check_model
from edge.model.switch_settings import SwitchSettings
from edge.switch.self_paced import Switch, adjust_switch
from firmware_bridge.errors import InputError

SETTINGS = SwitchSettings(threshold=2, dwell_s=0.2, hysteresis=1, refractory_s=0.4)
LEVELS = {".": 0.0, "-": 1.5, "#": 3.0, "2": 3.0, "w": 3.0}


def drawn(model, picture):
    """One character for each 0.1 s: rest, between the levels, above, another class, must wait, ! interrupted."""
    switch, marks = Switch(model, SETTINGS), ""
    for i, mark in enumerate(picture):
        if mark == "!":
            event = switch.interrupt(25 * i, "quality")
        else:
            event = switch.step(25 * i, LEVELS[mark], int(mark == "2"), mark != "w")
        marks += {Press: "P", Release: "R"}.get(type(event), " ")
    return marks


@pytest.fixture
def model(simulated_model):
    return replace(simulated_model, classes=("hand", "Rest", "feet"))


@pytest.mark.parametrize(
    ("evidence", "expected"),
    {
        "dwell": (".....##.###.", "          PR"),
        "hysteresis": (".....###-#--#.", "       P     R"),
        "refractory": (".....###.######", "       PR   P  "),
        "never_at_rest": ("########-######", "               "),
        "change_of_class": (".....##222", "         P"),
        "interrupted": (".....###!######.....###", "       PR             P"),
        "waits": (".....##ww#", "         P"),
        "lapses": (".....##w-######", "               "),
    }.values(),
)
def test_timing(model, evidence, expected):
    assert drawn(model, evidence) == expected


@given(st.lists(st.sampled_from([".", "....", "-", "#", "####"]), max_size=25).map("".join), st.data())
def test_interruptions_never_add_a_press(simulated_model, picture, data):
    clean = drawn(simulated_model, picture)
    spoilt = data.draw(st.sets(st.integers(0, len(picture))))
    marks = drawn(simulated_model, "".join("!" if i in spoilt else mark for i, mark in enumerate(picture)))
    assert all(a != b for a, b in pairwise(marks.replace(" ", "")))
    assert all(marks[:end].count("P") <= clean[:end].count("P") for end in range(len(picture) + 1))


def test_evidence_is_the_best_active_class_against_rest(model):
    switch = Switch(model, replace(SETTINGS, dwell_s=0, refractory_s=0))
    assert switch.weigh([1.0, -2.0, 3.0]) == (5.0, 1)
    switch.step(0, 0.0, 0)
    assert switch.step(250, 5.0, 1) == Press(1.0, "feet", 2)


def test_a_model_without_rest_is_no_switch(simulated_model):
    with pytest.raises(InputError, match="muswitch ask"):
        Switch(replace(simulated_model, classes=("left", "right")))


@pytest.mark.parametrize("name", ["threshold", "dwell_s", "hysteresis", "refractory_s"])
def test_negative_settings_are_refused(simulated_model, name):
    with pytest.raises(ValueError, match="switch"):
        check_model(replace(simulated_model, switch=replace(SETTINGS, **{name: -1})))


def test_an_undecided_classifier_never_presses_even_at_a_threshold_of_zero(model):
    switch = Switch(model, replace(SETTINGS, threshold=0))
    switch.step(0, *switch.weigh([0.0, 5.0, 0.0]))
    assert not any(switch.step(25 * i, *switch.weigh([0.0, 0.0, 0.0])) for i in range(1, 40))
    assert any(switch.step(25 * i, *switch.weigh([0.1, 0.0, 0.0])) for i in range(40, 50))


def test_a_tie_releases_although_the_hysteresis_is_above_the_threshold(model):
    switch = Switch(model, SwitchSettings(threshold=1, dwell_s=0, hysteresis=2, refractory_s=0))
    events = [switch.step(25 * i, evidence, 0) for i, evidence in enumerate([0.0, 3.0, -0.5, 0.0])]
    assert [type(event) for event in events] == [type(None), Press, type(None), Release]


def test_sensitivity_lowers_the_threshold_and_drops_figures_that_no_longer_hold(simulated_model):
    trained = simulated_model.switch
    assert (
        adjust_switch(simulated_model)
        == adjust_switch(simulated_model, 5, trained.dwell_s)
        == simulated_model
    )
    thresholds = [adjust_switch(simulated_model, level).switch.threshold for level in range(1, 10)]
    assert thresholds == sorted(thresholds, reverse=True) and thresholds[0] > trained.threshold
    slower = adjust_switch(simulated_model, dwell_s=2).switch
    assert (slower.threshold, slower.dwell_s, slower.held_out) == (trained.threshold, 2, None)


@pytest.mark.parametrize("given", [(0, None), (10, None), (float("nan"), None), (5, -1), (5, float("inf"))])
def test_settings_out_of_range_are_refused(simulated_model, given):
    with pytest.raises(InputError, match="cannot be set"):
        adjust_switch(simulated_model, *given)
