"""Which columns of a table are what, for each recorder and for plain CSV."""

import numpy as np
import pytest
from brainflow.board_shim import BoardIds, BoardShim
from brainflow.data_filter import DataFilter

from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Marker, ReadOptions, read_recording
from firmware_bridge.recordings.text.brainflow import BOARDS
from tests.firmware_bridge.recordings.samples import (
    CHANNELS,
    PULSE_MARKERS,
    PULSES,
    ROWS,
    SIGNAL,
    UNIX_S,
    WIDE,
    noted,
    table,
    times_s,
)

TILT = np.random.default_rng(3).normal(0.5, 0.01, (1000, 3)).round(3)
AT_250 = ReadOptions(rate_hz=250)


def test_counters_clocks_and_sensors_are_told_by_name(tmp_path):
    header = "Sample Index,AccelX,y,x,timestamp,EEG.C3,ch2,FCC4h,Right AUX,Alpha_C3,humidity,marker"
    path = table(tmp_path / "a.csv", header, ROWS, TILT, times_s(), SIGNAL, WIDE[:, :3], PULSES)
    recording = read_recording(path)
    assert (recording.channels, recording.markers) == (("C3", "ch2", "FCC4h"), PULSE_MARKERS)
    assert noted(recording, "not EEG: AccelX, y, x, Right AUX, Alpha_C3, humidity")


@pytest.mark.parametrize("header", ["", "0 1 2 3 4 5 6 7 8 9", "a b c d e f g h i j"])
def test_and_by_content_where_the_names_say_nothing(tmp_path, header):
    path = table(
        tmp_path / "a.txt",
        header,
        ROWS % 256,
        SIGNAL,
        TILT,
        ROWS * 37 % 251,
        77 + times_s(),
        PULSES,
        delimiter=" ",
    )
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.samples, SIGNAL)
    assert (recording.rate_hz, recording.markers) == (250, PULSE_MARKERS)
    assert noted(recording, "(a counter)") and noted(recording, "--eeg-columns")


def test_flags_choose_the_columns(tmp_path):
    path = table(tmp_path / "a.csv", "ticks,acc1,acc2,acc3,label,phase", 4 * ROWS, SIGNAL, "x", PULSES)
    with pytest.raises(InputError, match="--eeg-columns"):
        read_recording(path)
    options = ReadOptions(CHANNELS, eeg_columns=("2-3", "ACC3"), label_column="phase", time_column="1")
    recording = read_recording(path, options)
    np.testing.assert_array_equal(recording.samples, SIGNAL)
    assert (recording.rate_hz, recording.channels, recording.markers) == (250, CHANNELS, PULSE_MARKERS)
    with pytest.raises(InputError, match=r"no column 'nope'.*--label-column"):
        read_recording(path, options._replace(label_column="nope"))


@pytest.mark.parametrize(
    ("name", "expected"), [("label", {"0": 2, "1": 2}), ("imagining", {"0": 2, "1": 2}), ("marker", {"1": 2})]
)
def test_zero_is_a_class_in_a_label_column_and_nothing_in_a_marker_column(tmp_path, name, expected):
    path = table(tmp_path / "a.csv", f"C3,{name}", SIGNAL[:, 0], np.repeat(["0", "1.0", "0.0", "1"], 250))
    recording = read_recording(path, AT_250._replace(label_column=name if name == "imagining" else None))
    assert recording.marker_counts() == expected and {m.length for m in recording.markers} == {250}


def test_a_date_column_is_not_a_label(tmp_path):
    path = table(tmp_path / "a.csv", "Date,C3,what", "2024-01-02", SIGNAL[:, 0], "rest")
    assert read_recording(path, AT_250).marker_counts() == {"rest": 1}


def test_of_two_label_columns_the_one_that_changes_is_used(tmp_path):
    path = table(tmp_path / "a.csv", "task,C3,event", "imagery", SIGNAL[:, 0], PULSES)
    recording = read_recording(path, AT_250)
    assert recording.markers == PULSE_MARKERS and noted(recording, "not from task")


@pytest.mark.parametrize(("scale", "word"), [(1, "microvolts"), (1e-3, "millivolts"), (1e-6, "volts")])
def test_the_unit_is_told_from_the_size_of_the_signal_not_of_its_offset(tmp_path, scale, word):
    path = table(tmp_path / "a.csv", "C3,Cz,C4", (SIGNAL + 100_000) * scale)
    recording = read_recording(path, AT_250)
    np.testing.assert_allclose(recording.samples, SIGNAL + 100_000)
    assert noted(recording, f"taken as {word}.")
    forced = read_recording(path, ReadOptions(rate_hz=250, unit="nV"))
    np.testing.assert_allclose(forced.samples, (SIGNAL + 100_000) * scale / 1000)


def test_converter_counts_are_not_called_microvolts(tmp_path):
    path = table(tmp_path / "a.txt", "", np.rint(SIGNAL[:, 0] + 512).astype(int))
    assert read_recording(path, AT_250).unit == "counts"


