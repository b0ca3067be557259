import pytest

from firmware_bridge.electrodes import canonical, find_electrodes, parse_names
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
