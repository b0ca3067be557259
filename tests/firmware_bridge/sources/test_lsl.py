"""LSL finds its streams by multicast, so these tests stand a fake in for pylsl."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

from firmware_bridge.errors import InputError
from firmware_bridge.sources import open_source
from tests.firmware_bridge.streams import joined, read_samples, read_to_state


class Channels:
    def __init__(self, rest):
        self.rest = rest

    def child(self, name):
        return self

    def child_value(self, name):
        return self.rest[0].get(name, "") if self.rest else ""

    def next_sibling(self):
        return Channels(self.rest[1:])


class Stream:
    """Both a stream's description and an inlet on it. ``chunks`` are pulled one by one."""

    def __init__(
        self, name="Muse", kind="EEG", labels=("C3", "C4"), unit="microvolts", rate_hz=100.0, chunks=()
    ):
        self.name, self.type, self.source_id = lambda: name, lambda: kind, lambda: f"id-{name}"
        self.channel_count, self.nominal_srate, self.channel_format = (
            labels.__len__,
            lambda: rate_hz,
            lambda: 1,
        )
        self.desc = lambda: Channels([{"label": label, "unit": unit} for label in labels])
        self.info = self.open_stream = self.close_stream = lambda timeout=0: self
        self.chunks = list(chunks)

    def pull_chunk(self, timeout, max_samples):
        chunk = self.chunks.pop(0) if self.chunks else ([], [])
        if isinstance(chunk, Exception):
            raise chunk
        return chunk


@pytest.fixture
def network(monkeypatch):
    streams = []
    fake = SimpleNamespace(
        resolve_streams=lambda wait_s: list(streams), StreamInlet=lambda stream, **_: stream
    )
    monkeypatch.setitem(sys.modules, "pylsl", fake)
    return streams


def chunk(numbers, stamps_s=None):
    return [[n, -n] for n in numbers], [n / 100 for n in numbers] if stamps_s is None else stamps_s


@pytest.mark.parametrize(("unit", "factor"), [("microvolts", 1), ("volts", 1e6), ("0", 1e6), ("mV", 1e3)])
def test_the_only_eeg_stream_is_taken_in_microvolts(network, unit, factor):
    network += [Stream("Cues", "Markers"), Stream(unit=unit, chunks=[chunk(range(20))])]
    with open_source("lsl:") as source:
        np.testing.assert_allclose(joined(read_samples(source, 20))[:, 1], -factor * np.arange(20))
        assert (source.info.channels, source.info.unit) == (("C3", "C4"), "uV")


def test_a_stream_without_a_unit_is_in_counts_unless_told(network):
    network.append(Stream(unit=""))
    for parameters, unit in ({}, "counts"), ({"unit": "uV"}, "uV"):
        with open_source("lsl:Muse", parameters=parameters) as source:
            assert source.info.unit == unit


@pytest.mark.parametrize(
    ("labels", "channels"),
    [
        (("TP9", "af7", "Right AUX"), ("TP9", "AF7", "-")),
        (("", ""), ("ch1", "ch2")),
        (("EEG", "EEG"), ("ch1", "ch2")),
        (("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"), tuple(f"ch{n}" for n in range(1, 9))),
    ],
)
def test_labels_are_used_unless_they_are_a_boards_defaults(network, labels, channels):
    network.append(Stream(labels=labels))
    with open_source("lsl:id-Muse") as source:
        assert source.info.channels == channels


def test_jumps_in_regular_stamps_and_empty_values_are_losses_but_jitter_is_not(network):
    jittery = chunk(range(20), np.repeat([0.0, 0.1], 10))
    network.append(
        Stream(chunks=[jittery, chunk(range(20, 300)), chunk([312, np.nan, 314], [3.12, 3.13, 3.14])])
    )
    with open_source("lsl:", fast=True) as source:
        items = read_samples(source, 302)
    assert [(item.lost, item.samples[0, 0]) for item in items if getattr(item, "broken", 0)] == [
        (12, 312),
        (1, 314),
    ]


def test_a_lost_stream_is_awaited_and_never_swapped_for_a_neighbours(network):
    network.append(Stream(chunks=[chunk(range(20)), RuntimeError("the stream has been lost.")]))
    with open_source("lsl:") as source:
        read_to_state(source, "disconnected")
        network[:] = [Stream("Neighbour", chunks=[chunk(range(20))])]
        assert "is not there" in read_to_state(source, "disconnected")[-1].message
        network.append(Stream(chunks=[chunk(range(500, 520))]))
        read_to_state(source, "streaming")
        resumed = source.read(16, 1.0)
    assert (resumed.broken, resumed.samples[0, 0]) == (True, 500)


@pytest.mark.parametrize(
    ("streams", "message"),
    [
        ([], "not there"),
        ([Stream("A"), Stream("B")], "Several.*A.*B"),
        ([Stream(rate_hz=0.0)], "no steady rate"),
    ],
)
def test_no_fitting_stream_is_refused(network, streams, message):
    network += streams
    with pytest.raises(InputError, match=message):
        open_source("lsl:")
