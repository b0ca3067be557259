import errno
import os
import signal
import subprocess
import sys
import threading

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.errors import InputError, RunError
from firmware_bridge.recordings import Marker, Recording, read_recording
from firmware_bridge.recordings.writer import RecordingWriter, write_recording
from tests.conftest import ROOT

CHANNELS = ("C3", "Cz", "C4")
CYTON_FULL_SCALE = 187_500.0
CYTON_STEP = CYTON_FULL_SCALE / (2**23 - 1)


def eeg(n_samples):
    return np.random.default_rng(0).normal(0, 20, (n_samples, 3)) + np.array([100_000, -100_000, 0])


def open_in_mne(path):
    """MNE's warnings are errors here: the file must open without a complaint."""
    with np.testing.assert_no_warnings():
        return mne.io.read_raw(path, preload=True, verbose="warning")


@pytest.mark.parametrize(("name", "step"), [("a.bdf", CYTON_STEP), ("a.edf", 0.5001)])
def test_mne_reads_the_samples_and_markers_despite_100_mv_offsets(tmp_path, name, step):
    samples = eeg(1010)
    with RecordingWriter(tmp_path / name, 250, CHANNELS, "uV", CYTON_FULL_SCALE) as writer:
        writer.mark(Marker(333, 500, "főé hand"))
        writer.write(samples)
    raw = open_in_mne(tmp_path / name)
    assert (raw.info["sfreq"], tuple(raw.ch_names), writer.n_clipped) == (250, CHANNELS, 0)
    np.testing.assert_allclose(raw.get_data(units="uV").T[:1010], samples, rtol=0, atol=step / 2)
    assert list(raw.annotations.description) == ["főé hand", "BAD_ACQ_SKIP"]
    np.testing.assert_allclose(raw.annotations.onset * 250, [333, 1010])
    strict = (edfio.read_bdf if name == "a.bdf" else edfio.read_edf)(tmp_path / name)
    assert strict.is_continuous
    assert strict.annotations[0] == (1.332, 2.0, "főé hand")
    assert read_recording(tmp_path / name).full_scale == CYTON_FULL_SCALE


@given(
    rate_hz=st.sampled_from([125, 160, 200, 250, 256, 500, 512, 1000, 2048, 62.5]),
    chunks=st.lists(st.tuples(st.integers(1, 400), st.booleans()), min_size=1, max_size=8),
    cues=st.lists(st.tuples(st.floats(0, 0.999), st.floats(0, 1)), max_size=60),
)
def test_any_chunking_reads_back_sample_exact(tmp_path_factory, rate_hz, chunks, cues):
    path = tmp_path_factory.mktemp("writer") / "a.bdf"
    samples = eeg(n := sum(size for size, _ in chunks))
    markers = [Marker(int(at * n), int(share * (n - int(at * n))), "cue") for at, share in sorted(cues)]
    breaks = []
    with RecordingWriter(path, rate_hz, CHANNELS) as writer:
        for size, lost in chunks:
            if lost and writer.n_samples:
                breaks.append(writer.n_samples)
                writer.mark_break()
            writer.write(samples[writer.n_samples :][:size])
        for marker in markers:
            writer.mark(marker)
    back = read_recording(path)
    assert (back.rate_hz, back.markers, back.breaks, back.notes) == (
        rate_hz,
        tuple(markers),
        tuple(breaks),
        (),
    )
    np.testing.assert_allclose(back.samples, samples, rtol=0, atol=1 / 31)


@pytest.mark.parametrize("name", ["a.bdf", "a.EDF"])
def test_a_whole_recording_keeps_its_unit_markers_and_breaks_at_an_odd_rate(tmp_path, name):
    markers = (Marker(0, 100, "rest"), Marker(40_001, 77, "imagery"))
    recording = Recording(eeg(50_000), 232.71, CHANNELS, markers, (20_000,), "counts")
    write_recording(tmp_path / name, recording)
    back = read_recording(tmp_path / name)
    assert (back.markers, back.breaks, back.unit, back.full_scale) == (markers, (20_000,), "counts", None)
    assert back.rate_hz == pytest.approx(232.71, rel=1e-6)
    np.testing.assert_allclose(back.samples, recording.samples, rtol=0, atol=0.002)


