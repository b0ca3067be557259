"""Prints a hash of the integers for each model in a folder: its converted constants, and its decisions.

    python -m tools.targets.integer_digest FOLDER

Beside each NAME.json lies NAME.npy with its counts. Every machine must print the same.
"""

import hashlib
import sys
from pathlib import Path

import numpy as np

from edge.integer import IntegerPipeline
from edge.integer.conversion import convert
from edge.model import load_model


def digests(folder: Path) -> list[str]:
    lines = []
    for path in sorted(folder.glob("*.json")):
        model, counts = load_model(path), np.load(path.with_suffix(".npy"))
        form, hops = convert(model), IntegerPipeline(model).process_counts(counts)
        stages = [stage[1:] for stage in (*form.measures, form.drift, form.classifier)]  # all but the kernels
        constants = _hash(repr([form.input, form.offset_gain, form.signals, stages]).encode())
        decisions = _hash(np.column_stack(hops).astype("<i8").tobytes())
        lines.append(f"{path.stem:14} {len(hops.clock):5} hops  constants {constants}  decisions {decisions}")
    return lines


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


if __name__ == "__main__":
    print("\n".join(digests(Path(sys.argv[1]))))
