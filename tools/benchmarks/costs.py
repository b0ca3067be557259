"""Holds the estimate behind ``train --budget-ms`` against measured hops, for a model of each method.

python -m tools.benchmarks.costs [--seconds 10]
"""

import argparse
from functools import partial

import numpy as np

from edge.deploy.stand_in import noise_for
from edge.pipeline import Pipeline
from edge.profiling.costing import measure_costs, measure_loop_ms
from edge.profiling.trial import run_trial
from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.headsets import HEADSETS
from tools.benchmarks.timing import machine, race
from trainer.methods import METHODS
from trainer.training import train

N_HOPS = 16


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="at the real pace, for each model")
    seconds = parser.parse_args().seconds
    person = SimulatedPerson(seed=1)
    runs = [person.record() for _ in range(2)]
    models = {method: train(runs, method=method, validate=False) for method in METHODS}
    steps = {}
    for method, model in models.items():
        pipeline, noise = Pipeline(model), noise_for(model, HEADSETS["cyton"])
        pipeline.process(noise(model.warm_up))
        steps[method] = partial(pipeline.step, noise(N_HOPS * model.hop))

    costs, hot_s = measure_costs(measure_loop_ms(seconds)), race(steps)
    print(f"{machine()}; loop {costs.loop_ms:.2f} ms, slowdown {costs.slowdown:.2f}")
    print("method          features  hot, us: estimate  measured  real pace, ms: estimate     p50     p99")
    for method, model in models.items():
        p50, p99 = np.percentile(run_trial(model, "float", seconds).latency_ms, [50, 99])
        hot = f"{costs.compute_us(model):19.1f}{1e6 * hot_s[method] / N_HOPS:10.1f}"
        print(f"{method:16}{len(model.features):8}{hot}{costs.hop_ms(model):25.2f}{p50:8.2f}{p99:8.2f}")


if __name__ == "__main__":
    main()
