"""Tables as real recorders and scripts leave them, where a guess would misread the columns or lose labels."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Marker, ReadOptions, read_recording
from firmware_bridge.recordings.text.commas import with_points
from tests.firmware_bridge.recordings.samples import (
    CHANNELS,
    PULSE_MARKERS,
    PULSES,
    ROWS,
    SIGNAL,
    UNIX_S,
    WIDE,
    cyton_array,
    noted,
    table,
    times_s,
)

AT_250 = ReadOptions(rate_hz=250)
BLOCKS = ROWS // 250 % 2
BLOCK_MARKERS = tuple(Marker(250 * i, 250, str(i % 2)) for i in range(4))
GUI_TITLE = "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250.0 Hz"


@pytest.mark.parametrize("step", [0.51, 1])
@pytest.mark.parametrize("place", [1, 3])
def test_a_stuck_electrode_is_neither_a_clock_nor_a_label(tmp_path, step, place):
    random = np.random.default_rng(4)
    stuck = 8200 + np.cumsum(random.choice([0, 1, -1], 1000, p=[0.95, 0.035, 0.015]))
    values = np.insert(np.rint(SIGNAL + 8000), place, stuck, axis=1) * step
    path = table(tmp_path / "a.csv", "", values)
    with pytest.raises(InputError, match="--file-rate"):
        read_recording(path)
    recording = read_recording(path, AT_250)
    np.testing.assert_array_equal(recording.samples, values)
    assert (recording.markers, recording.breaks) == ((), ())


@pytest.mark.parametrize("board", [None, "cyton"])
@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize("pandas", ["", "index", "header", "index and header"])
def test_a_brainflow_array_with_columns_added(tmp_path, pandas, labelled, board):
    index = [ROWS] if "index" in pandas else []
    names = [""] * len(index) + [str(i) for i in range(24)] + ["label"] * labelled
    array = cyton_array(markers=0 if labelled else PULSES)
    header = ",".join(names) if "header" in pandas else ""
    path = table(tmp_path / "a.csv", header, *index, array, *[BLOCKS] * labelled)
    recording = read_recording(path, ReadOptions(board=board))
    np.testing.assert_array_equal(recording.samples, WIDE[:, :8])
    assert recording.markers == (BLOCK_MARKERS if labelled else PULSE_MARKERS)
    assert (recording.rate_hz, recording.inputs) == (250, tuple(range(1, 9)))


@pytest.mark.parametrize("decimal", [None, ","])
@pytest.mark.parametrize("between", [",", ", "])
def test_decimal_commas_between_commas(tmp_path, between, decimal):
    cells = np.char.replace(np.char.mod("%.6f", cyton_array()), ".", ",")
    recording = read_recording(
        table(tmp_path / "a.csv", "", cells, delimiter=between), ReadOptions(decimal=decimal)
    )
    np.testing.assert_array_equal(recording.samples, WIDE[:, :8])
    assert recording.markers == PULSE_MARKERS


def test_decimal_commas_among_whole_numbers_are_refused(tmp_path):
    cells = np.char.replace(np.char.mod("%.3f", SIGNAL), ".", ",")
    with pytest.raises(InputError, match="decimal commas"):
        read_recording(table(tmp_path / "a.csv", "", ROWS, cells), AT_250)


def test_an_even_number_of_counts_is_not_taken_for_decimals(tmp_path):
    counts = np.rint(WIDE[:, :4] + 512).astype(int)
    np.testing.assert_array_equal(
        read_recording(table(tmp_path / "a.csv", "", counts), AT_250).samples, counts
    )


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=9), st.sampled_from(["%.3f", "%.6E"]))
def test_any_row_gets_its_points_back(values, form):
    for between in ",", ", ":
        line = between.join(form % value for value in values)
        assert with_points([line.replace(".", ",")]) == [line]


@pytest.mark.parametrize("header", ["Time:250Hz,Epoch,C3,Cz,C4", "time,epoch,C3,Cz,C4"])
def test_epochs_far_apart_keep_their_rate_and_get_breaks(tmp_path, header):
    epoch = ROWS // 125
    recording = read_recording(table(tmp_path / "a.csv", header, times_s() + 30 * epoch, epoch, SIGNAL))
    assert (recording.rate_hz, recording.breaks) == (250, tuple(range(125, 1000, 125)))


def test_joined_trials_of_one_class_stay_apart_but_a_dropout_splits_no_trial(tmp_path):
    classes = ["left", "left", "right", "left", "left"]
    header, labels = "time,C3,Cz,C4,label", np.repeat(classes, 200)
    joined = table(tmp_path / "a.csv", header, times_s() + 4 * (ROWS // 200), SIGNAL, labels)
    assert read_recording(joined).markers == tuple(Marker(200 * i, 200, c) for i, c in enumerate(classes))
    lossy = table(tmp_path / "b.csv", header, times_s() + 4 * (ROWS >= 100), SIGNAL, labels)
    assert [marker.length for marker in read_recording(lossy).markers] == [400, 200, 400]


@pytest.mark.parametrize("burst", [1, 10])
def test_blocks_written_twice_are_left_out_and_their_markers_count_once(tmp_path, burst):
    rows = np.repeat(ROWS.reshape(-1, 5), 2, axis=0).ravel()
    array = cyton_array()[rows]
    array[:, 22] = UNIX_S + rows // burst * burst / 250
    array[np.flatnonzero(rows == 500)[0], -1] = 0  # only the copy has this marker
    recording = read_recording(table(tmp_path / "a.csv", "", array), ReadOptions(board="cyton"))
    np.testing.assert_array_equal(recording.samples, WIDE[:, :8])
    assert (recording.markers, recording.breaks) == (PULSE_MARKERS, ())
    assert noted(recording, "1,000 repeated rows") and not noted(recording, "missing")


ARFF = "% eyes\n@RELATION r\n\n@attribute C3 NUMERIC\n@attribute 'Cz' real\n@attribute C4 real\n"


@pytest.mark.parametrize("header", ["", "C3,Cz,C4,Eye_detection", ARFF + "@attribute eyes {0,1}\n\n@DATA"])
def test_class_zero_is_kept_under_any_name_or_none(tmp_path, header):
    recording = read_recording(table(tmp_path / "a.txt", header, SIGNAL, BLOCKS), AT_250)
    assert recording.markers == BLOCK_MARKERS and noted(recording, "--label-column")
    assert recording.channels == (CHANNELS if header else ("Channel 1", "Channel 2", "Channel 3"))


def test_zero_between_held_pulses_is_no_class(tmp_path):
    recording = read_recording(table(tmp_path / "a.csv", "", SIGNAL, np.repeat(PULSES[::10], 10)), AT_250)
    assert recording.marker_counts() == {"2": 3}


def test_of_several_nameless_codes_none_is_guessed_and_none_is_eeg(tmp_path):
    raw = np.rint(SIGNAL[:, 0])
    columns = UNIX_S + times_s(1000, 512), ROWS % 100, raw, 40 + ROWS // 250, 90 - ROWS // 500, "0"
    path = table(tmp_path / "a.dat", "", *columns, delimiter=" ")
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.samples[:, 0], raw)
    assert (len(recording.channels), recording.unit, recording.markers) == (1, "counts", ())
    assert noted(recording, "markers in column 4, column 5. To use one, give --label-column")
    assert read_recording(path, ReadOptions(label_column="5")).marker_counts() == {"89": 1, "90": 1}


def test_emotivpro_markers_are_its_values_and_not_its_running_number(tmp_path):
    title = "title:a, start timestamp:1.5, headset type:INSIGHT, sampling rate:eeg_250;mot_64, version:2.1\n"
    header = "Timestamp,EEG.Counter,EEG.C3,EEG.Cz,EEG.C4,MarkerIndex,MarkerType,MarkerValueInt,CQ.C3"
    marks = np.full((1000, 3), "", object)
    marks[[600, 800]] = ["1", "1", "22"], ["2", "1", "23"]
    path = table(tmp_path / "a.csv", title + header, UNIX_S + times_s(), ROWS % 250, SIGNAL, marks, "4")
    recording = read_recording(path)
    assert (recording.channels, recording.markers) == (CHANNELS, (Marker(600, 0, "22"), Marker(800, 0, "23")))


@pytest.mark.parametrize("first", [12, 450])
@pytest.mark.parametrize("flag", [None, "7"])
def test_muse_lsl_markers_that_start_late_and_have_no_name(tmp_path, first, flag):
    path = table(tmp_path / "a.csv", "", UNIX_S + times_s(1000, 256), WIDE[:, :5])
    lines = [line if i < first else f"{line},{PULSES[i]}" for i, line in enumerate(path.read_text().split())]
    path.write_text("\n".join(["timestamps,TP9,AF7,AF8,TP10,Right AUX", *lines]))
    recording = read_recording(path, ReadOptions(label_column=flag))
    np.testing.assert_array_equal(recording.samples, WIDE[:, :4])
    assert recording.markers == tuple(marker for marker in PULSE_MARKERS if marker.sample > first)


def test_a_header_that_lacks_its_first_name_is_not_shifted_onto_the_wrong_columns(tmp_path):
    with pytest.raises(InputError, match="more cells than its header"):
        read_recording(table(tmp_path / "a.csv", "C3,Cz,C4,label", ROWS + 1, SIGNAL, BLOCKS), AT_250)


def test_old_openbci_markers_in_place_of_the_accelerometer(tmp_path):
    columns = ROWS % 256, WIDE[:, :8], np.char.mod("%.3f", PULSES), "0.000", "0.000", UNIX_S * 1000 + 4 * ROWS
    assert (
        read_recording(table(tmp_path / "a.txt", GUI_TITLE, *columns, delimiter=", ")).markers
        == PULSE_MARKERS
    )


def test_opensignals_pins_are_not_electrodes(tmp_path):
    columns = ["nSeq", "I1", "I2", "O1", "O2", "A1", "A2", "A3"]
    device = {"sensor": ["ECG", "EEGBITREV", "LUX"], "column": columns, "sampling rate": 100}
    title = f"# OpenSignals Text File Format\n# {json.dumps({'20:16': device})}\n# EndOfHeader"
    counts = np.rint(SIGNAL + 500).astype(int)
    path = table(tmp_path / "a.txt", title, ROWS % 16, PULSES // 2, "0", "0", "0", counts, "", delimiter="\t")
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.samples[:, 0], counts[:, 1])
    assert (recording.channels, recording.rate_hz, recording.unit) == (("A2",), 100, "counts")
    assert recording.marker_counts() == {"1": 3}


@pytest.mark.parametrize(
    "title",
    [
        "# Simple Text Format\n# Sampling Rate (Hz):= 125.00\n# Labels:= C3\tCz\tC4\n# Data Type:= float64",
        "title:a, recorded:01.02.17 10.00.00, sampling:125, labels:C3 Cz C4 , chan:3, units:emotiv",
    ],
)
def test_names_and_rate_in_a_title(tmp_path, title):
    recording = read_recording(
        table(tmp_path / "a.txt", title, SIGNAL, delimiter="," if "," in title else "\t")
    )
    assert (recording.channels, recording.rate_hz) == (CHANNELS, 125)


@pytest.mark.parametrize(
    ("values", "rate_hz", "unit"),
    [
        (np.clip(9 * SIGNAL[:, 0] + 480, 0, 1023), 250, "counts"),
        (SIGNAL[:, 0], 512, "counts"),
        (SIGNAL[:, 0], 250, "uV"),
        (SIGNAL, 512, "uV"),
    ],
)
def test_whole_numbers_about_zero_are_microvolts_except_from_a_mindwave(tmp_path, values, rate_hz, unit):
    path = table(tmp_path / "a.txt", "", np.char.mod("%.6f", np.rint(values)))
    assert read_recording(path, ReadOptions(rate_hz=rate_hz)).unit == unit


def test_a_unicorn_file_has_the_only_rate_that_a_unicorn_has(tmp_path):
    header = "EEG 1,EEG 2,EEG 3,Battery Level,Counter,Validation Indicator,DeltaTime,Trigger"
    path = table(tmp_path / "a.csv", header, SIGNAL, "93.3", ROWS + 9, "1", 4 + WIDE[:, 0] / 50, PULSES)
    recording = read_recording(path)
    assert (recording.rate_hz, len(recording.channels), recording.markers) == (250, 3, PULSE_MARKERS)


def test_the_default_rate_gives_way_to_what_the_file_shows(tmp_path):
    options = ReadOptions(default_rate_hz=125)
    assert read_recording(table(tmp_path / "a.csv", "", SIGNAL), options).rate_hz == 125
    assert (
        read_recording(table(tmp_path / "b.csv", "time,C3,Cz,C4", times_s(), SIGNAL), options).rate_hz == 250
    )


def test_a_remark_that_never_changes_does_not_hide_the_labels(tmp_path):
    path = table(tmp_path / "a.csv", "C3,eyes,remark", SIGNAL[:, 0], BLOCKS, "checked")
    assert read_recording(path, AT_250).markers == BLOCK_MARKERS


def test_column_numbers_that_a_spreadsheet_gave_decimals_are_no_sample(tmp_path):
    path = table(tmp_path / "a.csv", "," + ",".join(f"{i}.0" for i in range(24)), ROWS, cyton_array())
    np.testing.assert_array_equal(read_recording(path).samples, WIDE[:, :8])


def test_the_default_channels_name_only_as_many_nameless_ones(tmp_path):
    def channels(header, values):
        options = ReadOptions(rate_hz=250, default_channels=("O1", "Oz", "O2"))
        return read_recording(table(tmp_path / "a.csv", header, values), options).channels

    assert channels("EEG 1,EEG 2,EEG 3", SIGNAL) == ("O1", "Oz", "O2")
    assert channels("C3,Cz,C4", SIGNAL) == CHANNELS
    assert channels("", SIGNAL[:, :2]) == ("Channel 1", "Channel 2")


def test_bursts_stamped_at_a_steady_pace_are_no_sample_clock(tmp_path):
    stamps_s = UNIX_S + ROWS // 50 * 0.2 + ROWS % 50 * 1e-5
    recording = read_recording(table(tmp_path / "a.csv", "time,C3,Cz,C4", stamps_s, SIGNAL))
    assert (recording.rate_hz, recording.breaks) == (250, ())


def test_short_trials_of_a_daisy_joined_in_one_file(tmp_path):
    stamps_s = UNIX_S + times_s(1000, 125) + 5 * (ROWS // 250)
    columns = 2 * ROWS % 256, WIDE[:, :16], np.zeros((1000, 13)), stamps_s, "0", BLOCKS
    recording = read_recording(table(tmp_path / "a.csv", "", *columns))
    np.testing.assert_array_equal(recording.samples, WIDE[:, :16])
    assert (recording.rate_hz, recording.markers) == (125, BLOCK_MARKERS)


def test_a_stuck_electrode_that_only_creeps_up_is_no_clock(tmp_path):
    values = np.insert(SIGNAL + 4200, 2, 4300 + ROWS // 20 * 0.51, axis=1)
    path = table(tmp_path / "a.csv", "", values)
    np.testing.assert_array_equal(read_recording(path, AT_250).samples, values)
    with pytest.raises(InputError, match="--file-rate"):
        read_recording(path)


def test_minus_zero_is_no_marker(tmp_path):
    codes = np.where((PULSES == 0) & (ROWS % 7 == 0), "-0.000", PULSES.astype(str))
    path = table(tmp_path / "a.csv", "C3,Cz,C4,marker", SIGNAL, codes)
    assert read_recording(path, AT_250).markers == PULSE_MARKERS


def test_a_chosen_column_of_zeros_is_one_class_or_is_reported(tmp_path):
    options = AT_250._replace(label_column="4")
    assert read_recording(table(tmp_path / "a.csv", "", SIGNAL, "0"), options).markers == (
        Marker(0, 1000, "0"),
    )
    triggers = read_recording(table(tmp_path / "b.csv", "C3,Cz,C4,trigger", SIGNAL, "0"), options)
    assert not triggers.markers and noted(triggers, "trigger is 0 or empty throughout")


def test_muse_lsl_markers_that_start_only_after_minutes(tmp_path):
    rows = [f"{UNIX_S + i / 256:.3f},{i % 7}.5,{i % 11}.5" for i in range(15_000)]
    rows[14_000:] = [f"{row},{code}" for row, code in zip(rows[14_000:], PULSES, strict=True)]
    (tmp_path / "a.csv").write_text("\n".join(["timestamps,TP9,TP10", *rows]))
    assert [marker.sample for marker in read_recording(tmp_path / "a.csv").markers] == [
        14_100,
        14_500,
        14_900,
    ]


@pytest.mark.parametrize("place", [300, 700])
def test_a_header_that_comes_again_is_a_break_and_no_sample(tmp_path, place):
    path = table(tmp_path / "a.csv", "," + ",".join(map(str, range(24))), ROWS, cyton_array())
    header, *rows = path.read_text().splitlines()
    path.write_text("\n".join([header, *rows[:place], header, *rows[place:]]))
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.samples, WIDE[:, :8])
    assert (recording.markers, recording.breaks) == (PULSE_MARKERS, (place,))


def test_a_biosppy_label_may_have_a_space(tmp_path):
    path = table(tmp_path / "a.txt", "# Sampling Rate (Hz):= 125.00\n# Labels:= EEG closed", SIGNAL[:, 0])
    np.testing.assert_array_equal(read_recording(path).samples, SIGNAL[:, :1])


def test_a_clock_that_happens_to_read_like_the_offset_is_still_a_clock(tmp_path):
    path = table(tmp_path / "a.csv", "", 40_000 + 4 * ROWS, SIGNAL + 42_000)
    assert read_recording(path).rate_hz == 250
