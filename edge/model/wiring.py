"""Wiring is told once: from the recordings into the model, and from the model to each live source."""

import dataclasses
from collections.abc import Sequence

from msgspec.structs import replace

from edge.model.schema import Model
from edge.model.validation import Caution
from firmware_bridge.electrodes import UNUSED, describe_wiring, find_electrodes, match_key
from firmware_bridge.recordings.recording import Recording
from firmware_bridge.sources.source import StreamInfo


def with_wiring(model: Model, recordings: Sequence[Recording]) -> Model:
    """``model`` with its electrodes' inputs in the last of ``recordings`` that states them."""
    stated = [inputs for recording in recordings if (inputs := recording.inputs_of(model.electrodes))]
    if not stated:
        return model
    model = replace(model, inputs=stated[-1])
    if len(set(stated)) == 1:
        return model
    message = (
        "The recordings were not all wired alike. The model takes the wiring of the last: "
        f"{describe_wiring(model.wiring)}."
    )
    return replace(model, warnings=(*model.warnings, Caution("wiring", message)))


def named_as_wired(model: Model, recording: Recording) -> Recording:
    """A recording made without ``--channels`` only numbers its inputs. This names them by the model's wiring."""
    if recording.channels != tuple(f"ch{number}" for number in recording.inputs):
        return recording
    if set(model.electrodes) <= set(recording.channels):
        return recording
    names = dict(zip(model.inputs, model.electrodes, strict=False))
    channels = tuple(map(names.get, recording.inputs, recording.channels))
    return dataclasses.replace(recording, channels=channels)


def wiring_warning(model: Model, channels: Sequence[str]) -> str | None:
    """What to say when ``--channels`` puts an electrode on another input than it had in calibration."""
    if not (moved := moved_wires(model, channels)):
        return None
    return (
        f"--channels differs from the wiring in calibration: it has {moved}. Unless those wires were moved, "
        "decisions will be wrong. Leave --channels out to use the model's wiring, or keep the new one with "
        "'muswitch recentre --rewired'."
    )


def moved_wires(model: Model, channels: Sequence[str]) -> str:
    """In words, each of the model's electrodes that ``channels`` has on another input. Empty if there is none."""
    told = {match_key(name): number for number, name in enumerate(channels, 1) if name != UNUSED}
    moved = [
        f"{name} on input {told[match_key(name)]} (it was on {number})"
        for name, number in zip(model.electrodes, model.inputs, strict=False)
        if told.get(match_key(name), number) != number
    ]
    return ", ".join(moved)


def model_columns(model: Model, info: StreamInfo) -> list[int]:
    """Where each of the model's electrodes is in a stream."""
    return find_electrodes(model.electrodes, info.channels, info.name, how_to_wire(model))


def how_to_wire(model: Model) -> str:
    """The fix for a source that lacks one of the model's electrodes. It never makes up a numbering."""
    if model.inputs:
        return f"In calibration the wiring was {describe_wiring(model.wiring)}: --channels={','.join(model.wiring)}"
    return (
        "The model does not know its wiring. With --channels, name the electrode on each input of the board in "
        "order, with - for an unused one. If the wires have not moved, that is the list given to 'record'."
    )
