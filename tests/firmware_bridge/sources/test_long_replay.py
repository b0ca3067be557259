import tracemalloc
from dataclasses import replace

import edfio
import numpy as np
import pytest

from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Marker, ReadOptions, Recording, read_recording
from firmware_bridge.recordings.writer import write_recording
from firmware_bridge.sources import Chunk, open_source
from firmware_bridge.sources.replay import ReplaySource

NAMES = "C3", "Cz", "C4", "Pz", "F3", "F4", "O1", "O2"
SAMPLES = np.random.default_rng(0).normal(scale=20, size=(140_123, 8))


def chunks(source):
    source.read(1, 0)
    while isinstance(item := source.read(4999, 0), Chunk):
        yield item


@pytest.fixture(scope="module")
def long_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("long") / "long.bdf"
    write_recording(path, Recording(SAMPLES, 250.0, NAMES, (Marker(99_000, 50, "rest"),), breaks=(70_000,)))
    return path


@pytest.mark.parametrize(
    ("channels", "rate_hz", "options"),
    [
        (None, None, ReadOptions()),
        (("C4", "C3"), None, ReadOptions(unit="mV")),
        (("C4", "-", "C3"), None, ReadOptions(channels=("C3", "C4"))),
        (("Cz",), 125.0, ReadOptions()),
        (None, 125.0, ReadOptions(channels=("-",) * 7 + ("C3",))),
    ],
)
def test_a_replay_from_disk_equals_one_from_memory(long_file, channels, rate_hz, options):
    streamed = open_source(f"replay:{long_file}", channels, rate_hz=rate_hz, fast=True, read_options=options)
    whole = ReplaySource(read_recording(long_file, options), channels, rate_hz=rate_hz, fast=True)
    assert replace(streamed.info, name="") == replace(whole.info, name="")
    for ours, theirs in zip(chunks(streamed), chunks(whole), strict=True):
        assert np.array_equal(ours.samples, theirs.samples) and ours.samples.flags.c_contiguous
        assert ours[2:] == theirs[2:]


def test_memory_does_not_hold_the_file_and_a_wrong_unit_is_still_found(tmp_path):
    volts = np.tile(SAMPLES[:140_000], (3, 1)).T / 1e6
    signals = [
        edfio.EdfSignal(row, 250, label=name, physical_dimension="uV", physical_range=(-2e-4, 2e-4))
        for row, name in zip(volts, NAMES, strict=True)
    ]
    edfio.Edf(signals).write(path := tmp_path / "volts.edf")
    tracemalloc.start()
    spreads = [chunk.samples.std() for chunk in chunks(open_source(f"replay:{path}", "C4,C3", fast=True))]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.median(spreads) == pytest.approx(20, rel=0.05)
    assert peak < volts.nbytes / 3


def test_a_file_that_is_cut_short_during_the_replay_is_named(long_file, tmp_path):
    (copy := tmp_path / "copy.bdf").write_bytes(long_file.read_bytes())
    source = open_source(f"replay:{copy}", fast=True)
    copy.write_bytes(long_file.read_bytes()[:500_000])
    with pytest.raises(InputError, match="cut short"):
        list(chunks(source))
