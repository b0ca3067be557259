"""Inject faults into a running switch, and count crashes, hangs, stray presses and recoveries.

    python -m tools.evaluation.faults [DATA_FOLDER] [--faults 1260] [--seed 0]

Each serial protocol is played through its real source, the monitor and the self-paced switch, on a simulated
line and clock. The person is simulated, or is S007 of eegmmidb when the folder of public recordings is given.
The same signal is also played without faults, and each press is held against that clean run:

    matched   the clean switch was closed too
    marginal  it was open, but its evidence reached the threshold in the dwell and never fell to rest
    guarded   as marginal, but an artifact in the signal itself was holding the clean switch open
    stray     anything else: the fault made the evidence

After a gap the hops fall on other samples and the running levels differ a little, which tips a marginal or a
guarded case either way. The last row is the control: no fault, only a start half a hop later.
"""

import argparse
import math
import random
import sys
import traceback
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from unittest import mock

import numpy as np

from edge.events import Decision, Event, Press, Release
from edge.model import Model
from edge.model.switch_settings import SwitchSettings
from edge.monitor import POLL_S, Monitor
from edge.switch.self_paced import Switch
from edge.terminal.console import print_table
from firmware_bridge.arrays import Floats
from firmware_bridge.emulation.amplifier import as_measured
from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.protocols import load_protocol
from firmware_bridge.recordings import Recording, read_recording
from tools.evaluation.virtual_headset import VirtualHeadset
from trainer.training import train

PROTOCOLS = "cyton", "daisy", "thinkgear", "chords-uno-r4", "openeeg", "text"
# Each kind, and the range of its length in seconds. The last three are made here, the rest by the board.
LENGTHS_S = {
    "burst": (1, 5),
    "stall": (0.3, 4),
    "lose": (0.002, 2),
    "repeat": (0.002, 0.1),
    "cut": (0.002, 0.1),
    "garbage": (0.002, 1),
    "silence": (1, 12),
    "vanish": (0.2, 12),
    "rail": (0.02, 5),
    "slow": (1, 8),
    "fast": (1, 8),
    "wrap": (0.9, 1.1),
    "freeze": (0.3, 15),
    "clock jump": (0.3, 3600),
}
_COUNTS = "faults", "crashes", "hangs", "stray", "guarded", "marginal", "matched"
_RECOVERY_LIMIT_S = 30.0
_CONTROL_S = 480
_STEADY_S = 1.0
_HANG_S = 2 * POLL_S
_LEEWAY_S = 0.2  # the two runs' hops do not fall on the same samples


@dataclass
class Tally:
    counts: Counter[str] = field(default_factory=Counter)
    recoveries_s: list[float] = field(default_factory=list)


