import gzip
import os
import struct

import edfio
import mne
import numpy as np
import pytest

from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Marker, ReadOptions, read_recording
from tests.firmware_bridge.recordings import samples
from tests.firmware_bridge.recordings.samples import CHANNELS, SIGNAL, noted

LEFT, RIGHT = Marker(250, 125, "left"), Marker(625, 0, "right")
MARKERS = {
    samples.edf: (LEFT, RIGHT),
    samples.fif: (LEFT, RIGHT, Marker(900, 0, "7")),
    samples.eeglab: (LEFT, RIGHT),
    samples.brainvision: (Marker(250, 125, "Stimulus/S 1"),),
    samples.gdf: (Marker(250, 0, "769"), Marker(625, 0, "770")),
    samples.xdf: (Marker(250, 0, "left"), RIGHT),
}


def replace_in(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    return path


@pytest.mark.parametrize("make", MARKERS)
def test_each_format_gives_microvolts_usual_names_and_markers(tmp_path, make):
    recording = read_recording(str(make(tmp_path)))
    assert (recording.channels, recording.rate_hz, recording.unit) == (CHANNELS, 250, "uV")
    assert (recording.markers, recording.full_scale) == (MARKERS[make], None)
    assert recording.breaks == ((500,) if make is samples.brainvision else ())
    assert recording.samples.flags.c_contiguous and recording.samples.dtype == np.float64
    np.testing.assert_allclose(recording.samples, SIGNAL, atol=0.006)


@pytest.mark.parametrize("make", MARKERS)
@pytest.mark.parametrize("share", [0.02, 0.6, 0.999])
def test_a_cut_off_file_is_refused(tmp_path, make, share):
    path = make(tmp_path)
    victim = tmp_path / "a.eeg" if make is samples.brainvision else path
    size = victim.stat().st_size
    os.truncate(victim, min(int(size * share), size - 60 * (make is samples.fif)) // 12 * 12 + 1)
    with pytest.raises(InputError, match=r"cut off.*Copy or download it again"):
        read_recording(path)


@pytest.mark.parametrize(("make", "n_whole"), [(samples.edf, 750), (samples.xdf, 900)])
def test_what_is_left_of_a_cut_off_file_can_be_asked_for(tmp_path, make, n_whole):
    path = make(tmp_path)
    os.truncate(path, path.stat().st_size - 100)
    recording = read_recording(path, ReadOptions(allow_cut_off=True))
    np.testing.assert_allclose(recording.samples, SIGNAL[:n_whole], atol=0.006)
    assert noted(recording, "cut off")


@pytest.mark.parametrize("make", [samples.edf, samples.xdf, samples.eeglab])
def test_the_content_decides_the_format(tmp_path, make):
    assert read_recording(make(tmp_path).rename(tmp_path / "download.csv")).channels == CHANNELS


def test_edf_leaves_out_other_signals_and_other_rates(tmp_path):
    def signal(label, unit, rate_hz=250):
        return edfio.EdfSignal(SIGNAL[: 4 * rate_hz, 0], rate_hz, label=label, physical_dimension=unit)

    codes = edfio.EdfSignal(np.repeat([0.0, 3, 0, 0], 125), 125, label="Trigger")
    extra = [
        signal("EOG left", "uV"),
        signal("Head", "g"),
        signal("O1", "uV", 125),
        signal("O2", "mV"),
        codes,
    ]
    recording = read_recording(samples.edf(tmp_path, extra))
    assert recording.channels == (*CHANNELS, "O2")
    np.testing.assert_allclose(recording.samples[:, 3], 1000 * SIGNAL[:, 0], atol=2)
    assert noted(recording, "not EEG: EOG left, Head") and noted(recording, "another rate than the rest: O1")
    assert Marker(250, 250, "3") in recording.markers


@pytest.mark.parametrize(("unit", "note"), [("V", None), ("", "gives no unit"), ("uV", "says microvolts")])
def test_volts_are_recognised_whatever_the_header_says(tmp_path, unit, note):
    recording = read_recording(samples.edf(tmp_path, unit=unit, scale=1e-6))
    np.testing.assert_allclose(recording.samples, SIGNAL, atol=0.01)
    assert noted(recording, note) if note else not recording.notes


def test_a_discontinuous_edf_has_breaks_and_its_markers_keep_their_samples(tmp_path):
    path = replace_in(samples.edf(tmp_path), b"EDF+C", b"EDF+D")
    for old, new in (b"+3\x14\x14", b"+8\x14\x14"), (b"+2\x14\x14", b"+7\x14\x14"), (b"+2.5", b"+7.5"):
        replace_in(path, old, new)
    recording = read_recording(path)
    assert (recording.breaks, recording.markers) == ((500,), (LEFT, RIGHT))
    assert noted(recording, "1 gap, 5 s in all")


def test_an_edf_whose_recorder_died_opens_with_a_note(tmp_path):
    path = replace_in(samples.edf(tmp_path), b"4       1       4   ", b"-1      1       4   ")
    os.truncate(path, path.stat().st_size - 100)
    recording = read_recording(path)
    assert len(recording.samples) == 750 and noted(recording, "not closed properly")


def test_epochs_lie_end_to_end_with_a_marker_at_each_time_zero(tmp_path):
    events = [[123 + 100, 0, 2], [123 + 600, 0, 1]]
    names = {"left": 1, "right": 2}
    epochs = mne.Epochs(samples.raw(), events, names, -0.2, 0.596, baseline=None, verbose="error")
    epochs.save(tmp_path / "a-epo.fif.gz", verbose="error")
    recording = read_recording(tmp_path / "a-epo.fif.gz")
    assert (recording.breaks, recording.markers) == (
        (200,),
        (Marker(50, 150, "right"), Marker(250, 150, "left")),
    )
    np.testing.assert_allclose(recording.samples, np.vstack([SIGNAL[50:250], SIGNAL[550:750]]), atol=1e-4)


def test_fif_joins_are_breaks_and_bad_channels_are_left_out(tmp_path):
    joined = mne.concatenate_raws([samples.raw(), samples.raw()], verbose="error")
    joined.info["bads"] = ["Cz"]
    joined.save(tmp_path / "a_raw.fif", verbose="error")
    recording = read_recording(tmp_path / "a_raw.fif")
    assert (recording.breaks, recording.channels) == ((1000,), ("C3", "C4"))
    assert recording.marker_counts() == {"7": 2, "left": 2, "right": 2} and noted(recording, "bad: Cz")


@pytest.mark.parametrize(("packed", "nested"), [(True, False), (False, True), (True, True)])
def test_eeglab_epochs_in_each_way_of_saving(tmp_path, packed, nested):
    data = SIGNAL.reshape(2, 500, 3).transpose(2, 1, 0)
    recording = read_recording(samples.eeglab(tmp_path, packed, nested, data=data, pnts=500.0, trials=2.0))
    assert (recording.breaks, recording.markers) == ((500,), (LEFT, Marker(625, 375, "right")))
    np.testing.assert_array_equal(recording.samples, SIGNAL)


def test_renamed_brainvision_files_are_found_and_a_missing_one_is_named(tmp_path):
    samples.brainvision(tmp_path)
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_stem("b"))
    assert len(read_recording(tmp_path / "b.eeg").markers) == 1
    (tmp_path / "b.vmrk").unlink()
    with pytest.raises(InputError, match=r"needs the file a\.vmrk"):
        read_recording(tmp_path / "b.vhdr")


def test_xdf_markers_follow_the_timestamps_across_a_gap(tmp_path):
    stamps_s = 500 + np.delete(samples.times_s(1200), np.s_[300:500])
    path = samples.xdf(tmp_path, samples.xdf_stream(2, "cap", "EEG", 250, stamps_s, SIGNAL, CHANNELS))
    (tmp_path / "a.xdfz").write_bytes(gzip.compress(path.read_bytes()))
    recording = read_recording(tmp_path / "a.xdfz")
    assert (recording.breaks, [marker.sample for marker in recording.markers]) == ((300,), [250, 425])
    assert noted(recording, "about 200 samples missing")


def test_two_xdf_streams_need_a_choice(tmp_path):
    stamps_s, codes = 500 + samples.times_s(), np.repeat([0, 0, 0, 5], 250)
    first = samples.xdf_stream(2, "one", "EEG", 250, stamps_s, SIGNAL)
    second = samples.xdf_stream(3, "two", "EEG", 250, stamps_s, np.c_[SIGNAL[:, 0], codes], ["O1", "Trigger"])
    path = samples.xdf(tmp_path, first, second)
    with pytest.raises(InputError, match=r"2: one, 3: two.*--xdf-stream"):
        read_recording(path)
    recording = read_recording(path, ReadOptions(stream="TWO"))
    assert (recording.channels, recording.markers[-1]) == (("O1",), Marker(750, 250, "5"))


def test_an_unreadable_xdf_chunk_is_not_skipped_in_silence(tmp_path):
    path = replace_in(samples.xdf(tmp_path), b"\1\4left", b"\7\4left")
    with pytest.raises(InputError, match="damaged"):
        read_recording(path)


def test_a_matlab_file_that_scipy_cannot_read_names_the_setting(tmp_path):
    (tmp_path / "a.set").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + struct.pack("<H", 0x200) + b"IM")
    with pytest.raises(InputError, match=r"version 7\.3"):
        read_recording(tmp_path / "a.set")


def test_an_edf_channel_of_labels_gives_markers_and_is_not_eeg(tmp_path):
    codes = np.repeat([0.0, 1, 0, 2], 250)
    signals = [edfio.EdfSignal(SIGNAL[:, 0], 250, label="ch1"), edfio.EdfSignal(codes, 250, label="Label")]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    recording = read_recording(tmp_path / "a.edf")
    assert (recording.channels, recording.markers) == (
        ("ch1",),
        (Marker(250, 250, "1"), Marker(750, 250, "2")),
    )
