"""A table that went through a spreadsheet or Windows gives the same recording as the clean one."""

import re
import unicodedata
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Marker, ReadOptions, read_recording
from tests.firmware_bridge.recordings import samples
from tests.firmware_bridge.recordings.samples import CHANNELS, SIGNAL, noted, table

MARKERS = tuple(Marker(250 * i, 250, name) for i, name in enumerate(["rest", "Left hand", "rest", "préparé"]))
SPELLINGS = {
    "clean": lambda text: text,
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "commas in all but the time": lambda text: re.sub(r"(;-?\d+)\.", r"\1,", text.replace(",", ";")),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": lambda text: re.sub(r"[^,\n]+", lambda m: f'"{m[0].replace(".", ",")}"', text),
    "spaces around cells": lambda text: text.replace(",", " , "),
    "a title": lambda text: "sep=,\nSession 3 of Anna,,,,\nExported,2024-01-02\n,,,,\n" + text,
    "a commented header": lambda text: "# by a script\n# " + text,
    "a row of units": lambda text: text.replace("label\n", "label\ns,µV,µV,µV,\n"),
    "units in the names": lambda text: text.replace("time,C3,Cz,C4", "Time [s],C3 (uV),Cz_uV,C4/µV"),
    "empty rows": lambda text: text.replace("\n1.0,", "\n\n,,,,\n  \n1.0,") + ",,,,\n\n",
    "a last separator": lambda text: text.replace("\n", ",\n"),
    "sums below": lambda text: text + "Total,1,2,3,\n",
    "other case": lambda text: text.replace("time,C3,Cz,C4,label", " TIME,c3,CZ ,eeg c4,Label"),
    "other labels": lambda text: text.replace("rest", " REST.", 9).replace("Left hand", "left  hand", 9),
    "split accents": lambda text: text.replace("préparé", unicodedata.normalize("NFD", "préparé"), 99),
    "typographic minus": lambda text: text.replace("-", "−"),
    "no last line end": lambda text: text.rstrip(),
}


def assert_same(recording):
    assert (recording.rate_hz, recording.channels, recording.markers) == (250, CHANNELS, MARKERS)
    assert (recording.breaks, recording.unit) == ((), "uV")
    np.testing.assert_array_equal(recording.samples, SIGNAL)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling(tmp_path, spelling):
    path = samples.csv(tmp_path)
    path.write_text(SPELLINGS[spelling](path.read_text("utf-8")), "utf-8")
    assert_same(read_recording(path))


