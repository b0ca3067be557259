"""False presses of a blink switch on real forehead recordings with many ordinary blinks.

    python -m tools.evaluation.blinks_forehead DATA

The eegmmidb people made no long blinks. So simulated ones, a fifth larger than the person's ordinary blinks, are added
to Fp1 and Fp2 of run 4 to train on. Runs 8 and 12 are then played unaltered, and every press counts as false.
"""

import argparse
import dataclasses
from pathlib import Path

import numpy as np
from scipy.signal import butter, find_peaks, sosfiltfilt

from firmware_bridge.recordings import Recording
from firmware_bridge.recordings.recording import Marker
from tools.evaluation.blinks import presses_in
from tools.evaluation.self_paced import people
from trainer import train

_LEAST_BLINK_UV = 100
_LEAST_LONG_UV = 200
_TRIAL_S, _PAUSE_S = 3, 1
_CLOSING_S, _OPENING_S = 0.12, 0.2


def blink_sizes(run: Recording) -> list[float]:
    band = butter(2, (0.2, 10), "bandpass", fs=run.rate_hz, output="sos")
    signal = sosfiltfilt(band, run.samples.mean(axis=1))
    return list(find_peaks(signal, prominence=_LEAST_BLINK_UV, wlen=0.6 * run.rate_hz)[1]["prominences"])


def with_long_blinks(run: Recording, size_uv: float) -> Recording:
    random = np.random.default_rng(0)
    samples = run.samples.copy()
    length, pause = round(_TRIAL_S * run.rate_hz), round(_PAUSE_S * run.rate_hz)
    starts = range(pause, len(samples) - length - pause, length + pause)
    markers = tuple(Marker(start, length, "blink" if i % 2 else "rest") for i, start in enumerate(starts))
    for start in starts[1::2]:
        delay_s, hold_s, height_uv = random.uniform(0.8, 1.2, 3) * (0.5, 0.9, size_uv)
        t = np.arange(length)[:, None] / run.rate_hz - delay_s
        closed = np.clip(np.minimum(t / _CLOSING_S, (hold_s - t) / _OPENING_S + 1), 0, 1)
        samples[start : start + length] += height_uv * np.sin(np.pi / 2 * closed) ** 2
    return dataclasses.replace(run, samples=samples, markers=markers, full_scale=None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder that holds eegmmidb")
    counts = []
    for name, runs in people(parser.parse_args().data):
        first, *later = (run.pick(["Fp1", "Fp2"]) for run in runs)
        size_uv = max(_LEAST_LONG_UV, 1.2 * float(np.median(blink_sizes(first) or [0])))
        model = train(with_long_blinks(first, size_uv), method="movement", validate=False)
        n_presses = sum(len(presses_in(model, run)) for run in later)
        n_blinks = sum(len(blink_sizes(run)) for run in later)
        counts.append((n_presses, n_blinks, sum(len(run.samples) / run.rate_hz for run in later) / 60))
        print(name, "{} presses, {} blinks, {:.1f} min".format(*counts[-1]))
    print("all  {:.0f} presses, {:.0f} blinks, {:.1f} min".format(*np.sum(counts, axis=0)))


if __name__ == "__main__":
    main()
