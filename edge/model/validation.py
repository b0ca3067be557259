"""How well a model did on trials that it never saw, as stored in the model file."""

from collections.abc import Iterable
from typing import Literal

from msgspec import Struct

Verdict = Literal["none", "weak", "usable"]  # from worst to best

# The codes of the warnings which say that a score may not come from imagery, or may be false in any way.
CONFOUNDS = frozenset({"eyes", "muscle", "visual"})
DOUBTS = CONFOUNDS | {"blocks", "trained_on", "swapped_wires", "unlike_rest"}


class Caution(Struct, frozen=True, forbid_unknown_fields=True):
    """A reason to doubt a score, or something that was left out. ``code`` is for programs."""

    code: str
    message: str


def doubts_among(warnings: Iterable[Caution]) -> list[str]:
    """The messages of those warnings which say that a score may be false."""
    return [caution.message for caution in warnings if caution.code in DOUBTS]


class CurvePoint(Struct, frozen=True, forbid_unknown_fields=True):
    """The validated accuracy with a budget of ``electrodes``."""

    electrodes: int
    accuracy: float
    interval: tuple[float, float]


class CentralCheck(Struct, frozen=True, forbid_unknown_fields=True):
    """The same validation on the electrodes over the motor cortex alone.

    ``confounded`` says that eyes or muscle tell the classes apart on those too, so that this proves nothing.
    """

    verdict: Verdict
    accuracy: float
    interval: tuple[float, float]
    p_value: float
    confounded: bool = False


class Comparison(Struct, frozen=True, forbid_unknown_fields=True):
    """A new model against an old one, on ``n_trials`` cued trials that the old one never learnt from."""

    accepted: bool
    reason: str
    n_trials: int
    old_accuracy: float | None = None
    new_accuracy: float | None = None


class Validation(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """Out-of-sample scores as fractions. ``accuracy`` is balanced, so chance is one over the classes.

    ``confusion`` has a row for each true class and a column for each predicted one; a tie is in none. Sensitivity,
    specificity, precision and F1 are those of the active class, or the mean over classes when no single
    class stands against ``rest``. ``central`` is there when the score may come from eyes, muscle or a visual
    cue. ``enough_electrodes`` are fewer than the model's, from a budget that did as well.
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
    central: CentralCheck | None = None
    enough_electrodes: tuple[str, ...] = ()
    comparison: Comparison | None = None
