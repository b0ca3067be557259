import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Marker, ReadOptions, Recording, read_recording
from firmware_bridge.sources import open_source, replay
from firmware_bridge.sources.replay import ReplaySource
from tests.firmware_bridge.streams import eeg, joined, read_to_state

MARKERS = (Marker(0, 0, "a"), Marker(40, 5, "b"), Marker(40, 0, "c"), Marker(100, 0, "at the end"))
RECORDING = Recording(eeg(100, 3), 100.0, ("C3", "Cz", "C4"), MARKERS, breaks=(33, 70), full_scale=500.0)


@given(wanted=st.integers(0, 120))
def test_samples_markers_and_breaks_come_through_in_any_chunks(wanted):
    source = ReplaySource(RECORDING, fast=True)
    assert source.read(wanted, 0).state == "streaming"
    chunks, starts = [], [0]
    while starts[-1] < 100:
        chunks.append(source.read(wanted, 0))
        starts.append(starts[-1] + len(chunks[-1].samples))
        assert all(starts[-2] <= min(marker.sample, 99) < starts[-1] for marker in chunks[-1].markers)
    assert source.read(wanted, 0).state == "ended"
    np.testing.assert_array_equal(joined(chunks), RECORDING.samples)
    assert sum((chunk.markers for chunk in chunks), ()) == MARKERS
    assert [start for start, chunk in zip(starts, chunks, strict=False) if chunk.broken] == [33, 70]
    assert (source.info.full_scale, source.info.paced) == (500.0, False)


def test_a_paced_replay_waits_for_each_sample_but_not_past_the_timeout(monkeypatch):
    class Time:
        now_s = 0.0

        def perf_counter(self):
            return self.now_s

        def sleep(self, seconds):
            self.now_s += seconds

    monkeypatch.setattr(replay, "time", clock := Time())
    source = ReplaySource(RECORDING)
    source.read(10, 1)
    assert source.read(10, 0.005) is None
    assert len(source.read(10, 0.05).samples) == 5
    assert source.read(10, 1).arrived_s == pytest.approx(0.15) == clock.now_s


def test_channels_pick_by_name_or_else_name_the_columns():
    picked = ReplaySource(RECORDING, ("C4", "-", "C3"), fast=True)
    np.testing.assert_array_equal(
        joined(read_to_state(picked, "ended")), RECORDING.samples[:, ::-1] * [1, 0, 1]
    )
    unnamed = Recording(RECORDING.samples, 100.0, ("EXG 0", "EXG 1", "EXG 2"))
    assert ReplaySource(unnamed, ("-", "C3")).info.channels == ("-", "C3", "-")
    with pytest.raises(InputError, match="only 3"):
        ReplaySource(unnamed, ("C3", "C4", "Cz", "Pz"))


def test_one_known_electrode_never_passes_as_another():
    with pytest.raises(InputError, match="no electrode Pz"):
        ReplaySource(RECORDING, ("C3", "Pz"))


def test_a_file_is_resampled_to_the_models_rate_with_a_note(shared_data):
    notes = []
    path = shared_data / "formats" / "status_channel.bdf"
    with open_source(f"replay:{path}", "Cz", rate_hz=250.0, fast=True, note=notes.append) as source:
        assert joined(read_to_state(source, "ended")).shape == (2500, 1)
    assert "Resampled from 500 to 250" in notes[-1]


def test_fewer_names_go_to_the_live_columns_as_in_training(shared_data):
    path, names = shared_data / "cyton" / "run1.csv", ("C3", "C1", "C2", "C4")
    with open_source(f"replay:{path}", names, fast=True) as source:
        replayed = joined(read_to_state(source, "ended"))
    np.testing.assert_array_equal(replayed, read_recording(path, ReadOptions(channels=names)).samples)
