"""Following slow changes in the features, without labels and from past signal only."""

import numpy as np
from msgspec import Struct

from firmware_bridge.arrays import Floats
from firmware_bridge.jit import kernel


class Drift(Struct, frozen=True, forbid_unknown_fields=True):
    """Pulls the running mean of the features back to ``centre`` with the time constant ``tau_s``."""

    centre: tuple[float, ...]
    tau_s: float

    def check(self, n_features: int, n_classes: int) -> None:
        if len(self.centre) != n_features or self.tau_s < 1:
            raise ValueError("drift needs one centre for each feature and a time constant of 1 s or more")

    def pack(self, hop_s: float) -> tuple[Floats, Floats]:
        """The parameters and the first state of ``follow``. The state starts with each feature's offset."""
        return np.array([hop_s / self.tau_s, *self.centre]), np.zeros(len(self.centre))


@kernel
def follow(centred: Floats, probabilities: Floats, parameters: Floats, state: Floats) -> None:
    """Update the offsets after a decision on ``centred``, the features less their offsets."""
    for i in range(centred.size):
        state[i] += parameters[0] * (centred[i] - parameters[i + 1])