@pytest.mark.parametrize(
    ("names", "channels", "columns"),
    [(("c4", "-", "c3"), ("C4", "C3"), [0, 2]), (("C4",), ("C4",), [2])],
)
def test_names_for_all_columns_rename_and_fewer_known_names_choose(tmp_path, names, channels, columns):
    recording = read_recording(table(tmp_path / "a.csv", "C3,Cz,C4", SIGNAL), ReadOptions(names, 250))
    assert recording.channels == channels and noted(recording, "Renamed") == (len(names) == 3)
    np.testing.assert_array_equal(recording.samples, SIGNAL[:, columns])


@pytest.mark.parametrize(
    ("header", "names"), [("C3,Cz,C4", ("O1", "O2")), ("a,b,c", ("O1", "O2", "P3", "P4")), ("C3,T3,t7", None)]
)
def test_names_that_do_not_fit_are_refused(tmp_path, header, names):
    with pytest.raises(InputError, match="with - for one to leave out"):
        read_recording(table(tmp_path / "a.csv", header, SIGNAL), ReadOptions(names, 250))


def test_a_bids_events_file_is_found_beside_the_recording_or_given(tmp_path):
    path = table(tmp_path / "sub-1_eeg.csv", "time,C3,Cz,C4", 90 + times_s(), SIGNAL)
    events = tmp_path / "sub-1_events.tsv"
    events.write_text(
        "onset\tduration\ttrial_type\tvalue\n2.5\tn/a\tn/a\t7\n1\t0.5\tleft, hand\t1\n9\t0\tx\t2\n"
    )
    expected = (Marker(250, 125, "left, hand"), Marker(625, 0, "7"))
    found = read_recording(path)
    assert found.markers == expected and noted(found, "sub-1_events.tsv") and noted(found, "1 marker from")
    other = events.rename(tmp_path / "other.csv")
    other.write_text("Cues\nOnset (s);Trial Type;Duration\n1;left, hand;0,5\n2,5;7;\n", "utf-16")
    assert read_recording(path, ReadOptions(events=other)).markers == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("onset\ttrial_type\n1000\ta\n2500\tb\n", "onsets are seconds"),
        ("when\twhat\n1\ta\n", "needs the columns onset and trial_type.*--events-columns"),
        ("onset\ttrial_type\nn/a\ta\n2\tb\n", "no onset"),
    ],
)
def test_an_events_file_that_does_not_fit_is_refused(tmp_path, text, message):
    (tmp_path / "events.tsv").write_text(text)
    path = table(tmp_path / "a.csv", "C3,Cz,C4", SIGNAL)
    with pytest.raises(InputError, match=message):
        read_recording(path, ReadOptions(rate_hz=250, events=tmp_path / "events.tsv"))


@pytest.mark.parametrize(("n_channels", "rate_hz", "step"), [(4, 200, 1), (16, 125, 2)])
def test_old_openbci_files_of_a_ganglion_and_a_daisy(tmp_path, n_channels, rate_hz, step):
    header = f"%OpenBCI Raw EEG Data\n%\n%Sample Rate = {rate_hz}.0 Hz\n%Last Column = Timestamp"
    clock = [f"10:00:{time_s:06.3f}" for time_s in times_s(1000, rate_hz)]
    path = table(
        tmp_path / "a.txt", header, ROWS * step % 256, WIDE[:, :n_channels], TILT, clock, delimiter=", "
    )
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.samples, WIDE[:, :n_channels])
    assert (recording.rate_hz, recording.notes) == (rate_hz, ())


def test_an_openbci_row_of_zeros_has_no_time_and_stands_apart(tmp_path):
    header = "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n" + ",".join(
        ["0.0"] * 13
    )
    path = table(tmp_path / "a.txt", header, ROWS % 256, WIDE[:, :8] + 5e4, TILT, UNIX_S * 1000 + 4 * ROWS)
    recording = read_recording(path)
    assert (recording.breaks, len(recording.notes)) == ((1,), 1) and noted(
        recording, "as when a board starts"
    )


def test_openbci_5_calls_its_marker_column_other(tmp_path):
    channels = ",".join(f"EXG Channel {i}" for i in range(8))
    header = f"Sample Index,{channels},Accel Channel 0,Other,Timestamp,Other"
    path = table(
        tmp_path / "a.txt", header, ROWS % 256, WIDE[:, :8], "0.1", "192", UNIX_S + times_s(), PULSES
    )
    recording = read_recording(path)
    assert (recording.rate_hz, recording.channels[-1], recording.markers) == (250, "Channel 8", PULSE_MARKERS)


