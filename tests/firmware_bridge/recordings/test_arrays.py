"""Plain NumPy and MATLAB arrays, written by NumPy and SciPy."""

import io
import zipfile
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Marker, ReadOptions, read_recording
from tests.firmware_bridge.recordings.samples import (
    CHANNELS,
    PULSE_MARKERS,
    ROWS,
    SIGNAL,
    WIDE,
    cyton_array,
    noted,
    times_s,
)
from tests.firmware_bridge.recordings.test_limits import assert_refused_cheaply, assert_sound_or_refused

AT_250 = ReadOptions(rate_hz=250)
TRIALS = SIGNAL.reshape(5, 200, 3)
CLASSES = [0, 1, 1, 0, 1]
TRIAL_MARKERS = tuple(Marker(200 * i, 200, str(label)) for i, label in enumerate(CLASSES))
NAMES = np.array(CHANNELS, object)


def saved(path, **variables):
    if path.suffix == ".mat":
        scipy.io.savemat(path, variables)
    elif path.suffix == ".npz":
        np.savez_compressed(path, **variables)
    else:
        np.save(path, *variables.values())
    return path


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.mat"])
@pytest.mark.parametrize("array", [SIGNAL, SIGNAL.T, SIGNAL.T[None], SIGNAL[:, 0]])
def test_the_longer_axis_is_time(tmp_path, name, array):
    path = saved(tmp_path / name, anything=array)
    with pytest.raises(InputError, match="--file-rate"):
        read_recording(path)
    np.testing.assert_array_equal(read_recording(path, AT_250).samples, SIGNAL[:, : array.size // 1000])


def test_a_saved_brainflow_array_is_known_by_its_columns(tmp_path):
    recording = read_recording(saved(tmp_path / "a.npy", data=cyton_array().T))
    np.testing.assert_array_equal(recording.samples, WIDE[:, :8])
    assert (recording.rate_hz, recording.markers) == (250, PULSE_MARKERS)


@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_labels_or_the_flag_settle_the_axes_of_trials(tmp_path, name, order):
    array = TRIALS.transpose(order)
    labelled = read_recording(saved(tmp_path / name, X=array, y=CLASSES, fs=250))
    axes = tuple(("trials", "samples", "channels")[axis] for axis in order)
    told = read_recording(saved(tmp_path / name, X=array), AT_250._replace(axes=axes))
    for recording in labelled, told:
        np.testing.assert_array_equal(recording.samples, SIGNAL)
        assert (recording.rate_hz, recording.breaks) == (250, (200, 400, 600, 800))
    assert labelled.markers == TRIAL_MARKERS


@pytest.mark.parametrize("name", ["a.npy", "a.mat"])
@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_bare_trials_are_never_guessed_from_channels(tmp_path, name, order):
    axes = ",".join(("trials", "samples", "channels")[axis] for axis in order)
    with pytest.raises(InputError, match=f"--file-axes .*{axes}"):
        read_recording(saved(tmp_path / name, EEG=TRIALS.transpose(order)), AT_250)


@pytest.mark.parametrize("n_events", [0, 1, 2])
def test_an_openvibe_export(tmp_path, n_events):
    stims = np.array([[8.0, 769, 0.5], [9.5, 770, 0]])[:n_events]
    variables = {"samples": SIGNAL, "samplingFreq": 250, "channelNames": NAMES, "sampleTime": 7 + times_s()}
    recording = read_recording(saved(tmp_path / "a.mat", stims=stims, **variables))
    assert (recording.channels, recording.rate_hz) == (CHANNELS, 250)
    assert recording.markers == (Marker(250, 125, "769"), Marker(625, 0, "770"))[:n_events]


def test_a_fieldtrip_structure(tmp_path):
    cells = np.empty((2, 5), object)
    for i, trial in enumerate(TRIALS):
        cells[0, i], cells[1, i] = trial.T, times_s(200)
    data = {"trial": cells[0], "time": cells[1], "label": NAMES, "fsample": 250.0, "trialinfo": CLASSES}
    recording = read_recording(saved(tmp_path / "a.mat", data=data))
    np.testing.assert_array_equal(recording.samples, SIGNAL)
    assert (recording.channels, recording.markers) == (CHANNELS, TRIAL_MARKERS)


def test_one_of_several_runs_is_chosen_and_brings_its_own_cues(tmp_path):
    runs = [{"X": SIGNAL * n, "trial": [101, 501], "y": [n, 9], "fs": 250} for n in (1, 2)]
    path = saved(tmp_path / "a.mat", data=np.array(runs, object))
    with pytest.raises(InputError, match=r"data\{1\}\.X.*--file-variable"):
        read_recording(path)
    recording = read_recording(path, ReadOptions(variable="data{2}.X"))
    np.testing.assert_array_equal(recording.samples, 2 * SIGNAL)
    assert recording.markers == (Marker(100, 0, "2"), Marker(500, 0, "9"))


def test_labels_under_another_name_are_offered(tmp_path):
    doing = np.array(["rest", "hand"])[ROWS // 500]
    path = saved(tmp_path / "a.npz", eeg=SIGNAL, doing=doing, ch_names=CHANNELS, sfreq=250)
    assert noted(read_recording(path), "Not used: doing. If one holds the labels, give --label-column")
    recording = read_recording(path, ReadOptions(label_column="doing", unit="uV"))
    assert recording.markers == (Marker(0, 500, "rest"), Marker(500, 500, "hand"))
    assert recording.channels == CHANNELS and not noted(recording, "no effect")


class LeavesATrace:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([LeavesATrace(tmp_path / "trace")] * 20)
    with pytest.raises(InputError, match="pickled"):
        read_recording(saved(tmp_path / "a.npy", data=objects), AT_250)
    assert noted(read_recording(saved(tmp_path / "a.npz", X=SIGNAL, y=objects), AT_250), "Not used: y")
    assert not (tmp_path / "trace").exists()


@pytest.mark.parametrize(("shape", "message"), [((10**6, 10**6), "values"), ((10**6, 20), "cut off")])
def test_a_header_that_claims_too_much(tmp_path, shape, message):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": shape})
    (tmp_path / "a.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.write(tmp_path / "a.npy", "a.npy")
    assert_refused_cheaply(tmp_path / "a.npy", message)
    assert_refused_cheaply(tmp_path / "a.npz", message)


def test_too_many_channels(tmp_path):
    with pytest.raises(InputError, match="limit is 1,024"):
        read_recording(saved(tmp_path / "a.npz", X=np.zeros((1100, 1200), np.int8)), AT_250)


NAMED = st.sampled_from(["X", "y", "fs", "time", "stims", "trial", "ch_names", "label", "other"])
SHAPES = st.lists(st.sampled_from([0, 1, 2, 3, 20]), max_size=4).map(tuple)
FILLS = st.sampled_from([0, 1.5, -3, np.nan, np.inf, 1e300, "C3", True, 1j])


@given(st.dictionaries(NAMED, st.tuples(SHAPES, FILLS), max_size=5), st.sampled_from(["a.npz", "a.mat"]))
def test_any_variables_give_a_recording_or_one_message(tmp_path_factory, contents, name):
    variables = {"X": SIGNAL[:20]} | {key: np.full(*content) for key, content in contents.items()}
    assert_sound_or_refused(saved(tmp_path_factory.mktemp("arrays") / name, **variables), rate_hz=250)
