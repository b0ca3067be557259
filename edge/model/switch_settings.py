"""The self-paced switch's part of the model file."""

from msgspec import Struct

MAX_SECONDS = 60


class SwitchFigures(Struct, frozen=True, forbid_unknown_fields=True):
    """How a switch did on ``attempts`` at its task and ``rest_s`` of rest.

    ``false_per_min_bound`` is a one-sided 95 % upper bound, and ``delay_s`` the median from cue to press.
    ``chance_hits`` is how many hits presses at random would have given, at the rate of the false ones.
    """

    attempts: int
    hits: int
    chance_hits: float
    delay_s: float | None
    rest_s: float
    false_presses: int
    false_per_min: float | None
    false_per_min_bound: float | None


class SwitchSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """Evidence is the log odds of the likeliest active class against ``rest``.

    A press needs it to stay at ``threshold`` or above for ``dwell_s``. The release comes when it has fallen by
    ``hysteresis`` below that, and no press follows for ``refractory_s``. ``target_per_min`` is the rate of
    false presses that the threshold was set for, and ``held_out`` what it gave on the data that set it.
    """

    threshold: float = 3.0
    dwell_s: float = 0.5
    hysteresis: float = 1.5
    refractory_s: float = 1.0
    target_per_min: float | None = None
    held_out: SwitchFigures | None = None

    def check(self, classes: tuple[str, ...]) -> None:
        if not (0 <= self.dwell_s <= MAX_SECONDS and 0 <= self.refractory_s <= MAX_SECONDS):
            raise ValueError(f"the switch's dwell or refractory period is not between 0 and {MAX_SECONDS} s")
        if self.threshold < 0 or self.hysteresis < 0:
            raise ValueError("the switch's threshold or hysteresis is negative")