class Bench:
    """A person, a headset and a switch. The person's signal runs on whatever happens to the line."""

    def __init__(
        self, protocol: str, model: Model, played: Recording, seed: int, start_s: float = 0.0
    ) -> None:
        picked = played.pick(model.electrodes).resampled(model.rate_hz)
        measured = replace(picked, samples=as_measured(picked, load_protocol(protocol), None))
        self._signal = measured.resampled(2 * model.rate_hz)  # fine enough for a board that runs too fast
        self.headset = VirtualHeadset(protocol, self._feed, seed=seed)
        self.headset.sleep(start_s)
        source = self.headset.source(model.electrodes)
        # The lower of the trained and the default threshold, since a keener switch is the harder test.
        settings = min(model.switch or SwitchSettings(), SwitchSettings(), key=lambda each: each.threshold)
        self._switch = Switch(model, settings)
        self._monitor = Monitor(model, source, switch=self._switch, now=self.headset.clock)
        self.switching: list[tuple[float, Event]] = []
        self.n_hangs = 0
        self._evidence: deque[tuple[float, float, bool]] = deque(maxlen=4096)
        self.deciding_since_s = self._decided_s = -np.inf

    def _feed(self, n_samples: int) -> Floats:
        times_s = np.array(self.headset.board.taken_at_s if n_samples else [])
        rows = (times_s * self._signal.rate_hz + 0.123).astype(
            int
        )  # off the boundary, where rounding flickers
        return self._signal.samples[rows % len(self._signal.samples)]

    def run_until(self, end_s: float) -> None:
        while (before_s := self.headset.now_s) < end_s:
            events = self._monitor.poll()
            now_s = self.headset.now_s
            self.n_hangs += now_s - before_s > _HANG_S
            self.switching += [(now_s, event) for event in events if isinstance(event, Press | Release)]
            for decision in (event for event in events if isinstance(event, Decision)):
                if now_s - self._decided_s > _HANG_S:
                    self.deciding_since_s = now_s
                self._decided_s = now_s
                rest, imagery = (max(decision.probabilities[name], 1e-300) for name in ("rest", "imagery"))
                self._evidence.append((now_s, math.log(imagery / rest), self._switch.evidence == -math.inf))

    def suffer(self, kind: str, length_s: float) -> None:
        """Returns when the fault is over."""
        headset, profile = self.headset, self.headset.board.protocol.headset
        if kind == "freeze":  # the program is stopped, and the port's buffer fills
            headset.sleep(length_s)
        elif kind == "clock jump":  # the date goes back while the steady clock leaps ahead
            headset.clock_error_s += length_s
            with mock.patch("time.time", return_value=1e9 - length_s):
                self.run_until(headset.now_s + 0.5)
        else:
            if kind == "wrap":  # whole turns of the counter, which therefore shows nothing
                kind, length_s = "lose", 256 * max(1, round(profile.rate_hz / 256)) / profile.rate_hz
            headset.board.inject(kind, length_s, headset.now_s)
            self.run_until(headset.now_s + length_s)

    def recover(self) -> float | None:
        """The seconds until decisions came steadily again, or None if they did not."""
        start_s = self.headset.now_s
        while self.headset.now_s < start_s + _RECOVERY_LIMIT_S:
            self.run_until(self.headset.now_s + POLL_S)
            since_s = max(self.deciding_since_s, start_s)
            if self._decided_s - since_s >= _STEADY_S:
                return since_s - start_s
        return None

    def judge(self, press_s: float) -> str:
        """What this clean run makes of another run's press."""
        times_s = [time_s for time_s, _ in self.switching] + [np.inf]
        closed = zip(times_s[::2], times_s[1::2], strict=False)
        if any(start_s - _LEEWAY_S <= press_s <= end_s + _LEEWAY_S for start_s, end_s in closed):
            return "matched"
        settings = self._switch.settings
        dwell = [hop for hop in self._evidence if 0 <= press_s - hop[0] <= settings.dwell_s]
        evidence = [value for _, value, _ in dwell] or [-math.inf]
        if max(evidence) < settings.threshold or min(evidence) < settings.threshold - settings.hysteresis:
            return "stray"
        return "guarded" if any(held for _, _, held in dwell) else "marginal"


def through_the_headset(protocol_name: str, recording: Recording) -> Recording:
    """The recording as that headset would have made it, so that the model is trained in its unit."""
    protocol = load_protocol(protocol_name)
    recording = recording.resampled(protocol.headset.rate_hz)
    signal = as_measured(recording, protocol, None)
    inputs = np.pad(signal, ((0, 0), (0, protocol.headset.n_inputs - signal.shape[1])))
    decoder = protocol.decoder()
    decoder.feed(b"".join(protocol.encode(inputs, 0)))
    samples = np.concatenate([run.samples for run in decoder.take()])[:, : signal.shape[1]]
    return replace(recording, samples=samples, unit=protocol.headset.unit, full_scale=None)


def train_for(protocol: str, runs: Sequence[Recording], classes: str) -> Model:
    n_inputs = min(load_protocol(protocol).headset.n_inputs, 5)
    chosen = train(list(runs), classes, max_electrodes=n_inputs, validate=False).electrodes
    return train([through_the_headset(protocol, run.pick(chosen)) for run in runs], classes)


