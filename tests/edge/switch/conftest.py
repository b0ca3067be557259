import dataclasses

import pytest

from edge.monitor import Monitor
from edge.switch.self_paced import Switch
from firmware_bridge.sources.source import Chunk, Source, Status, StreamInfo


class Script(Source):
    """Gives ``items`` in turn, on a clock of its own that stands at the latest arrival."""

    def __init__(self, recording, items, paced=False):
        self.info = StreamInfo(
            "script", recording.rate_hz, recording.channels, recording.unit, None, recording.full_scale, paced
        )
        self.items, self.now_s = iter(items), 0.0

    def read(self, wanted, timeout_s):
        item = next(self.items, Status("ended"))
        self.now_s = max(self.now_s, item.arrived_s) if isinstance(item, Chunk) else self.now_s + timeout_s
        return item

    def close(self):
        pass


def chunks(recording, size=16, start=0, stop=None):
    """Each arrives when its last sample is taken."""
    samples = recording.samples[:stop]
    return [
        Chunk(samples[i : i + size], min(i + size, len(samples)) / recording.rate_hz)
        for i in range(start, len(samples), size)
    ]


def play(model, recording, items=None, paced=False, **options):
    source = Script(recording, chunks(recording, 500) if items is None else items, paced)
    return list(Monitor(model, source, switch=Switch(model), now=lambda: source.now_s, **options))


def of(kind, events):
    return [event for event in events if isinstance(event, kind)]


def with_samples(recording, samples, **changes):
    return dataclasses.replace(recording, samples=samples, **changes)


@pytest.fixture(scope="session")
def run(simulated_model, simulated_runs):
    """Fifty seconds that the model never saw, on its own electrodes."""
    recording = simulated_runs[3].pick(simulated_model.electrodes)
    return with_samples(recording, recording.samples[:12_500], full_scale=187_500.0)
