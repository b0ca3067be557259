"""What the parts of a model cost on one device, and from that the latency of any model there."""

import math
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from edge.classifiers import Classifier
from edge.classifiers.neighbours import Neighbours
from edge.features import find_family
from edge.features.family import Request
from edge.features.lanes import WIDTH
from edge.model import Model
from edge.pipeline.layout import group_features, used_signals
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError
from firmware_bridge.files import StrPath, check_writable, write_atomically

FORMAT = "muswitch-costs"
_MAX_BYTES = 1 << 20
_WEIGHT_IN_SECTIONS = 0.25  # mixing an electrode into a signal, against one filter section
_Time = Annotated[float, Meta(ge=0, le=1e12)]


class Costs(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """``loop_ms`` is the latency around the model. The rest are times in a hot loop, which ``slowdown`` multiplies.

    ``electrode_us`` and ``section_us`` (of a signal's filter) are for 1,000 samples, ``features_us`` for each
    family's ``reference``, and ``classifiers_us`` for 1,000 stored numbers.
    """

    format: Literal["muswitch-costs"]
    version: Literal[1]
    device: str
    loop_ms: _Time
    slowdown: _Time
    electrode_us: _Time
    section_us: _Time
    features_us: dict[str, _Time]
    classifiers_us: dict[str, _Time]

    def hop_ms(self, model: Model) -> float:
        """An estimate of the p99 that ``muswitch profile`` would give for the float engine."""
        return self.loop_ms + self.slowdown * self.compute_us(model) / 1000

    def compute_us(self, model: Model) -> float:
        """One hop in a hot loop."""
        n_electrodes = len(model.electrodes)
        per_1000 = n_electrodes * self.electrode_us + count_sections(model) * self.section_us
        total_us = per_1000 * model.hop / 1000
        for group in group_features(model):
            share = _work(group.kind, group.request) / _work(group.kind, reference(group.kind))
            total_us += share * self._cost(self.features_us, group.kind)
        n_numbers = count_numbers(model.classifier, len(model.features))
        return (
            total_us + self._cost(self.classifiers_us, classifier_name(model.classifier)) * n_numbers / 1000
        )

    def _cost(self, table: dict[str, float], name: str) -> float:
        if name not in table:
            raise InputError(
                f"The costs of {self.device} do not cover {name}. Leave out --budget-ms, and measure the "
                "finished model there with 'muswitch profile'."
            )
        return table[name]


@cache
def reference(kind: str) -> Request:
    """Every output of a family, with its default settings, over 2 s at 250 Hz."""
    family = find_family(kind)
    return Request(family.defaults, 250.0, 500, tuple(range(len(family.outputs(family.defaults)))))


def count_sections(model: Model) -> float:
    signals = [model.signals[index] for index in used_signals(model)]
    return sum(len(signal.sos) + _WEIGHT_IN_SECTIONS * len(signal.weights) for signal in signals)


def classifier_name(classifier: Classifier) -> str:
    kind = str(classifier.__struct_config__.tag)
    return f"{kind}, {classifier.metric}" if isinstance(classifier, Neighbours) else kind


def count_numbers(classifier: Classifier, n_features: int) -> int:
    """The stored numbers that a hop goes through. Neighbours that vote by channel do so once for each."""
    passes = n_features // len(classifier.weights) if isinstance(classifier, Neighbours) else 1
    return passes * classifier.pack(1.0).parameters.size if classifier.engine == "float" else 0


def _spectrum_work(n: int, arguments: Floats) -> float:
    length = max(arguments[0], 2)
    return (1 + (n - length) // (length // 2)) * arguments.size


def _wavelet_work(n: int, arguments: Floats) -> float:
    """The needed nodes of the tree, each half as long as its parent and with an overhead of its own."""
    return sum(n / (1 << node.bit_length()) + 16 for node in range(1, arguments.size) if arguments[node])


def _higuchi_work(n: int, arguments: Floats) -> float:
    return n + sum(math.ceil(k / WIDTH) * (n / k + 8) for k in range(1, arguments.size // 4 + 1))


def _correlation_work(n: int, arguments: Floats) -> float:
    delay, n_embeddings = int(arguments[0]), int(arguments[1])
    return sum((n - e * delay) * (n - e * delay + 100) for e in range(n_embeddings + 1))


# How a family's time grows with its window and its prepared arguments. For the others it is the window's length.
_WORK: dict[str, Callable[[int, Floats], float]] = {
    "spectrum": _spectrum_work,
    "autoregressive": lambda n, arguments: (n + arguments[0] ** 2) * (arguments[0] + 1),
    "wavelet_packet": _wavelet_work,
    "higuchi": _higuchi_work,
    "correlation_dimension": _correlation_work,
}


def _work(kind: str, request: Request) -> float:
    if kind not in _WORK:
        return request.n_samples
    return float(_WORK[kind](request.n_samples, find_family(kind).prepare(request)[0]))


def load_costs(path: StrPath) -> Costs:
    fix = "Make one on the device with: muswitch profile --save-costs FILE"
    try:
        with Path(path).open("rb") as file:
            content = file.read(_MAX_BYTES)
        return msgspec.json.decode(content.decode("utf-8-sig"), type=Costs)
    except OSError as error:
        raise InputError(f"Cannot read the costs {path}: {error.strerror}. {fix}") from error
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not a file of costs that this muswitch reads ({error}). {fix}"
        ) from error


def check_costs_target(path: StrPath) -> None:
    """Fail before measuring if ``path`` cannot be written, or holds something else, such as the model."""
    check_writable(path)
    if Path(path).is_file() and Path(path).stat().st_size:
        with Path(path).open("rb") as file:
            if FORMAT.encode() not in file.read(256):
                raise InputError(
                    f"{path} exists and holds no costs, so it is left alone. Choose another name."
                )


def save_costs(costs: Costs, path: StrPath) -> None:
    check_costs_target(path)
    write_atomically(path, msgspec.json.format(msgspec.json.encode(costs), indent=2) + b"\n")
