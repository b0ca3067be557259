"""The self-paced switch: from each hop's scores to presses and releases."""

import math
import sys
from collections.abc import Sequence

from msgspec.structs import replace

from edge.classifiers.hold import Hold
from edge.events import Press, Release
from edge.model import Model
from edge.model.switch_settings import MAX_SECONDS, SwitchSettings
from firmware_bridge.errors import InputError

NO_REST = (
    "This model has no class 'rest', so it cannot tell when the person is doing nothing and is no self-paced "
    "switch. Use 'muswitch ask', or train it with a class named rest."
)
LEAST_SENSITIVITY = 1
TRAINED_SENSITIVITY = 5
MOST_SENSITIVITY = 9
_SIZE_STEP = 2**0.25  # by this factor each step of sensitivity changes the size that a movement needs


def trained_dwell_s(model: Model) -> float:
    """How long the person must keep up the imagery, or hold the movement."""
    hold = model.classifier
    return hold.shortest_s if isinstance(hold, Hold) else (model.switch or SwitchSettings()).dwell_s


def adjust_switch(model: Model, sensitivity: float | None = None, dwell_s: float | None = None) -> Model:
    """The model with its switch adjusted. A change drops the held-out figures, which no longer hold.

    Args:
        model: A model with the class ``rest``.
        sensitivity: From 1 to 9. At 5 it is as trained, and above that a press comes more easily.
        dwell_s: How long the imagery must last, or the movement be held. By default as trained.
    """
    if model.idle is None:
        raise InputError(NO_REST)
    trained = model.switch or SwitchSettings()
    sensitivity = TRAINED_SENSITIVITY if sensitivity is None else sensitivity
    dwell_s = trained_dwell_s(model) if dwell_s is None else dwell_s
    if not LEAST_SENSITIVITY <= sensitivity <= MOST_SENSITIVITY:
        raise InputError(
            f"A sensitivity of {sensitivity:g} cannot be set. Give {LEAST_SENSITIVITY} to {MOST_SENSITIVITY}; "
            f"{TRAINED_SENSITIVITY} is as trained, and more presses more easily."
        )
    if not 0 <= dwell_s <= MAX_SECONDS:
        raise InputError(f"A dwell of {dwell_s:g} s cannot be set. Give 0 to {MAX_SECONDS} seconds.")
    if sensitivity == TRAINED_SENSITIVITY and dwell_s == trained_dwell_s(model):
        return model
    untested = replace(trained, target_per_min=None, held_out=None)
    n_steps = TRAINED_SENSITIVITY - sensitivity
    if isinstance(hold := model.classifier, Hold):
        return replace(model, classifier=hold.adjusted(_SIZE_STEP**n_steps, dwell_s), switch=untested)
    # The hysteresis is in step with the evidence's spread at rest, so it gives a scale to a threshold near 0.
    step = max(trained.threshold, trained.hysteresis) / TRAINED_SENSITIVITY
    threshold = max(0.0, trained.threshold + step * n_steps)
    return replace(model, switch=replace(untested, threshold=threshold, dwell_s=dwell_s))


class Switch:
    """Dwell, hysteresis and a refractory period, timed in samples.

    At the start and after an interruption the switch acts as if a press had been missed: it must see the person
    at rest before it can close. So a fault cannot complete a press, nor repeat one.
    """

    def __init__(self, model: Model, settings: SwitchSettings | None = None) -> None:
        if model.idle is None:
            raise InputError(NO_REST)
        self.settings = settings = settings or model.switch or SwitchSettings()
        self.evidence = -math.inf
        self.pressed: Press | None = None
        self._rate_hz = model.rate_hz
        self._idle = model.idle
        self._active = [k for k in range(len(model.classes)) if k != model.idle]
        self._labels = [model.classes[k] for k in self._active]
        # A classifier that does not choose gives evidence of exactly 0, which neither presses nor holds.
        self._threshold = max(settings.threshold, sys.float_info.min)
        self._release_level = self._threshold - settings.hysteresis
        self._dwell = model.samples(settings.dwell_s)
        self._refractory = model.samples(settings.refractory_s)
        self._spent = True
        self._overdue = False
        self._candidate = -1
        self._due_at = 0
        self._ready_at = 0

    def weigh(self, scores: Sequence[float]) -> tuple[float, int]:
        """The evidence, and which of the active classes it is for."""
        if len(self._active) == 1:
            return scores[self._active[0]] - scores[self._idle], 0
        active = [scores[k] for k in self._active]
        return max(active) - scores[self._idle], active.index(max(active))

    def step(self, clock: int, evidence: float, which: int, may_press: bool = True) -> Press | Release | None:
        """Take in one hop. Without ``may_press`` a press waits, and lapses if the evidence falls meanwhile."""
        self.evidence = evidence
        if evidence < self._threshold or which != self._candidate:
            self._spent = self._spent or self._overdue
            self._overdue = False
            self._candidate = which if evidence >= self._threshold else -1
            self._due_at = clock + self._dwell
        if self._spent:
            if evidence >= self._release_level and evidence != 0:
                return None
            self._spent = False
            self._ready_at = clock + self._refractory
            return self._release(clock, "rest")
        if self._candidate < 0 or clock < self._due_at or clock < self._ready_at:
            return None
        self._overdue = not may_press
        if may_press:
            self._spent = True
            self.pressed = Press(clock / self._rate_hz, self._labels[which], which + 1)
        return self.pressed

    def interrupt(self, clock: int, reason: str) -> Release | None:
        """Open the switch, because the signal cannot be trusted or has ended."""
        self._spent = True
        self._overdue = False
        self._candidate = -1
        self.evidence = -math.inf
        return self._release(clock, reason)

    def _release(self, clock: int, reason: str) -> Release | None:
        pressed = self.pressed
        self.pressed = None
        return Release(clock / self._rate_hz, pressed.label, pressed.button, reason) if pressed else None
