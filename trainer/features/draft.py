"""The start of every model: signals and features, before a classifier is fitted to them."""

from collections.abc import Sequence

from msgspec.structs import replace

from edge.classifiers.linear import Linear
from edge.model import Feature, Model, Signal
from trainer.data.filters import HIGHPASS_HZ
from trainer.data.trials import Trials

DECISIONS_PER_S = 16
SETTLE_S = 1.0


def hop_for(rate_hz: float) -> int:
    return max(1, round(rate_hz / DECISIONS_PER_S))


def window_for(trials: Trials, wanted_s: float) -> float:
    """The whole number of hops nearest to ``wanted_s`` that fits in a trial, in seconds."""
    hop = hop_for(trials.rate_hz)
    start, stop = trials.span
    return (
        max(1, min(round(wanted_s * trials.rate_hz / hop), (stop - start) // hop - 1)) * hop / trials.rate_hz
    )


def draft_model(
    trials: Trials, electrodes: Sequence[str], signals: Sequence[Signal], features: Sequence[Feature]
) -> Model:
    """A model that computes ``features`` but decides nothing: replace its ``classifier`` once that is fitted."""
    n_classes = len(trials.classes)
    model = Model(
        electrodes=tuple(electrodes),
        rate_hz=trials.rate_hz,
        unit=trials.recordings[0].unit,
        classes=trials.classes,
        markers=trials.class_map,
        trial_s=trials.span_s,
        hop=hop_for(trials.rate_hz),
        highpass_hz=HIGHPASS_HZ,
        signals=tuple(signals),
        features=tuple(features),
        classifier=Linear(((0.0,) * len(features),) * n_classes, (0.0,) * n_classes),
    )
    return replace(model, settle_s=_settle_s(model, trials))


def _settle_s(model: Model, trials: Trials) -> float:
    """Long enough for the onset of strong hum to die away in a narrow band, if the trials leave room for it."""
    in_epochs = all(len(recording.breaks) + 1 >= len(run) for recording, run in trials.by_run())
    room_s = (trials.span[1] - model.reach - model.hop) / model.rate_hz
    return model.settle_s if in_epochs else max(model.settle_s, min(SETTLE_S, room_s))