def campaign(protocol: str, model: Model, played: Recording, n_faults: int, seed: int) -> dict[str, Tally]:
    """``n_faults``, of each kind in turn, with a few seconds of working switch before each."""
    chance = random.Random(f"{protocol} {seed}")
    tallies: dict[str, Tally] = defaultdict(Tally)
    bench, clean = (Bench(protocol, model, played, seed) for _ in range(2))
    bench.recover()
    for number in range(n_faults):
        kind = list(LENGTHS_S)[number % len(LENGTHS_S)]
        low_s, high_s = LENGTHS_S[kind]
        tally = tallies[kind]
        n_events = len(bench.switching)
        bench.n_hangs = 0
        tally.counts["faults"] += 1
        try:
            bench.suffer(kind, low_s * (high_s / low_s) ** chance.random())
            recovery_s = bench.recover()
            bench.run_until(bench.headset.now_s + chance.uniform(2, 6))
        except Exception:
            traceback.print_exc()
            tally.counts["crashes"] += 1
            break
        clean.run_until(bench.headset.now_s + _LEEWAY_S)
        tally.counts["hangs"] += bench.n_hangs
        tally.recoveries_s += [] if recovery_s is None else [recovery_s]
        for time_s, event in bench.switching[n_events:]:
            if isinstance(event, Press):
                tally.counts[verdict := clean.judge(time_s)] += 1
                if verdict == "stray":
                    print(
                        f"Stray press: {protocol}, fault {number} ({kind}), {time_s:.2f} s", file=sys.stderr
                    )
    return tallies


def control(protocol: str, model: Model, played: Recording) -> Tally:
    """How far two runs without any fault disagree, when their hops fall on different samples."""
    late, clean = (
        Bench(protocol, model, played, 0, model.hop / model.rate_hz / 2),
        Bench(protocol, model, played, 0),
    )
    tally, n_events = Tally(), 0
    for end_s in range(60, _CONTROL_S + 1, 60):
        late.run_until(end_s)
        clean.run_until(end_s + 1)
        tally.counts.update(
            clean.judge(at_s) for at_s, event in late.switching[n_events:] if isinstance(event, Press)
        )
        n_events = len(late.switching)
    return tally


def _row(name: str, tallies: Sequence[Tally]) -> list[object]:
    counts = sum((tally.counts for tally in tallies), Counter[str]())
    recoveries_s = [seconds for tally in tallies for seconds in tally.recoveries_s]
    figures = [counts[column] for column in _COUNTS]
    return [name, *figures, len(recoveries_s), *np.percentile(recoveries_s or [np.nan], [50, 100]).round(1)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", nargs="?", type=Path, help="the folder that holds eegmmidb")
    parser.add_argument("--faults", type=int, default=1260)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--protocols", nargs="+", default=PROTOCOLS)
    arguments = parser.parse_args()
    if arguments.data:
        runs = [read_recording(next(arguments.data.rglob(f"S007R{run:02}.edf"))) for run in (4, 8, 12)]
        classes = "rest=T0,imagery=T1+T2"
    else:
        person = SimulatedPerson(seed=arguments.seed)
        runs, classes = [person.record() for _ in range(3)], "rest,imagery"
    results, controls = [], []
    for protocol in arguments.protocols:
        print(f"{protocol}...", file=sys.stderr)
        model, share = (
            train_for(protocol, runs[:2], classes),
            math.ceil(arguments.faults / len(arguments.protocols)),
        )
        results.append(campaign(protocol, model, runs[2], share, arguments.seed))
        controls.append(control(protocol, model, runs[2]))
    rows = [_row(kind, [result[kind] for result in results]) for kind in LENGTHS_S]
    total = _row("all", [tally for result in results for tally in result.values()])
    header = "Kind", *map(str.capitalize, _COUNTS), "Recovered", "Median s", "Worst s"
    print_table([*rows, total, [*_row("no fault", controls)[:-2], "", ""]], header)
    return 0 if total[2:5] == [0, 0, 0] and total[8] == total[1] else 1


if __name__ == "__main__":
    sys.exit(main())
