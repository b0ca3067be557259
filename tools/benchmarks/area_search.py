"""The search over 1,224 time-frequency areas, beside SciPy's filters and a variance for each area.

Run: python -m tools.benchmarks.area_search
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.signal import butter, sosfilt

from firmware_bridge.arrays import Floats, Ints
from tools.benchmarks.timing import machine, race
from trainer.selection.areas import BANDS_HZ, AreaSelector, f_scores, window_grid
from trainer.selection.filter_bank import ORDER

RATE_HZ = 250.0
N_TRIALS = 40
N_CHANNELS = 3
EPOCH_S = 5.7
N_CLASSES = 4
TARGET = 5
BANKS = [butter(ORDER, band, "bandpass", fs=RATE_HZ, output="sos") for band in BANDS_HZ]


def scipy_search(power: Callable[[Floats], Floats], epochs: Floats, labels: Ints) -> Floats:
    """Each band is filtered once for all trials and channels, and each area is one call of ``power``."""
    windows = window_grid(round(0.5 * RATE_HZ), epochs.shape[-1], RATE_HZ)
    powers = np.empty((*epochs.shape[:2], len(BANKS), len(windows)))
    for band, sos in enumerate(BANKS):
        filtered = sosfilt(sos, epochs)
        for window, (start, stop) in enumerate(windows):
            powers[..., band, window] = power(filtered[..., start:stop])
    return f_scores(np.log(powers), labels)


def main() -> int:
    labels = np.arange(N_TRIALS) % N_CLASSES
    epochs = np.random.default_rng(0).normal(size=(N_TRIALS, N_CHANNELS, round(EPOCH_S * RATE_HZ)))
    epochs -= epochs[..., :1]
    # A band-passed signal has no mean, so the runtime takes its variance about zero. np.var differs a little.
    powers: dict[str, Callable[[Floats], Floats]] = {
        "SciPy + np.var": lambda x: x.var(axis=-1),
        "SciPy + variance about zero": lambda x: np.einsum("tcs,tcs->tc", x, x) / x.shape[-1],
    }
    rivals: dict[str, Callable[[], Floats]] = {
        "muswitch": lambda: AreaSelector(RATE_HZ).fit(epochs, labels).scores_
    }
    rivals |= {name: partial(scipy_search, power, epochs, labels) for name, power in powers.items()}
    ours, seconds = rivals["muswitch"](), race(rivals, rounds=20)
    print(f"{ours[0].size} areas, {N_TRIALS} trials, {N_CHANNELS} channels, {N_CLASSES} classes; {machine()}")
    print(f"{'muswitch':30}{1e3 * seconds['muswitch']:8.1f} ms")
    for name in powers:
        theirs = rivals[name]()
        if (theirs.reshape(N_CLASSES, -1).argmax(axis=1) != ours.reshape(N_CLASSES, -1).argmax(axis=1)).any():
            sys.exit(f"{name} chose other areas.")
        ratio, difference = seconds[name] / seconds["muswitch"], np.abs(theirs - ours).max()
        print(
            f"{name:30}{1e3 * seconds[name]:8.1f} ms{ratio:6.1f} times; same areas, F within {difference:.0e}"
        )
    return 0 if min(seconds[name] for name in powers) >= TARGET * seconds["muswitch"] else 3


if __name__ == "__main__":
    sys.exit(main())
