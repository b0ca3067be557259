"""The self-paced switch's part of the model file."""

from msgspec import Struct


class SwitchSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """A press needs the evidence to stay above ``threshold`` for ``dwell_s``."""

    threshold: float
    dwell_s: float

    def check(self, classes: tuple[str, ...]) -> None:
        if self.dwell_s < 0:
            raise ValueError("the switch's dwell is negative")
