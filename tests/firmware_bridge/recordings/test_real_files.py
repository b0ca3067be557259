"""Public recordings, against MNE, pyxdf and NumPy as independent readers."""

import re

import mne
import numpy as np
import pytest
import pyxdf

from firmware_bridge.electrodes import canonical
from firmware_bridge.recordings import Marker, ReadOptions, read_recording
from tests.firmware_bridge.recordings.samples import noted


@pytest.mark.parametrize(
    "name",
    [
        "eegmmidb/S007R04.edf",
        "formats/status_channel.bdf",
        "formats/one_channel.gdf",
        "formats/test.vhdr",
        "formats/eeg_data.set",
    ],
)
def test_values_and_markers_equal_those_of_mne(shared_data, name):
    recording = read_recording(shared_data / name)
    raw = mne.io.read_raw(shared_data / name, verbose="error")
    if name.endswith(".bdf"):
        expected = mne.find_events(raw, shortest_event=1, verbose="error")[:, 0]
    else:
        expected = np.rint(raw.annotations.onset * raw.info["sfreq"])
    raw.pick("eeg")
    assert (recording.rate_hz, recording.channels) == (raw.info["sfreq"], tuple(map(canonical, raw.ch_names)))
    np.testing.assert_allclose(recording.samples, raw.get_data(units="uV").T, rtol=1e-7, atol=1e-6)
    assert [marker.sample for marker in recording.markers] == expected.tolist()


def test_epochs_equal_those_of_mne(shared_data):
    path = shared_data / "bci4_2b" / "B0101T-epo.fif"
    recording, epochs = read_recording(path), mne.read_epochs(path, verbose="error")
    trials = [recording.samples[m.sample : m.sample + m.length].T for m in recording.markers]
    np.testing.assert_allclose(trials, epochs.get_data(units="uV"))
    assert [epochs.event_id[marker.name] for marker in recording.markers] == epochs.events[:, 2].tolist()


@pytest.mark.parametrize(
    ("name", "n_header_lines", "columns", "rate_hz", "markers"),
    [
        ("formats/openbci_gui_2016.txt", 5, range(1, 9), 250, {}),
        ("formats/openbci_gui_v4.txt", 6, range(1, 9), 250, {}),
        ("formats/openbci_gui_v6.txt", 5, range(1, 9), 250, {}),
        ("formats/BrainFlow-RAW_cyton.csv", 0, range(1, 9), 250, {}),
        ("formats/muse_lsl.csv", 1, range(1, 5), 256, {"1": 27, "2": 6}),
        ("formats/openvibe.csv", 1, [2], 512, {"33024": 11}),
        ("cyton/run1.csv", 1, range(1, 9), 250, {"Left": 5, "Rest": 1, "Right": 5}),
        ("cyton/run3.csv", 1, range(1, 9), 250, {"Left": 5, "Rest": 1, "Right": 5}),
    ],
)
def test_text_files_open_without_flags(shared_data, name, n_header_lines, columns, rate_hz, markers):
    recording = read_recording(shared_data / name)
    delimiter = "," if n_header_lines else "\t"
    expected = np.loadtxt(
        shared_data / name, delimiter=delimiter, skiprows=n_header_lines, usecols=columns, ndmin=2
    )
    np.testing.assert_array_equal(recording.samples, expected)
    assert (recording.rate_hz, recording.unit, recording.marker_counts()) == (rate_hz, "uV", markers)


def test_a_lossy_cyton_file_says_so_and_takes_names_for_its_live_inputs(shared_data):
    path = shared_data / "cyton" / "run1.csv"
    short = read_recording(path, ReadOptions(channels=("C3", "C1", "C2", "C4")))
    full = read_recording(path, ReadOptions(channels=("C3", "C1", "-", "-", "-", "-", "C2", "C4")))
    np.testing.assert_array_equal(short.samples, full.samples)
    assert (full.markers[0], full.breaks) == (Marker(0, 4670, "Rest"), ())
    assert noted(full, "232.0 samples a second") and noted(short, "Channel 7 is C2")


def test_the_restart_of_a_brainflow_stream_is_a_break(shared_data):
    recording = read_recording(shared_data / "formats" / "BrainFlow-RAW_cyton.csv")
    assert (recording.breaks, recording.full_scale) == ((4, 5), 187_500)


def test_xdf_equals_pyxdf_but_for_the_counter_that_it_calls_eeg(shared_data):
    path = shared_data / "formats" / "openbci_markers.xdf"
    recording = read_recording(path, ReadOptions(channels=tuple(f"E{i}" for i in range(16))))
    (eeg, cues), _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    np.testing.assert_array_equal(recording.samples, eeg["time_series"][:, 1:])
    assert (recording.rate_hz, recording.unit, recording.channels[0]) == (125, "counts", "E1")
    assert [marker.name for marker in recording.markers] == [row[0] for row in cues["time_series"]]
    placed_s = eeg["time_stamps"][[marker.sample for marker in recording.markers]]
    assert np.abs(placed_s - cues["time_stamps"]).max() < 0.47  # the longest pause between two samples
    assert noted(recording, "a counter") and noted(recording, "far from their true samples")


def test_a_thinkgear_capture_gives_every_raw_packet_and_a_break_at_a_damaged_one(shared_data, tmp_path):
    path = shared_data / "formats" / "thinkgear_capture.bin"
    packets = list(re.finditer(rb"(?s)\xaa\xaa\x04\x80\x02(..).", data := path.read_bytes()))
    counts = np.frombuffer(b"".join(packet[1] for packet in packets), ">i2")
    recording = read_recording(path)
    assert (len(recording.samples), recording.rate_hz, recording.breaks) == (32_721, 512, ())
    np.testing.assert_allclose(recording.samples[:, 0], counts * 0.2197, rtol=1e-3)
    (tmp_path / "a.bin").write_bytes(data[: packets[900].start() + 3] + data[packets[900].end() :])
    assert read_recording(tmp_path / "a.bin").breaks == (900,)
