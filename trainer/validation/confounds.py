"""Signs that a score may come from something other than imagery."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.stats import kruskal

from edge.model import Caution, Model, Signal
from firmware_bridge.electrodes import is_central
from trainer.data.screening import BAND_HZ, Screening, band_amplitude, describe_faults
from trainer.data.trials import Trials
from trainer.validation.significance import in_blocks
from trainer.validation.verdict import DOUBTFUL_SOURCE as DOUBTFUL_SOURCE
from trainer.validation.verdict import auc

_EYES = re.compile(r"(Fp|AF|N)\w+|F(7|8|9|10)")
_MUSCLE = re.compile(r"(T|FT|TP)(7|8|9|10)")
_VISUAL = re.compile(r"(O|PO|I)(z|\d+)|P(7|8|9|10)")
_EYE_BAND_HZ, _MUSCLE_BAND_HZ = (1.0, 4.0), (35.0, 45.0)
_BETA_TOP_HZ = 30
_LEANS_ON = 0.3  # of a spatial filter's largest weight
_SEPARATES_AUC, _SEPARATES_P = 0.8, 0.001
_BAND_IS_PRESENT = 0.1  # of the amplitude in 8-30 Hz; below that, it was filtered out of the file


def order_cautions(trials: Trials) -> Iterator[Caution]:
    if not in_blocks(trials):
        return
    if not trials.order_known:
        yield Caution(
            "blocks",
            "Each file holds one class, and the names do not say in what order they were recorded. If that was in "
            "blocks of one class, slow drift can pass for control and the score may be false. If the classes were "
            "interleaved, number all the files in one series, like 01_left, 02_right.",
        )
    else:
        yield Caution(
            "blocks",
            "The classes were recorded in separate blocks, so slow drift can pass for control and the score may "
            "be false. Record them interleaved at random, as 'muswitch record' does.",
        )


def screening_cautions(screening: Screening) -> Iterator[Caution]:
    if screening.faults:
        yield Caution("bad_channels", f"Channels left out: {describe_faults(screening.faults)}.")
    if n_artifacts := int(screening.artifacts.sum()):
        yield Caution(
            "artifacts",
            f"{n_artifacts} of {len(screening.artifacts)} trials had artifacts. They were left out of fitting, "
            "but still count in the score.",
        )


def source_cautions(model: Model, trials: Trials) -> Iterator[Caution]:
    """Whether the chosen electrodes and bands point to the eyes, to muscle or to a visual cue."""
    can_move = any(map(is_central, trials.electrodes)) and not all(map(is_central, model.electrodes))
    compare = " Compare with central electrodes only: --electrodes central" if can_move else ""
    eyes = (
        _leaned_on(model, _EYES)
        + _bands(model.signals, 0, 4)
        + _separating(model, trials, _EYE_BAND_HZ, None)
    )
    if eyes:
        yield Caution(
            "eyes",
            f"The model may be reading blinks or eye movements ({'; '.join(eyes)}). It would then fail for a "
            f"person who cannot move their eyes.{compare}",
        )
    high = _high_bands(model, trials)
    if muscle := _leaned_on(model, _MUSCLE) + high + _separating(model, trials, _MUSCLE_BAND_HZ, model.idle):
        lower = (
            f" To do without such bands: --set max_hz={_BETA_TOP_HZ}."
            if high and model.method == "auto"
            else ""
        )
        yield Caution(
            "muscle",
            f"The model may be reading muscle ({'; '.join(muscle)}). Ask the person to keep the jaw, face and "
            f"neck relaxed.{lower}{compare}",
        )
    if visual := _leaned_on(model, _VISUAL):
        yield Caution(
            "visual",
            f"The model may be reading the response to a visual cue ({visual[0]}). A person cued by voice will "
            f"not have that signal.{compare}",
        )


def other_sources(model: Model, trials: Trials) -> list[str]:
    """The direct signs of eyes or muscle on the model's electrodes: their own bands tell the classes apart."""
    if trials.moving:
        return []
    eyes = _separating(model, trials, _EYE_BAND_HZ, None)
    return eyes + _separating(model, trials, _MUSCLE_BAND_HZ, model.idle)


def _leaned_on(model: Model, region: re.Pattern[str]) -> list[str]:
    weights = np.abs([signal.weights for signal in model.signals])
    leaned = (weights >= _LEANS_ON * weights.max(axis=1, keepdims=True)).any(axis=0)
    names = [
        name for name, used in zip(model.electrodes, leaned, strict=True) if used and region.fullmatch(name)
    ]
    return [f"it uses {', '.join(names)}"] if names else []


def _high_bands(model: Model, trials: Trials) -> list[str]:
    """The bands above beta, unless they are strongest at rest: that is ERD, for muscle rises with effort."""

    def is_erd(signal: Signal) -> bool:
        power = np.var(np.array(signal.weights) @ trials.epochs(signal.sos, model.electrodes), axis=-1)
        usual = [np.median(power[trials.labels == k]) for k in range(len(trials.classes))]
        return np.argmax(usual) == model.idle

    high = (signal for signal in model.signals if _bands([signal], _BETA_TOP_HZ, np.inf))
    return _bands((signal for signal in high if not is_erd(signal)), _BETA_TOP_HZ, np.inf)


def _bands(signals: Iterable[Signal], low_hz: float, high_hz: float) -> list[str]:
    """The bands that lie mostly in this range."""
    bands = sorted({signal.band_hz for signal in signals if signal.band_hz})
    return [f"it uses {low:g}-{high:g} Hz" for low, high in bands if low_hz < (low + high) / 2 <= high_hz]


def _separating(model: Model, trials: Trials, band_hz: tuple[float, float], spared: int | None) -> list[str]:
    """The model's electrodes on which a band without motor rhythms rises so much as to tell a class apart.

    A rise in the class ``spared`` does not count: the upper edge of beta is higher at rest, which is no muscle.
    """
    if band_hz[1] >= trials.rate_hz / 2:
        return []
    sizes, usual = (band_amplitude(trials, band, model.electrodes).T for band in (band_hz, BAND_HZ))
    members = [trials.labels == k for k in range(len(trials.classes))]
    names = [
        name
        for name, size, reference in zip(model.electrodes, sizes, usual, strict=True)
        if np.median(size) > _BAND_IS_PRESENT * np.median(reference)
        and max(auc(member, size) for k, member in enumerate(members) if k != spared) >= _SEPARATES_AUC
        and kruskal(*(size[member] for member in members)).pvalue < _SEPARATES_P
    ]
    return (
        [f"{band_hz[0]:g}-{band_hz[1]:g} Hz on {', '.join(names)} tells the classes apart"] if names else []
    )
