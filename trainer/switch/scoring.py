"""Scoring the self-paced switch on marked recordings, through the runtime's own monitor and switch.

A press is a hit from a cue's reaction time until ``GRACE_S`` after its imagery ends, if it has that class. Any
press at rest is false. Rest is all time that is unmarked, or marked as the class ``rest`` or as ``free rest``.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from edge.calibration import FREE_REST
from edge.classifiers.hold import Hold
from edge.events import Press, Release
from edge.model import Model
from edge.model.switch_settings import SwitchFigures, SwitchSettings
from edge.monitor import Monitor
from edge.switch.self_paced import Switch
from firmware_bridge.arrays import Flags, Ints
from firmware_bridge.recordings import Recording
from firmware_bridge.recordings.recording import marker_key
from firmware_bridge.sources.replay import ReplaySource
from trainer.data.trials import Trials

REACTION_S = 0.5  # a press sooner after a cue was on its way before it
GRACE_S = 1.0  # the window still holds imagery when the person has stopped
REST, UNKNOWN = -1, -2  # a sample that is neither holds the index of its attempt


class Hop(NamedTuple):
    """The arguments of one ``Switch.step``. NaN as the evidence stands for an interruption."""

    clock: int
    evidence: float
    which: int
    may_press: bool


class Attempt(NamedTuple):
    onset: int
    label: str


class Trace(NamedTuple):
    """What a model's switch was given over one recording, and what the person was doing at each sample."""

    model: Model
    hops: list[Hop]
    doing: Ints
    attempts: list[Attempt]

    def at_rest(self) -> list[Hop]:
        """The hops at rest on which the switch could act."""
        return [
            hop for hop in self.hops if self.doing[hop.clock - 1] == REST and not math.isnan(hop.evidence)
        ]

    def scaled(self, factor: float) -> "Trace":
        return self._replace(hops=[Hop(clock, factor * e, which, may) for clock, e, which, may in self.hops])

    def presses(self, settings: SwitchSettings) -> list[tuple[int, str]]:
        """The clock and the class of each press that these settings give."""
        switch, found = Switch(self.model, settings), []
        for hop in self.hops:
            if math.isnan(hop.evidence):
                switch.interrupt(hop.clock, "quality")
            elif isinstance(event := switch.step(*hop), Press):
                found.append((hop.clock, event.label))
        return found


class _Recorder(Switch):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.hops: list[Hop] = []

    def step(self, clock: int, evidence: float, which: int, may_press: bool = True) -> Press | Release | None:
        self.hops.append(Hop(clock, evidence, which, may_press))
        return None

    def interrupt(self, clock: int, reason: str) -> Release | None:
        self.hops.append(Hop(clock, math.nan, 0, False))
        return None


def trace_switch(model: Model, trials: Trials, engine: str | None = None) -> list[Trace]:
    """Stream each recording from its start. Only the time from one of ``trials`` to the next trial counts."""
    traces = []
    for recording, run in trials.by_run():
        doing, attempts = _doing(model, recording, run)
        last = np.flatnonzero(doing != UNKNOWN).max(initial=0) + 1
        source = ReplaySource(dataclasses.replace(recording.pick(model.electrodes), markers=()), fast=True)
        recorder = _Recorder(model)
        for _ in Monitor(model, source, engine, switch=recorder, duration_s=last / model.rate_hz):
            pass
        traces.append(Trace(model, recorder.hops, doing, attempts))
    return traces


def rest_seconds(traces: Sequence[Trace]) -> float:
    return sum(len(trace.at_rest()) * trace.model.hop_s for trace in traces)


def count_presses(traces: Sequence[Trace], settings: SwitchSettings) -> tuple[list[float], int]:
    """The delay of each hit in seconds, and the number of false presses, with those of a wrong class."""
    delays_s, n_false = [], 0
    for trace in traces:
        caught = set()
        for clock, label in trace.presses(settings):
            index = trace.doing[clock - 1]
            if index == REST or (index >= 0 and trace.attempts[index].label != label):
                n_false += 1
            elif index >= 0 and index not in caught:
                caught.add(index)
                delays_s.append((clock - trace.attempts[index].onset) / trace.model.rate_hz)
    return delays_s, n_false


def switch_figures(traces: Sequence[Trace], settings: SwitchSettings) -> SwitchFigures:
    delays_s, n_false = count_presses(traces, settings)
    rest_s = rest_seconds(traces)
    rate = 60 * n_false / rest_s if rest_s else None
    bound = (
        60 * float(gammaincinv(n_false + 1, 0.95)) / rest_s if rest_s else None
    )  # exact, for a Poisson count
    spans_s = np.concatenate(
        [np.bincount(t.doing[t.doing >= 0], minlength=len(t.attempts)) / t.model.rate_hz for t in traces]
    )
    by_chance = float(np.sum(1 - np.exp(-(rate or 0) / 60 * spans_s)))
    delay_s = float(np.median(delays_s)) if delays_s else None
    return SwitchFigures(len(spans_s), len(delays_s), by_chance, delay_s, rest_s, n_false, rate, bound)


def _doing(model: Model, recording: Recording, run: Trials) -> tuple[Ints, list[Attempt]]:
    """``REST``, ``UNKNOWN`` or an attempt's index for each sample, and the attempts."""
    own = _owned(run, len(recording.samples))
    class_of = {marker_key(name): label for label, names in run.class_map.items() for name in names}
    idle = model.classes[model.idle or 0]
    class_of.setdefault(FREE_REST, idle)
    marked = [(marker, class_of.get(marker_key(marker.name))) for marker in recording.markers]
    reaction, grace, usual = map(model.samples, (REACTION_S, GRACE_S, run.span_s[1]))
    doing, attempts = np.full(len(own), REST), list[Attempt]()
    # Later ones paint over earlier ones: other markers, then rest, then the attempts.
    for (start, length, _), label in sorted(marked, key=lambda item: (item[1] is not None, item[1] != idle)):
        stop = start + (length if length > reaction else usual)
        if label is None:
            doing[max(0, start) : stop + grace] = UNKNOWN
        elif label == idle:
            doing[max(0, start) : stop] = REST
        elif 0 <= start < len(own):
            counts = own[start] and start + usual <= len(own)
            doing[start + reaction : stop + grace] = len(attempts) if counts else UNKNOWN
            attempts += [Attempt(start, label)] * int(counts)
    if isinstance(
        model.classifier, Hold
    ):  # its press comes at once, so no grace may hide one in the next trial
        for (start, length, _), label in marked:
            if label == idle and start >= 0:
                doing[start + reaction : start + (length if length > reaction else usual)] = REST
    doing[~own & (doing == REST)] = UNKNOWN
    return doing, attempts


def _owned(run: Trials, n_samples: int) -> Flags:
    """Whether each sample belongs to one of these trials, rather than to one that a model may have learnt from."""
    rows = np.flatnonzero(run.table["run"] == run.runs[0])
    edges = [0, *run.table["onset"][rows[1:]], n_samples]
    return np.repeat(np.isin(rows, run.rows), np.diff(edges))