def test_unwired_inputs_are_not_stored_and_clipping_is_counted(tmp_path):
    samples = eeg(500)
    samples[400:410, 2] += 20_000
    with RecordingWriter(tmp_path / "a.edf", 250, ("C3", "-", "C4"), "uV", CYTON_FULL_SCALE) as writer:
        writer.write(samples)
    back = read_recording(tmp_path / "a.edf")
    assert (back.channels, writer.n_clipped) == (("C3", "C4"), 10)
    assert back.samples[405, 1] == pytest.approx(16_384, abs=10)  # saturated, not wrapped


RECORDER = """
import resource, sys, numpy as np
from firmware_bridge.errors import RunError
from firmware_bridge.recordings import Marker
from firmware_bridge.recordings.writer import RecordingWriter
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
try:
    with RecordingWriter(sys.argv[1], 250, ["C3", "C4"], "uV", 187500) as writer:
        while True:
            if writer.n_samples % 200 == 0:
                writer.mark(Marker(writer.n_samples, 0, "cue"))
            writer.write(np.repeat(writer.n_samples + np.arange(10.0), 2).reshape(10, 2))
            print(writer.n_samples, flush=True)
except RunError as error:
    sys.exit(str(error))
"""


def start_recorder(path, room_bytes):
    command = [sys.executable, "-B", "-c", RECORDER, path, str(room_bytes)]
    return subprocess.Popen(command, cwd=ROOT, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def assert_loses_under_a_second(path, n_given):
    back = read_recording(path)
    n_kept = len(back.samples)
    assert n_kept >= n_given - 125
    np.testing.assert_allclose(back.samples[:, 0], np.arange(n_kept), rtol=0, atol=CYTON_STEP)
    assert [marker.sample for marker in back.markers] == list(range(0, n_kept, 200))
    assert "not closed properly" in back.notes[0]
    assert mne.io.read_raw(path, preload=True, verbose="error").n_times == n_kept


def test_a_killed_recorder_leaves_a_file_that_opens(tmp_path):
    with start_recorder(tmp_path / "a.bdf", 10**8) as recorder:
        lines = [recorder.stdout.readline() for _ in range(300)]
        recorder.kill()
        lines += recorder.stdout.readlines()
    assert recorder.returncode == -signal.SIGKILL
    assert_loses_under_a_second(tmp_path / "a.bdf", int(lines[-1]))


def test_a_full_disk_is_one_message_and_leaves_a_whole_file(tmp_path):
    out, err = start_recorder(tmp_path / "a.bdf", 20_000).communicate()
    assert err.startswith("Cannot write") and "The first 8.5 s are safe" in err
    assert_loses_under_a_second(tmp_path / "a.bdf", int(out.split()[-1]))
    open_in_mne(tmp_path / "a.bdf")


def test_a_disk_that_fails_in_the_background_stops_the_recording(tmp_path, monkeypatch):
    failed = threading.Event()

    def fail(_):
        failed.set()
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "fsync", fail)
    with (
        pytest.raises(RunError, match="Input/output error"),
        RecordingWriter(tmp_path / "a.bdf", 250, CHANNELS) as writer,
    ):
        writer.write(eeg(250))
        assert failed.wait(60)
        while True:
            writer.write(eeg(250))
    assert len(read_recording(tmp_path / "a.bdf").samples) >= 250


def test_nothing_is_overwritten_and_an_empty_recording_leaves_nothing(tmp_path):
    (tmp_path / "old.bdf").write_bytes(b"precious")
    with pytest.raises(InputError, match="never overwritten"):
        RecordingWriter(tmp_path / "old.bdf", 250, CHANNELS)
    RecordingWriter(tmp_path / "new.bdf", 250, CHANNELS).close()
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("old.bdf", b"precious")]


@pytest.mark.parametrize(
    ("name", "channels", "message"),
    [("a.csv", CHANNELS, r"\.bdf"), ("no/a.bdf", CHANNELS, "folder"), ("a.bdf", ["x" * 17], "16 ASCII")],
)
def test_what_cannot_be_stored_is_refused_before_a_file_is_made(tmp_path, name, channels, message):
    with pytest.raises(InputError, match=message):
        RecordingWriter(tmp_path / name, 250, channels)
    assert not list(tmp_path.iterdir())


def test_a_marker_cannot_forge_another(tmp_path):
    with (
        RecordingWriter(tmp_path / "a.bdf", 250, CHANNELS) as writer,
        pytest.raises(InputError, match="one line"),
    ):
        writer.mark(Marker(0, 0, "a\x14\0+1\x14b"))
