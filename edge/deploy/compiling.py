"""Compiling ahead of time, so that the first start at the bedside is a warm one."""

from contextlib import suppress

import numpy as np

from edge.deploy.stand_in import stand_in_model
from edge.model import Model
from edge.pipeline import open_decoder
from edge.quality.watch import Watch
from firmware_bridge.errors import InputError
from firmware_bridge.protocols import PROTOCOLS, load_protocol
from firmware_bridge.sources import StreamInfo


def compile_kernels(model: Model | None = None) -> list[str]:
    """Cache what any serial headset and ``model`` need, or any default model. Returns the engines compiled."""
    model = model or stand_in_model()
    compile_serial(model)
    compile_engine(model, model.classifier.engine)
    with suppress(InputError):  # it has no integer form
        compile_engine(model, "integer")
        return [model.classifier.engine, "integer"]
    return [model.classifier.engine]


def compile_serial(model: Model) -> None:
    """What comes before the model: the decoding of packets and the judging of the signal."""
    for name in PROTOCOLS:
        load_protocol(name).decoder()
    Watch(StreamInfo("", model.rate_hz, model.electrodes), range(len(model.electrodes)))


def compile_engine(model: Model, engine: str) -> None:
    open_decoder(model, engine).step(np.empty((0, len(model.electrodes))))
