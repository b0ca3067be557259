"""Moving a model to today's signal levels with a short recording of rest."""

from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from edge.model import Model
from edge.pipeline import open_decoder
from edge.quality.advice import UNUSABLE, advise
from edge.quality.watch import BAD, Watch
from firmware_bridge.arrays import Flags, Floats
from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Recording
from firmware_bridge.recordings.recording import marker_key
from firmware_bridge.sources.source import StreamInfo

LEAST_REST_S = 10.0


class Recentred(NamedTuple):
    """``rest_s`` is how much clean rest was used, and ``moved`` how far each feature's centre went."""

    model: Model
    rest_s: float
    moved: tuple[float, ...]


def recentre(model: Model, rest: Recording) -> Recentred:
    """``model``, changed so that ``rest`` looks to it as rest did in training.

    Bad signal is left out, and so is any trial of the model's other classes that the recording marks.
    """
    if (drift := model.drift) is None:
        raise InputError(
            f"This model (method {model.method}) does not hold its resting levels, so it cannot be re-centred. "
            "Record again and train a new one, or train with --method auto."
        )
    rest = rest.pick(model.electrodes).resampled(model.rate_hz)
    features, amplitudes, faults = _clean_rest(model, rest)
    if (rest_s := len(features) * model.hop_s) < LEAST_REST_S:
        raise InputError(
            f"{rest.name} has only {rest_s:.0f} s of clean rest, and re-centring needs {LEAST_REST_S:g} s. "
            f"{advise(faults)} Record a minute of quiet rest.".replace("  ", " ")
        )
    middle = np.median(features, axis=0)
    shift = (
        middle + np.clip(features - middle, np.negative(drift.limit), drift.limit).mean(axis=0) - drift.idle
    )
    changed = replace(
        model,
        drift=replace(drift, shift=tuple(shift.tolist())),
        unit=rest.unit,
        amplitudes=tuple(np.nanmedian(amplitudes, axis=0).tolist()),
    )
    return Recentred(changed, rest_s, tuple((shift - drift.shift).tolist()))


def _clean_rest(model: Model, rest: Recording) -> tuple[Floats, Floats, dict[str, str]]:
    """The features and the electrodes' amplitudes at each clean hop, and the faults that were seen."""
    # The scale may be what has changed, so the signal is judged against itself, as if it had no unit.
    info = StreamInfo(rest.name, rest.rate_hz, rest.channels, unit="counts", full_scale=rest.full_scale)
    watch, decoder = Watch(info, range(len(rest.channels))), open_decoder(model)
    busy, picked = _busy(model, rest), np.empty((model.hop, len(rest.channels)))
    features = list[Floats]()
    amplitudes = []
    faults = dict[str, str]()
    for start, stop in rest.segments():
        watch.restart()
        decoder.restart()
        for first in range(start, stop - model.hop + 1, model.hop):
            samples = np.ascontiguousarray(rest.samples[first : first + model.hop])
            if watch.look(samples, picked) & BAD or busy[first : first + model.hop].any():
                decoder.restart()
                faults |= {n: s for n, s in zip(rest.channels, watch.states(), strict=True) if s in UNUSABLE}
            elif len(found := decoder.process(samples).features):
                features.append(found[0])
                amplitudes.append(watch.amplitudes())
    return np.array(features), np.array(amplitudes), faults


def _busy(model: Model, recording: Recording) -> Flags:
    """The samples within a trial of a class other than rest."""
    tasks = [name for k, name in enumerate(model.classes) if k != model.idle]
    keys = {marker_key(marker) for name in tasks for marker in model.markers.get(name, (name,))}
    busy = np.zeros(len(recording.samples), dtype=bool)
    for sample, length, name in recording.markers:
        if marker_key(name) in keys:
            busy[max(sample, 0) : max(sample + max(length, model.samples(model.trial_s[1])), 0)] = True
    return busy