@given(
    spelling=st.sampled_from(sorted(SPELLINGS.keys() - {"split accents", "typographic minus"})),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_encoding_and_line_end(tmp_path_factory, spelling, encoding, line_end):
    path = samples.csv(tmp_path_factory.mktemp("table"))
    path.write_text(SPELLINGS[spelling](path.read_text("utf-8")), encoding, newline=line_end)
    recording = read_recording(path)
    assert_same(recording)
    assert noted(recording, "--encoding") == (encoding == "cp1252")


def clock_text(pattern, digits=3):
    start = datetime(2024, 1, 2, 23, 59, 58)  # it runs past midnight
    moments = [start + timedelta(seconds=time_s) for time_s in samples.times_s()]
    return [moment.strftime(pattern.replace("%f", f"{moment.microsecond:06}"[:digits])) for moment in moments]


TIMES = {
    "unix seconds": samples.UNIX_S + samples.times_s(),
    "unix milliseconds": samples.UNIX_S * 1000 + 4 * np.arange(1000),
    "unix nanoseconds": samples.UNIX_S * 10**9 + 4_000_000 * np.arange(1000),
    "microseconds": 4000 * np.arange(1000),
    "spreadsheet days": 45_000 + samples.times_s() / 86_400,
    "iso": clock_text("%Y-%m-%dT%H:%M:%S.%f+01:00"),
    "compact": clock_text("%Y%m%dT%H%M%S.%f"),
    "german": clock_text("%d.%m.%Y %H:%M:%S,%f"),
    "american": clock_text("%m/%d/%Y %I:%M:%S.%f %p"),
    "tenths within the hour": clock_text("%M:%S.%f", digits=1),
}


@pytest.mark.parametrize("spelling", TIMES)
def test_each_spelling_of_time(tmp_path, spelling):
    labels = np.repeat([marker.name for marker in MARKERS], 250)
    path = table(tmp_path / "a.csv", "Time;C3;Cz;C4;label", TIMES[spelling], SIGNAL, labels, delimiter=";")
    assert_same(read_recording(path))


@pytest.mark.parametrize("marks", [",.", ".,", "\xa0,", "'."])
def test_separated_thousands(tmp_path, marks):
    values = (SIGNAL + 40_000).round(2)
    cells = [[f"{x:,.2f}".translate(str.maketrans(",.", marks)) for x in row] for row in values]
    path = table(tmp_path / "a.csv", "C3;Cz;C4", cells, delimiter=";")
    np.testing.assert_array_equal(read_recording(path, ReadOptions(rate_hz=250)).samples, values)


def test_a_comma_that_may_be_either_names_the_flag_that_settles_it(tmp_path):
    whole = np.rint(SIGNAL[:, :2] * 10 + 5000)
    path = table(tmp_path / "a.txt", "C3\tC4", [[f"{x:,.0f}" for x in row] for row in whole], delimiter="\t")
    with pytest.raises(InputError, match=r"decimals or thousands.*--decimal"):
        read_recording(path, ReadOptions(rate_hz=250))
    for mark, expected in (".", whole), (",", whole / 1000):
        recording = read_recording(path, ReadOptions(rate_hz=250, decimal=mark, unit="uV"))
        np.testing.assert_allclose(recording.samples, expected)


@pytest.mark.parametrize(
    ("label", "encoding"), [("покой", "cp1251"), ("休息", "gbk"), ("リラックス", "cp932")]
)
def test_a_code_page_that_cannot_be_told_names_the_flag(tmp_path, label, encoding):
    path = table(tmp_path / "a.csv", "time,C3,label", samples.times_s(), SIGNAL[:, 0], label)
    path.write_text(path.read_text("utf-8"), encoding)
    with pytest.raises(InputError, match="--encoding"):
        read_recording(path)
    assert read_recording(path, ReadOptions(encoding=encoding)).marker_counts() == {label: 1}


def test_timestamps_rounded_away_ask_for_the_rate(tmp_path):
    path = table(tmp_path / "a.csv", "Time,C3,Cz,C4", "1.7E+12", SIGNAL)
    with pytest.raises(InputError, match="--file-rate"):
        read_recording(path)
    assert noted(read_recording(path, ReadOptions(rate_hz=250)), "too coarse")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2.0,1,about 2,3,rest", "Line 502 .* 'about 2' under Cz, which is not a number"),
        ("2.0,1,2.345.678,3,rest", "Line 502 .*--decimal"),
        ("2.0,1,2,3,4,5,rest", "Line 502 .* 7 cells"),
        ("time,C3,Cz,C4,label", "Line 502 .*not a number"),
    ],
)
def test_a_spoiled_line_is_named(tmp_path, line, message):
    path = samples.csv(tmp_path)
    path.write_text(re.sub(r"(?m)^2\.0,.*", line, path.read_text("utf-8")), "utf-8")
    with pytest.raises(InputError, match=message):
        read_recording(path)


def test_a_workbook_is_told_to_become_csv(tmp_path):
    (tmp_path / "a.xlsx").write_bytes(b"PK\3\4" + bytes(range(256)))
    with pytest.raises(InputError, match="Save it as CSV"):
        read_recording(tmp_path / "a.xlsx")


def test_labels_keep_their_commas_and_points_among_decimal_commas(tmp_path):
    cells = np.char.replace(SIGNAL.astype(str), ".", ",")
    path = table(tmp_path / "a.csv", "C3;Cz;C4;label", cells, "left, approx. half", delimiter=";")
    assert read_recording(path, ReadOptions(rate_hz=250)).marker_counts() == {"left, approx. half": 1}
