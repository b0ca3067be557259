import pytest

from firmware_bridge.electrodes import is_position, parse_names
from firmware_bridge.headsets import HEADSETS


@pytest.mark.parametrize("headset", HEADSETS.values(), ids=HEADSETS)
def test_a_headset_is_wired_by_its_maker_or_has_a_pin_for_each_recommended_electrode(headset):
    assert headset.title
    assert (headset.positions is None) != (headset.leads is None)
    for use in "imagery", "movement":
        wiring = headset.wiring(use)
        assert parse_names(",".join(wiring)) == wiring
        assert all(map(is_position, wiring))
        assert len(wiring) <= len(headset.positions or headset.leads.pins) <= headset.n_inputs


def test_only_the_forehead_and_headband_sets_miss_the_motor_cortex():
    missing = [name for name, headset in HEADSETS.items() if not headset.reaches_motor_cortex]
    assert missing == ["muse", "brainbit", "mindwave"]
