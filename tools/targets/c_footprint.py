"""The flash and RAM that an exported switch takes on a Cortex-M, after checking its output on an emulated one.

    python -m tools.targets.c_footprint [MODEL ...]

Without a model it measures the sample models. Flash holds the routines that come from libgcc and libc. RAM holds
the state, one sample and the deepest stack seen in the emulator.
"""

import sys

import numpy as np

from edge.integer import IntegerPipeline
from edge.model import load_model
from tools.sample_models import SAMPLE_MODELS
from tools.targets.c_harness import expected_switch_rows, run_on_cortex
from trainer.export.c import to_c


def main() -> None:
    models = {path: load_model(path) for path in sys.argv[1:]} or {
        n: make() for n, make in SAMPLE_MODELS.items()
    }
    for name, model in models.items():
        pipeline, shape = IntegerPipeline(model), (model.warm_up + 50 * model.hop, len(model.electrodes))
        noise = np.random.default_rng(0).normal(scale=2 * max(model.amplitudes, default=10.0), size=shape)
        stretches = [(0, pipeline.to_counts(noise))]
        expected = expected_switch_rows(model, stretches, 0).ravel()
        for cpu in "cortex-m0plus", "cortex-m4":
            rows, size = run_on_cortex(to_c(model), stretches, cpu, full_scale=0)
            np.testing.assert_array_equal(rows, expected)
            print(
                f"{name:14} {cpu:14} flash {size.flash:6} B   RAM {size.ram:6} B, of which stack {size.stack}"
            )


if __name__ == "__main__":
    main()
