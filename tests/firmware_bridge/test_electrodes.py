import mne
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.electrodes import canonical, find_electrodes, parse_names, spelling_warning, wiring_of
from firmware_bridge.errors import InputError


@pytest.mark.parametrize(
    ("written", "usual"),
    [
        ("Fc3.", "FC3"),
        ("EEG FC3-Ref", "FC3"),
        ("EEG:Cz", "Cz"),
        (" cZ..", "Cz"),
        ("FPZ", "Fpz"),
        ("T3", "T7"),
        ("t6", "P8"),
        ("C3-A2", "C3"),
        ("C3-C4", "C3-C4"),
        ("EEG 1", "EEG 1"),
    ],
)
def test_spellings(written, usual):
    assert canonical(written) == usual


def test_unused_inputs_keep_their_place():
    assert parse_names("c3,,-, T4") == ("C3", "-", "-", "T8")


@pytest.mark.parametrize("text", ["", "-,-", "T3,T7"])
def test_no_name_or_a_repeat_is_refused(text):
    with pytest.raises(InputError):
        parse_names(text)


def test_a_missing_electrode_is_named_beside_those_present():
    assert find_electrodes(["T7", "CH1"], ["ch1", "T3"], "It", "") == [1, 0]
    with pytest.raises(InputError, match=r"no electrode Cz \(it has: C3\)\. Fix"):
        find_electrodes(["C3", "Cz"], ["C3", "-"], "It", "Fix")


@pytest.mark.parametrize(
    ("typed", "names"),
    [
        ("C3 Cz C4", ("C3", "Cz", "C4")),
        (" c3;cz; c4;", ("C3", "Cz", "C4")),
        ("C3,Cz C4", ("C3", "Cz", "C4")),
        ("C3 - C4", ("C3", "-", "C4")),
        ("C3 Cz A2", ("C3", "Cz", "A2")),
        ("C3 C44 01", ("C3", "C44", "01")),
        ("ch1 ch2", ("ch1", "ch2")),
        ("EEG C3,C4 A1", ("C3", "C4")),
        ("Channel 1,EXG Channel 2", ("Channel 1", "EXG Channel 2")),
        ("Fp1 - F7,F7 - T7", ("Fp1 - F7", "F7 - T7")),
    ],
)
def test_other_separators_do_for_commas_but_a_name_may_hold_a_space(typed, names):
    assert parse_names(typed) == names


@pytest.mark.parametrize(
    ("slip", "meant"),
    [("C33", "C3"), ("01", "O1"), ("0z", "Oz"), ("P07", "PO7"), ("Fpl", "Fp1"), ("C-3", "C3"), ("3C", "C3")],
)
def test_a_slip_in_a_name_is_pointed_out_with_what_was_meant(slip, meant):
    assert f": {slip} (did you mean {meant}?)." in spelling_warning(parse_names(f"Cz,-,{slip}"))


def test_no_standard_position_and_no_numbering_is_called_a_slip():
    cap = mne.channels.make_standard_montage("colin27_1005").ch_names
    assert spelling_warning([*cap, "-", "ch12", "Channel 3", "EOG"]) is None
    assert "head: 1, left." in spelling_warning(["1", "left"])


@given(st.lists(st.integers(1, 32), min_size=1, max_size=5, unique=True))
def test_a_wiring_list_puts_each_electrode_on_its_input(inputs):
    electrodes = ["C3", "Cz", "C4", "P3", "P4"][: len(inputs)]
    listed = parse_names(",".join(wiring_of(electrodes, inputs)))
    assert [listed.index(name) + 1 for name in electrodes] == inputs and listed[-1] != "-"
