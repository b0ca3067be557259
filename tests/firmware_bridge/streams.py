"""What the tests of protocols and sources share."""

import time

import numpy as np

from firmware_bridge.protocols import load_protocol
from firmware_bridge.sources import Chunk, Status

PROTOCOLS = ["cyton", "daisy", "thinkgear", "chords", "chords-npg-lite", "chords-giga", "openeeg", "text"]


def eeg(n_samples, n_channels, seed=0):
    """A 10 Hz rhythm in noise, in microvolts."""
    noise = np.random.default_rng(seed).normal(0, 15, (n_samples, n_channels))
    return noise + 30 * np.sin(np.arange(n_samples) / 4)[:, None]


def as_decoded(name, microvolts):
    """What the headset's data sheet says those microvolts come out as."""
    headset = load_protocol(name).headset
    if name == "text":
        return np.round(microvolts, 2)
    if headset.unit == "counts":
        return np.rint(microvolts / 1000 * 2 ** (headset.bits - 1))
    return np.rint(microvolts / headset.resolution) * headset.resolution


def joined(items):
    return np.concatenate([item.samples for item in items if not isinstance(item, Status)])


def states(items):
    return [item.state for item in items if isinstance(item, Status)]


def read_until(source, done, limit_s=60):
    """Everything that ``source`` gives until ``done(items)``."""
    items, end_s = [], time.monotonic() + limit_s
    while not done(items):
        assert time.monotonic() < end_s, f"gave up after {states(items)}"
        if (item := source.read(16, 0.1)) is not None:
            items.append(item)
    return items


def read_samples(source, n_samples):
    return read_until(
        source, lambda items: sum(len(i.samples) for i in items if isinstance(i, Chunk)) >= n_samples
    )


def read_to_state(source, state):
    return read_until(source, lambda items: states(items[-1:]) == [state])
