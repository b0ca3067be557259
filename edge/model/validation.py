"""How well a model did on trials that it never saw, as stored in the model file."""

from typing import Literal

from msgspec import Struct

Verdict = Literal["none", "weak", "usable"]


class Caution(Struct, frozen=True, forbid_unknown_fields=True):
    """A reason to doubt a score, or something that was left out. ``code`` is for programs."""

    code: str
    message: str


class CurvePoint(Struct, frozen=True, forbid_unknown_fields=True):
    """The validated accuracy with a budget of ``electrodes``."""

    electrodes: int
    accuracy: float
    interval: tuple[float, float]


class Validation(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """Out-of-sample scores as fractions. ``accuracy`` is balanced, so chance is one over the classes.

    ``confusion`` has a row for each true class and a column for each predicted one. Sensitivity,
    specificity, precision and F1 are those of the active class, or the mean over classes when no single
    class stands against ``rest``.
    """

    verdict: Verdict
    advice: str
    accuracy: float
    interval: tuple[float, float]
    chance: float
    p_value: float
    kappa: float
    auc: float | None
    sensitivity: float
    specificity: float
    precision: float
    f1: float
    confusion: tuple[tuple[int, ...], ...]
    n_trials: int
    scheme: str
    accuracy_without_drift: float | None = None
    curve: tuple[CurvePoint, ...] = ()