@pytest.mark.parametrize("name", BOARDS)
def test_files_written_by_brainflow_for_each_board(tmp_path, name):
    board_id = BoardIds[f"{name.upper()}_BOARD"].value
    board = BoardShim.get_board_descr(board_id)
    data = np.zeros((board["num_rows"], 1000))
    data[board["package_num_channel"]] = ROWS // BOARDS[name].rows_per_packet % 256
    data[board["eeg_channels"]] = eeg = WIDE.T[: len(board["eeg_channels"])]
    data[board["timestamp_channel"]] = UNIX_S + times_s(1000, board["sampling_rate"])
    data[board["marker_channel"]] = PULSES
    DataFilter.write_file(data, str(tmp_path / "a.csv"), "w")
    try:
        recording = read_recording(tmp_path / "a.csv")
        assert noted(recording, f"board {name},")
    except InputError as error:
        assert name in str(error) and "--file-board" in str(error) and board["num_rows"] in (11, 12)
        recording = read_recording(tmp_path / "a.csv", ReadOptions(board=str(board_id)))
    np.testing.assert_allclose(recording.samples, eeg.T)
    assert (recording.rate_hz, recording.markers, recording.breaks) == (
        board["sampling_rate"],
        PULSE_MARKERS,
        (),
    )
    assert BOARDS[name].electrodes.replace(" ", ",") in ("", board.get("eeg_names"))
    assert (recording.channels[0] == "Channel 1") == (not BOARDS[name].electrodes)


def mind_monitor(path, rate_hz):
    header = "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_RIGHT,Gyro_X,HeadBandOn,Elements"
    stamps = [f"2025-07-01 14:{time_s // 60:02.0f}:{time_s % 60:06.3f}" for time_s in times_s(1000, rate_hz)]
    lines = table(path, header, stamps, "0.5", WIDE[:, :5] + 800, "0.1", "1").read_text().splitlines()
    for row, event in (700, "/Marker/1"), (300, "/muse/elements/blink"), (0, "/muse/event/connected Muse"):
        lines.insert(row + 1, f"{stamps[row]},,,,,,,,,{event}")
    path.write_text("\n".join(lines))
    return path


def test_mind_monitor_events_are_rows_of_their_own(tmp_path):
    recording = read_recording(mind_monitor(tmp_path / "a.csv", 256))
    np.testing.assert_array_equal(recording.samples, WIDE[:, :4] + 800)
    assert (recording.rate_hz, recording.channels) == (256, ("TP9", "AF7", "AF8", "TP10"))
    assert (recording.markers, recording.breaks) == ((Marker(700, 0, "/Marker/1"),), ())


def test_mind_monitor_at_its_default_of_one_row_a_second_names_the_setting(tmp_path):
    with pytest.raises(InputError, match="Recording Interval, Constant"):
        read_recording(mind_monitor(tmp_path / "a.csv", 1))


def test_openvibe_rows_with_several_events(tmp_path):
    events = np.full((1000, 3), "", object)
    events[240] = "769:770", "11.0:12.5", "0.5:0"
    header = "Time:250Hz,Epoch,C3,Cz,C4,Event Id,Event Date,Event Duration"
    recording = read_recording(table(tmp_path / "a.csv", header, 10 + times_s(), ROWS // 32, SIGNAL, events))
    assert (recording.channels, recording.markers) == (
        CHANNELS,
        (Marker(250, 125, "769"), Marker(625, 0, "770")),
    )


def test_openvibe_1_gives_its_rate_in_the_first_row_only(tmp_path):
    rate = np.where(ROWS == 0, "250", "")
    path = table(tmp_path / "a.csv", "Time (s);C3;Cz;C4;Sampling Rate", "0", SIGNAL, rate, delimiter=";")
    recording = read_recording(path)
    assert (recording.rate_hz, recording.channels, recording.markers) == (250, CHANNELS, ())


def test_labels_under_any_name_are_found_however_late_they_start(tmp_path):
    rows = [
        f"{t:.3f},{value:.2f},{'go' if t >= 3 else ''}"
        for t, value in zip(times_s(), WIDE[:, 0], strict=True)
    ]
    (tmp_path / "a.csv").write_text("\n".join(["time,C3,doing", *rows]))
    assert read_recording(tmp_path / "a.csv").markers == (Marker(750, 250, "go"),)


def test_zero_in_a_marker_column_can_be_made_a_class(tmp_path):
    path = table(tmp_path / "a.csv", "C3,marker", WIDE[:, 0], ROWS // 250 % 2)
    assert noted(read_recording(path, AT_250), "If it is a class, give --label-column")
    assert read_recording(path, AT_250._replace(label_column="marker")).marker_counts() == {"0": 2, "1": 2}


def test_markers_that_take_over_from_the_accelerometer_are_offered(tmp_path):
    rng = np.random.default_rng(0)
    aux = np.zeros((2000, 3))
    aux[:500:10] = rng.uniform(0.1, 1, (50, 3))
    aux[[1700, 1900], 0] = 1, 2
    rows = np.column_stack([np.arange(2000) % 256, rng.normal(5000, 10, (2000, 8)), aux])
    title = "OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250.0 Hz"
    np.savetxt(tmp_path / "gui.txt", rows, "%.3f", ", ", header=title, comments="%")
    assert "There may be markers in column 10." in " ".join(read_recording(tmp_path / "gui.txt").notes)
    told = read_recording(tmp_path / "gui.txt", ReadOptions(label_column="10"))
    assert [(start, name) for start, _, name in told.markers[-2:]] == [(1700, "1"), (1900, "2")]
