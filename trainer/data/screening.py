"""Bad channels and artifact trials, found without labels from the training trials alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edge.model.schema import idle_index
from firmware_bridge.arrays import Flags, Floats
from firmware_bridge.errors import InputError
from trainer.data.filters import band_sos
from trainer.data.trials import MIN_TRAINING_TRIALS, Trials

BAND_HZ = 8.0, 30.0
STUCK_S = 0.25  # no live EEG holds one value for so long
RAILED_SHARE = 0.9  # of full scale
NOISY_RATIO = 5.0  # in amplitude, over the median channel
ARTIFACT_RATIO = 4.0  # in amplitude, over the channel's median trial
BAD_SHARE = 0.25  # of the trials, above which the fault lies with the channel
_RAIL_WITHOUT_SCALE = 100.0  # a stuck value this many times the signal's size is a rail
_FLAT_RATIO = 100.0


class Screening(NamedTuple):
    """``faults`` gives ``flat``, ``railed`` or ``noisy`` for each electrode that is left out.

    ``amplitudes`` gives each electrode's root mean square in 8-30 Hz, in its median trial.
    """

    electrodes: tuple[str, ...]
    faults: dict[str, str]
    artifacts: Flags
    amplitudes: dict[str, float]


def screen(trials: Trials, electrodes: Sequence[str]) -> Screening:
    """The usable ones of ``electrodes``, and the trials that are too disturbed to learn from."""
    if trials.moving:  # a movement is an artifact by design, so only the rest can show a bad channel
        # A blink may clip a small amplifier, so here a rail is only known by being stuck.
        unlimited = tuple(replace(recording, full_scale=None) for recording in trials.recordings)
        rest = trials.subset(trials.labels == idle_index(trials.classes))
        rest = replace(rest, recordings=unlimited, moving=False)
        return screen(rest, electrodes)._replace(artifacts=np.zeros(len(trials), dtype=bool))
    measured = trials.per_trial("screening", _measure)[:, trials.columns(electrodes)]
    size, level, stuck, clipped = np.moveaxis(measured, -1, 0)
    live = np.where(stuck > 0, np.nan, size)[:, (stuck == 0).any(axis=0)]
    usual = np.quantile(np.nanmedian(live, axis=0), 0.5, method="lower") if live.size else 0.0
    railed = (clipped > 0) | ((stuck > 0) & (level > _RAIL_WITHOUT_SCALE * usual) & (usual > 0))
    flat = ~railed & ((stuck > 0) | (size * _FLAT_RATIO < usual))
    kinds = {"railed": railed, "flat": flat, "noisy": size > NOISY_RATIO * usual}
    shares = np.array([found.mean(axis=0) for found in kinds.values()])
    bad = (railed | flat).mean(axis=0) > BAD_SHARE
    bad |= shares[-1] > BAD_SHARE
    faults = {electrodes[i]: list(kinds)[shares[:, i].argmax()] for i in np.flatnonzero(bad).tolist()}
    if bad.all():
        raise InputError(
            f"No electrode has a usable signal ({describe_faults(faults)}). "
            "Check the contacts with 'muswitch check' and record again."
        )
    disturbed = (railed | flat | (size > ARTIFACT_RATIO * np.median(size, axis=0)))[:, ~bad].any(axis=1)
    kept = tuple(name for name in electrodes if name not in faults)
    amplitudes = dict(zip(electrodes, np.median(size, axis=0).tolist(), strict=True))
    return Screening(kept, faults, disturbed & _can_spare(trials, disturbed), amplitudes)


def describe_faults(faults: dict[str, str]) -> str:
    return ", ".join(f"{name} is {fault}" for name, fault in faults.items())


def band_amplitude(
    trials: Trials, band_hz: tuple[float, float], electrodes: Sequence[str] | None = None
) -> Floats:
    """The root mean square ``(n_trials, n_electrodes)`` in a band."""
    epochs = trials.epochs(band_sos(band_hz, trials.rate_hz), electrodes)
    return np.sqrt(np.einsum("tes,tes->te", epochs, epochs) / epochs.shape[-1])


def _can_spare(trials: Trials, disturbed: Flags) -> Flags:
    """False for a class that would lose most of its trials: then it is the class, and no accident."""
    left = trials.subset(~disturbed).counts()
    return ((left >= MIN_TRAINING_TRIALS) & (2 * left >= trials.counts()))[trials.labels]


def _measure(run: Trials) -> Floats:
    """``(n_trials, n_electrodes, 4)``: size in the band, peak raw level, whether stuck, whether clipped."""
    raw = run.epochs(None)
    level = np.maximum(raw.max(axis=-1), -raw.min(axis=-1))
    n = max(2, round(STUCK_S * run.rate_hz))
    pieces = raw[..., : raw.shape[-1] // n * n].reshape(*raw.shape[:2], -1, n)
    # Resampling leaves rounding noise on a constant.
    stuck = (np.ptp(pieces, axis=-1) <= 1e-12 * level[..., None]).any(axis=-1)
    clipped = level >= RAILED_SHARE * (run.recordings[run.runs[0]].full_scale or np.inf)
    return np.stack([band_amplitude(run, BAND_HZ), level, stuck, clipped], axis=-1)
