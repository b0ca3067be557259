"""Moving a model to today's signal levels with a short rest, live or recorded."""

import dataclasses
import tempfile
import threading
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from edge.calibration import FreeRest, Recorded, Schedule, calibrate
from edge.calibration.schedule import REST_ALONE_S
from edge.drift import Drift
from edge.events import Event
from edge.model import Caution, Model
from edge.model.wiring import model_columns, named_as_wired
from edge.pipeline import open_decoder
from edge.quality.advice import UNUSABLE, advise
from edge.quality.signature import LEAST_S, SWAPPED, UNLIKE, busy_samples, rest_doubts
from edge.quality.watch import BAD, Watch
from edge.speech import Prompts, Voice
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Recording, read_recording
from firmware_bridge.sources.replay import ReplaySource
from firmware_bridge.sources.source import Source, StreamInfo

LEAST_REST_S = 10.0


class Recentred(NamedTuple):
    """``rest_s`` is how much clean rest was used, and ``moved`` how far each feature's centre went."""

    model: Model
    rest_s: float
    moved: tuple[float, ...]

    @property
    def doubts(self) -> tuple[Caution, ...]:
        """Why this may not be the model's person or wiring. It carries them until a later rest clears them."""
        return tuple(caution for caution in self.model.warnings if caution.code in (SWAPPED, UNLIKE))


def recentre(model: Model, rest: Recording) -> Recentred:
    """``model``, changed so that ``rest`` looks to it as rest did in training.

    Bad signal is left out, and so is any trial of the model's other classes that the recording marks.
    A model that does not know its wiring takes the recording's, and the other way round.
    """
    drift = resting_levels(model)
    rest = named_as_wired(model, rest).pick(model.electrodes).resampled(model.rate_hz)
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
        inputs=model.inputs or rest.inputs,
        unit=rest.unit,
        warnings=_warnings(model, rest, rest_s),
        amplitudes=tuple(np.nanmedian(amplitudes, axis=0).tolist()),
    )
    return Recentred(changed, rest_s, tuple((shift - drift.shift).tolist()))


def recentre_live(
    model: Model,
    source: Source,
    voice: Voice | None = None,
    *,
    seconds: float = REST_ALONE_S,
    prompts: Prompts | None = None,
    stop: threading.Event | None = None,
    pause: threading.Event | None = None,
    note: Callable[[str], None] = lambda text: None,
) -> Generator[Event | Recentred, None, None]:
    """Ask the person to rest, and re-centre on that. It takes the arguments of ``calibrate`` and yields its events.

    The last item is the ``Recentred``, unless ``stop`` was set. Too little clean rest raises ``InputError``.
    """
    resting_levels(model)
    model_columns(model, source.info)
    schedule = Schedule.rest_alone(seconds)
    with tempfile.TemporaryDirectory(prefix="muswitch-") as folder:
        path = Path(folder, "rest.bdf")
        start_s = None
        events = calibrate(source, path, schedule, voice, prompts=prompts, stop=stop, pause=pause, note=note)
        with closing(events):
            for event in events:
                if isinstance(event, FreeRest):
                    start_s = event.t
                if not isinstance(event, Recorded):
                    yield event
        if stop and stop.is_set():
            return
        if start_s is None:
            raise InputError(f"{source.info.name} ended before the rest began. Use a longer recording.")
        rest = dataclasses.replace(read_recording(path), name=source.info.name, markers=())
    if isinstance(
        source, ReplaySource
    ):  # its trials are no rest, and it shows nothing of how a board is wired
        rest = dataclasses.replace(rest, markers=source.recording.markers, inputs=())
    yield recentre(model, _from_time(rest, start_s))


def resting_levels(model: Model) -> Drift:
    """What re-centring changes. Raises ``InputError`` for a model that has none."""
    if model.drift:
        return model.drift
    if model.method == "movement":
        raise InputError(
            "A movement model does not drift, so it needs no re-centring. "
            "If it misses movements, raise --sensitivity or train again."
        )
    raise InputError(
        f"This model (method {model.method}) does not hold its resting levels, so it cannot be re-centred. "
        "Record again and train a new one, or train with --method auto."
    )


def _warnings(model: Model, rest: Recording, rest_s: float) -> tuple[Caution, ...]:
    """Rest that is too short to raise a doubt cannot clear one."""
    doubts = rest_doubts(model, rest)
    if not doubts and rest_s < LEAST_S:
        return model.warnings
    return (*(caution for caution in model.warnings if caution.code not in (SWAPPED, UNLIKE)), *doubts)


def _from_time(recording: Recording, start_s: float) -> Recording:
    """Without the time in which the person listened to the instruction."""
    start = round(start_s * recording.rate_hz)
    breaks = tuple(sample - start for sample in recording.breaks if sample > start)
    markers = tuple(marker._replace(sample=marker.sample - start) for marker in recording.markers)
    return dataclasses.replace(recording, samples=recording.samples[start:], markers=markers, breaks=breaks)


def _clean_rest(model: Model, rest: Recording) -> tuple[Floats, Floats, dict[str, str]]:
    """The features and the electrodes' amplitudes at each clean hop, and the faults that were seen."""
    # The scale may be what has changed, so the signal is judged against itself, as if it had no unit.
    info = StreamInfo(rest.name, rest.rate_hz, rest.channels, unit="counts", full_scale=rest.full_scale)
    watch = Watch(info, range(len(rest.channels)))
    decoder = open_decoder(model)
    busy = busy_samples(model, rest)
    picked = np.empty((model.hop, len(rest.channels)))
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
