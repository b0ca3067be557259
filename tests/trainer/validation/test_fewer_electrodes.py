import pytest

from edge.model.validation import CurvePoint
from firmware_bridge.emulation.person import SimulatedPerson
from trainer import evaluate, train
from trainer.validation.fewer_electrodes import Smaller, likely_enough, surely_enough


def test_one_electrode_is_taken_where_one_is_perfect():
    person = SimulatedPerson(planted={"hand": ("C3", "CP3")}, drop=0.85, rate_hz=125)
    runs = [person.record() for _ in range(3)]
    full, fewest = train(runs[:2], max_electrodes=5, curve=True), train(runs[:2], curve=True)
    assert len(full.electrodes) > 1 and fewest.electrodes in (("C3",), ("CP3",))
    assert full.validation.enough_electrodes == fewest.electrodes
    assert (fewest.validation.accuracy, fewest.validation.p_value) == (
        full.validation.accuracy,
        full.validation.p_value,
    )
    assert evaluate(fewest, runs[2]).figures.accuracy > 0.95


@pytest.mark.parametrize(
    ("curve", "full", "sure", "likely"),
    [
        ((1, 0.98, 1), 1, 1, 3),
        ((0.85, 0.7, 0.8), 0.8, None, 3),
        ((0.6, 0.82, 0.8), 0.8, None, 2),
        ((0.9, 0.9, 0.98), 1, None, None),
    ],
)
def test_a_lucky_point_is_not_recommended(curve, full, sure, likely):
    tried = [Smaller(CurvePoint(n, accuracy, (0, 1)), []) for n, accuracy in enumerate(curve, 1)]
    found = [rule(tried, full) for rule in (surely_enough, likely_enough)]
    assert [each and each.point.electrodes for each in found] == [sure, likely]
