"""The quality check that goes with a model and an engine."""

from collections.abc import Sequence

from edge.classifiers.hold import Hold
from edge.model import Model
from edge.quality.watch import Allowance, Watch
from firmware_bridge.sources.source import StreamInfo

_FADE_S = 0.5  # in which the check's measure of power forgets a movement


def open_watch(model: Model, info: StreamInfo, columns: Sequence[int], engine: str | None = None) -> Watch:
    """A watch on the model's electrodes, which are ``columns`` of the stream."""
    expected = model.amplitudes if info.unit == model.unit else ()
    if engine != "integer":
        return Watch(info, columns, expected, allowance_for(model))
    from edge.integer.formats import choose_input_format  # the usual start does without the integer path
    from edge.integer.watch import IntegerWatch

    return IntegerWatch(info, columns, expected, allowance_for(model), choose_input_format(model, None))


def allowance_for(model: Model) -> Allowance | None:
    """What the model's movement may do to the signal without counting as noise. None for imagery."""
    hold = model.classifier
    return (
        Allowance(hold.noise_ratio, hold.longest_s + _FADE_S, hold.clipped_s)
        if isinstance(hold, Hold)
        else None
    )
