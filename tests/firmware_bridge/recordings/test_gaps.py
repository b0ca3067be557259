"""Gaps, empty cells, repeated rows and wrong rates are reported, and bursts are not taken for them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Marker, ReadOptions, read_recording
from firmware_bridge.recordings.clock import nominal_rate, read_clock
from tests.firmware_bridge.recordings.samples import SIGNAL, noted, table, times_s

HEADER = "time,C3,Cz,C4,label"
LABELS = np.repeat(["rest", "move"], 500)


@given(
    rate_hz=st.sampled_from([125, 200, 250, 256, 500]),
    burst_s=st.sampled_from([0, 0.016, 0.05, 0.5]),
    gap_s=st.sampled_from([0, 0.8, 3, 600]),
    gap_at=st.floats(0.2, 0.8),
)
def test_the_clock_finds_the_rate_and_the_gap_through_bursts(rate_hz, burst_s, gap_s, gap_at):
    stamps_s = times_s(30 * rate_hz, rate_hz)
    first_after = round(gap_at * len(stamps_s))
    stamps_s[first_after:] += gap_s
    if burst_s:
        stamps_s = np.ceil(stamps_s / burst_s) * burst_s + 1e-5 * (np.arange(len(stamps_s)) % 7)
    clock = read_clock("a.csv", stamps_s.round(3))
    assert nominal_rate(clock) == rate_hz
    assert clock.jumps.tolist() == ([first_after] if gap_s else [])
    assert clock.jumps_s.sum() == pytest.approx(gap_s, abs=0.02 + burst_s / 2)


def test_an_unusual_but_even_rate_is_kept(tmp_path):
    path = table(tmp_path / "a.csv", HEADER, times_s(1000, 173.61).round(6), SIGNAL, LABELS)
    assert read_recording(path).rate_hz == 173.61


@pytest.mark.parametrize("column", ["time", "counter"])
def test_a_long_gap_is_a_break_and_a_short_one_is_counted(tmp_path, column):
    kept = np.delete(np.arange(1000), [100, *range(250, 280)])
    stamps = kept / 250 if column == "time" else kept % 256
    path = table(tmp_path / "a.csv", f"{column},C3,Cz,C4", stamps, SIGNAL[kept])
    recording = read_recording(path, ReadOptions(rate_hz=250))
    assert recording.breaks == (249,) and noted(
        recording, "2 gaps, the first at 0.40 s, with about 31 samples"
    )


def test_the_clock_sees_a_gap_that_the_counter_wraps_over(tmp_path):
    kept = np.delete(np.arange(1256), np.s_[500:756])
    arrivals_s = np.ceil(kept / 250 / 0.016) * 0.016
    path = table(tmp_path / "a.csv", "counter,time,C3,Cz,C4", kept % 256, arrivals_s, SIGNAL)
    assert read_recording(path).breaks == (500,)


@pytest.mark.parametrize("cell", ["", "NaN", "#DIV/0!", "n/a", "inf", "1e999"])
def test_a_missing_value_is_a_break_and_the_markers_move_with_the_samples(tmp_path, cell):
    cells = SIGNAL.astype(str)
    cells[200:203, 1] = cell
    recording = read_recording(table(tmp_path / "a.csv", HEADER, times_s(), cells, LABELS))
    np.testing.assert_array_equal(recording.samples, np.delete(SIGNAL, np.s_[200:203], axis=0))
    assert (recording.breaks, recording.markers) == (
        (200,),
        (Marker(0, 497, "rest"), Marker(497, 500, "move")),
    )
    assert noted(recording, "3 samples with empty or missing values, the first at 0.80 s")


def test_a_mostly_empty_channel_does_not_take_the_others_with_it(tmp_path):
    cells = SIGNAL.astype(str)
    cells[100:, 1] = ""
    recording = read_recording(table(tmp_path / "a.csv", HEADER, times_s(), cells, LABELS))
    np.testing.assert_array_equal(recording.samples, SIGNAL[:, [0, 2]])
    assert noted(recording, "most values are missing: Cz")


def test_a_last_line_that_was_cut_short_is_not_a_sample(tmp_path):
    path = table(tmp_path / "a.csv", HEADER, times_s(), SIGNAL, LABELS)
    path.write_text(path.read_text()[:-9])
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.samples, SIGNAL[:-1])
    assert noted(recording, "Line 1001 is the first with too few cells")


@pytest.mark.parametrize("n_channels", [1, 3])
def test_repeated_rows_are_left_out(tmp_path, n_channels):
    rows = np.sort(np.append(np.arange(1000), [10, 10, 700]))
    header = ",".join(["time", *["C3", "Cz", "C4"][:n_channels], "label"])
    path = table(tmp_path / "a.csv", header, rows / 250, SIGNAL[rows, :n_channels], LABELS[rows])
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.samples, SIGNAL[:, :n_channels])
    assert recording.markers[1] == Marker(500, 500, "move") and noted(recording, "3 repeated rows")


def test_values_that_repeat_under_a_new_time_are_kept_and_reported(tmp_path):
    rows = np.sort(np.append(np.arange(998), [10, 700]))
    recording = read_recording(table(tmp_path / "a.csv", HEADER, times_s(), SIGNAL[rows], LABELS))
    assert len(recording.samples) == 1000 and noted(recording, "repeats its last value in 2 rows")


def test_two_runs_pasted_together_have_a_break(tmp_path):
    recording = read_recording(table(tmp_path / "a.csv", HEADER, np.tile(times_s(500), 2), SIGNAL, LABELS))
    assert (recording.rate_hz, recording.breaks) == (250, (500,)) and noted(recording, "run back")


@pytest.mark.parametrize("order", [np.arange(1000)[::-1], SIGNAL[:, 0].argsort()])
def test_rows_sorted_by_something_else_are_refused(tmp_path, order):
    with pytest.raises(InputError, match="not in time order"):
        read_recording(table(tmp_path / "a.csv", HEADER, times_s()[order], SIGNAL[order], LABELS))


@pytest.mark.parametrize(("title", "options"), [("Sampling rate: 256 Hz\n", {}), ("", {"rate_hz": 256})])
def test_a_rate_that_disagrees_with_the_timestamps_is_reported(tmp_path, title, options):
    path = table(tmp_path / "a.csv", title + HEADER, times_s(), SIGNAL, LABELS)
    recording = read_recording(path, ReadOptions(**options))
    assert recording.rate_hz == 256 and noted(recording, "250.0 samples a second")


def test_a_time_column_that_counts_rows_does_not_pass_for_milliseconds(tmp_path):
    with pytest.raises(InputError, match="--file-rate"):
        read_recording(table(tmp_path / "a.csv", HEADER, np.arange(1000), SIGNAL, LABELS))
    assert (
        read_recording(table(tmp_path / "b.csv", "time_ms,C3,Cz,C4", np.arange(1000), SIGNAL)).rate_hz == 1000
    )
