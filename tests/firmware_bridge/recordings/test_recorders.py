"""Binary files as real recorders write them, and the flags that choose among their channels."""

import sys

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne.io._read_raw import _get_supported

from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Marker, ReadOptions, read_recording
from firmware_bridge.recordings.formats import SUFFIXES
from firmware_bridge.recordings.options import FLAGS
from tests.firmware_bridge.recordings import samples
from tests.firmware_bridge.recordings.samples import CHANNELS, PULSE_MARKERS, PULSES, ROWS, SIGNAL, noted

CYTON_UV = 4.5e6 / 24 / (2**23 - 1)


def edf_with(path, channels, units=None):
    signals = [
        edfio.EdfSignal(
            np.asarray(x, float), 250, label=name, physical_dimension=(units or {}).get(name, "uV")
        )
        for name, x in channels.items()
    ]
    edfio.Edf(signals).write(path)
    return path


@pytest.mark.parametrize("version", [b"0       ", b"0\0\0\0\0\0\0\0", b"20160817"])
def test_an_emotiv_edf(tmp_path, version):
    others = {"COUNTER": ROWS % 128, "HighBitFlex": 0 * ROWS, "SYNC": ROWS % 2, "CQ_C3": ROWS // 300}
    marks = {"MarkerIndex": PULSES.cumsum() * PULSES, "MarkerValueInt": PULSES, "MARKER_HARDWARE": ROWS == 7}
    path = edf_with(tmp_path / "a.edf", dict(zip(CHANNELS, SIGNAL.T, strict=True)) | others | marks)
    path.write_bytes(version + path.read_bytes()[8:].replace(b"Cz  ", b"Cz\0x", 1))
    recording = read_recording(path)
    assert (recording.channels, recording.markers) == (CHANNELS, PULSE_MARKERS)
    assert noted(recording, "markers in MARKER_HARDWARE")
    assert read_recording(path, ReadOptions(label_column="marker_hardware")).markers == (Marker(7, 0, "1"),)


def test_a_derived_value_without_a_unit_is_not_eeg_and_an_oddly_named_electrode_is(tmp_path):
    channels = dict(zip(["[A] EEG (1-45 Hz", "Left ear", "[G] LF / HF"], SIGNAL.T, strict=True))
    path = edf_with(tmp_path / "a.edf", channels | {"O1": SIGNAL[:, 0]}, {"[G] LF / HF": "", "O1": ""})
    assert read_recording(path).channels == ("[A] EEG (1-45 Hz", "Left ear", "O1")


def test_labels_in_a_channel_of_any_name_are_offered_and_keep_class_zero(tmp_path):
    path = edf_with(tmp_path / "a.edf", {"C3": SIGNAL[:, 0], "eyes": ROWS // 500})
    assert noted(read_recording(path), "seldom change: eyes. If one holds labels, give --label-column")
    recording = read_recording(path, ReadOptions(label_column="eyes"))
    assert (recording.channels, recording.markers) == (("C3",), (Marker(0, 500, "0"), Marker(500, 500, "1")))


@pytest.mark.parametrize("idle", [0, 0xA000, 0xFF00, 0x1CFF00])
def test_status_lines_that_rest_high_are_no_marker(tmp_path, idle):
    limits = {"physical_range": (-(2**23), 2**23 - 1)}
    status = edfio.BdfSignal((idle | PULSES).astype(float), 250, label="Status", **limits)
    edfio.Bdf([edfio.BdfSignal(SIGNAL[:, 0], 250, label="C3"), status]).write(tmp_path / "a.bdf")
    assert read_recording(tmp_path / "a.bdf").markers == PULSE_MARKERS


def test_a_status_line_that_drops_is_a_marker(tmp_path):
    path = edf_with(tmp_path / "a.edf", {"C3": SIGNAL[:, 0], "Status": np.where(PULSES, 0x2000, 0xA000)})
    assert read_recording(path).marker_counts() == {"8192": 3}


def test_a_file_without_eeg_says_what_it_has_and_the_flag_takes_it(tmp_path):
    path = samples.gdf(tmp_path)
    for old, new in (b"C3  ", b"ECG "), (b"Cz  ", b"EMG "), (b"C4  ", b"EOG "):
        path.write_bytes(path.read_bytes().replace(old, new, 1))
    with pytest.raises(InputError, match=r"looks like EEG \(it has: ECG, EMG, EOG\).*--eeg-columns"):
        read_recording(path)
    assert read_recording(path, ReadOptions(eeg_columns=("EOG",))).channels == ("EOG",)


@pytest.mark.parametrize("name", ["a.ahdr", "a.amrk", "a.eeg"])
def test_a_v_amp_stores_one_channel_more_than_it_lists(tmp_path, name):
    samples.brainvision(tmp_path)
    (tmp_path / "a.eeg").write_bytes(np.c_[SIGNAL, ROWS].astype("<f4").tobytes())
    (tmp_path / "a.vmrk").rename(tmp_path / "a.amrk")
    (tmp_path / "a.vhdr").rename(tmp_path / "a.ahdr")
    recording = read_recording(tmp_path / name)
    np.testing.assert_allclose(recording.samples, SIGNAL, atol=1e-4)
    assert recording.markers == (Marker(250, 125, "Stimulus/S 1"),)


def test_bci2000_gets_its_scale_names_and_the_state_that_holds_cues(tmp_path):
    recording = read_recording(samples.bci2000(tmp_path))
    np.testing.assert_allclose(recording.samples, SIGNAL, atol=0.011)
    assert (recording.channels, recording.rate_hz) == (CHANNELS, 250)
    assert recording.markers == (Marker(250, 250, "300"),)
    running = read_recording(tmp_path / "a.dat", ReadOptions(label_column="Running"))
    assert running.markers == (Marker(0, 1000, "1"),)


def test_another_makers_format_opens_through_mne(tmp_path):
    (tmp_path / "a.head").write_text(
        "elec_names=[C3,Cz,C4]\nsample_freq=250\nnum_channels=3\nconversion_factor=0.01\nnum_samples=1000\n"
        "start_ts=2020-01-01 10:00:00.000\nrec_id=1\nadm_id=1\npat_id=1\nduration_in_sec=4\n"
    )
    np.rint(SIGNAL * 100).astype("<i2").tofile(tmp_path / "a.data")
    recording = read_recording(tmp_path / "a.data")
    np.testing.assert_allclose(recording.samples, SIGNAL, atol=0.006)
    assert (recording.channels, recording.rate_hz) == (CHANNELS, 250)


def test_every_suffix_that_mne_knows_for_eeg_is_known():
    light_gaze_and_magnetism = {".hdr", ".snirf", ".asc", ".bin"}
    unknown = {suffix for suffix in _get_supported() if not suffix.endswith(SUFFIXES)}
    assert unknown == light_gaze_and_magnetism


def test_a_package_that_mne_lacks_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "antio", None)
    (tmp_path / "a.cnt").write_bytes(b"RIFF" + bytes(999))
    with pytest.raises(InputError, match="pip install antio"):
        read_recording(tmp_path / "a.cnt")


def test_xdf_streams_on_two_clocks_are_named(tmp_path):
    eeg = samples.xdf_stream(2, "Muse", "EEG", 250, samples.UNIX_S + samples.times_s(), SIGNAL, CHANNELS)
    path = samples.xdf(tmp_path, eeg)
    with pytest.raises(InputError, match=r"two clocks.*1,700,000,000 s.*501 s.*--label-column none"):
        read_recording(path)
    assert read_recording(path, ReadOptions(label_column="none")).markers == ()


@given(st.sampled_from([8, 16]), st.integers(0, 2**32), st.sampled_from([b"", b"\0" * 600, b"\xff" * 600]))
def test_an_sd_card_file_gives_back_any_counts(tmp_path_factory, n_channels, seed, unused):
    counts = np.random.default_rng(seed).integers(-(2**23), 2**23, (40, n_channels))
    path = samples.card(tmp_path_factory.mktemp("card"), counts)
    path.write_bytes(path.read_bytes() + unused)
    recording = read_recording(path, ReadOptions(unit="uV"))
    np.testing.assert_allclose(recording.samples, counts * CYTON_UV)
    assert (recording.rate_hz, recording.breaks, recording.markers) == (250, (), ())


def test_an_sd_card_file_with_markers_a_pause_and_a_footer(tmp_path):
    path = samples.card(tmp_path)
    lines = [line.removesuffix(",0010,FF20,1F00") for line in path.read_text().splitlines()]
    lines[2 + 30] += ",0039,0000,0000"
    lines[2 + 50 : 2 + 50] = "%START AT", "0000AB00", "%STOP AT", "0000CD00"
    path.write_text("\n".join([*lines, "", "%Total time mS:", "00001000", "%block, uS", "00000001,00000900"]))
    recording = read_recording(path)
    assert (len(recording.samples), recording.breaks, recording.markers) == (
        1000,
        (50,),
        (Marker(30, 0, "57"),),
    )
    assert not noted(recording, "damaged")


GIVEN = {
    "channels": ("O1", "-", "O2"),
    "rate_hz": 200,
    "unit": "nV",
    "eeg_columns": ("2",),
    "label_column": "3",
    "time_column": "2",
    "events_columns": ("1", "2"),
    "events_unit": "ms",
    "encoding": "cp437",
    "decimal": ",",
    "stream": "absent",
    "board": "ganglion",
    "variable": "absent",
    "axes": ("trials", "samples"),
    "allow_cut_off": True,
    "events": "absent.tsv",
}


@pytest.mark.parametrize("make", [*samples.MAKERS, *samples.MORE_MAKERS])
def test_every_flag_changes_the_result_or_is_spoken_of(tmp_path, make):
    def outcome(**options):
        try:
            found = read_recording(path, ReadOptions(**options))
        except InputError as error:
            return str(error)
        said = [
            note for note in found.notes if any(FLAGS[name] in note and "If" not in note for name in options)
        ]
        return found.samples.tobytes(), found.channels, found.rate_hz, found.markers, said

    path = make(tmp_path)
    plain = outcome()
    assert not isinstance(plain, str)
    assert [name for name in FLAGS if outcome(**{name: GIVEN[name]}) == plain] == []
