"""What each electrode buys, and how few are enough. A carer fits every one of them every day."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from edge.model.validation import CurvePoint
from firmware_bridge.errors import InputError
from trainer.options import Progress
from trainer.validation.cross_validation import CrossValidation, Fit
from trainer.validation.folds import Fold

CURVE_ELECTRODES = 5
NEARLY_PERFECT = 0.97
_BUDGETS = (*range(1, CURVE_ELECTRODES + 1), 8)
_ROUNDING = 1e-9


class Smaller(NamedTuple):
    """The whole validation, repeated with a smaller budget of electrodes."""

    point: CurvePoint
    folds: list[Fold]


def try_fewer(
    validation: CrossValidation, fit_with: Callable[[int], Fit], budget: int, progress: Progress
) -> list[Smaller]:
    """Each budget under ``budget`` that the method can work with. ``fit_with`` makes the fitting for one."""
    budgets = [each for each in _BUDGETS if each < budget]
    tried = []
    for done, each in enumerate(budgets):
        progress("Trying fewer electrodes", done, len(budgets))
        try:
            folds = validation.fit(fit_with(each))
        except InputError:
            continue
        accuracy = validation.accuracy(folds)
        tried.append(Smaller(CurvePoint(each, accuracy, validation.interval(accuracy)), folds))
    return tried


def surely_enough(tried: Sequence[Smaller], accuracy: float) -> Smaller | None:
    """The smallest budget that is nearly perfect, and no worse than the full budget's ``accuracy``."""
    least = max(accuracy, NEARLY_PERFECT) - _ROUNDING
    return next((each for each in tried if each.point.accuracy >= least), None)


def likely_enough(tried: Sequence[Smaller], accuracy: float) -> Smaller | None:
    """The smallest budget from which on none is worse. One good point among worse ones is probably luck."""
    enough = None
    for each in reversed(tried):
        if each.point.accuracy < accuracy - _ROUNDING:
            break
        enough = each
    return enough
