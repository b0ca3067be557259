"""Oversized, lying and damaged files end in one message, without a large allocation."""

import os
import struct
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.errors import InputError
from firmware_bridge.recordings import ReadOptions, limits, read_recording
from tests.conftest import ROOT
from tests.firmware_bridge.recordings import samples

BILLION = struct.pack("<I", 10**9)


def assert_refused_cheaply(path, message):
    with pytest.raises(InputError):  # the first time also imports the reader
        read_recording(path)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read_recording(path)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("make", "true", "claimed", "message"),
    [
        (samples.edf, b"4       1       4   ", b"999999991       4   ", "cut off"),
        (samples.edf, b"4       1       4   ", b"4       1       9999", "limit is 1,024"),
        (samples.edf, b"4       1       4   ", b"4       1e-9    4   ", "--file-rate"),
        (samples.edf, b"250     250     ", b"99999999250     ", "cut off"),
        (samples.gdf, struct.pack("<qI", 4, 1), struct.pack("<qI", 2**60, 1), "cut off"),
        (samples.gdf, struct.pack("<III", 1, 1, 3), struct.pack("<II", 1, 1) + BILLION, "limit is 1,024"),
        (samples.gdf, b"\1\xfa\0\0\2\0\0\0", b"\1\xfa\0\0" + BILLION, "markers"),
        (samples.brainvision, b"Channels=3", b"Channels=999999999", "limit is 1,024"),
        (samples.brainvision, b"Channels=3", b"Channels=3\nDataPoints=999999999", "cut off"),
        (samples.xdf, b"\2\0\0\0\1\x64", b"\2\0\0\0\4\xff", "claims more samples"),
        (
            samples.xdf,
            b"<channel_count>3</channel_count>",
            b"<channel_count>99999999</x>     ",
            "claims more",
        ),
        (samples.xdf, b"XDF:\4", b"XDF:\x08", "limit is 32 GB"),
        (samples.fif, struct.pack(">3i", 300, 4, 5000), struct.pack(">3i", 300, 4, 2**31 - 1), "cut off"),
        (
            samples.eeglab,
            struct.pack("<4I", 5, 8, 1, 2),
            struct.pack("<3I", 5, 8, 1) + BILLION,
            "claims more",
        ),
        (samples.bci2000, b"SourceCh= 3", b"SourceCh= 999999999", "limit is 1,024"),
        (samples.bci2000, b"HeaderLen=    ", b"HeaderLen=9999", "do not fit"),
        (samples.eeglab, struct.pack("<d", 3), struct.pack("<d", 1e9), "limit is 1,024"),
        (samples.eeglab, struct.pack("<d", 1000), struct.pack("<d", 1e12), "values"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_a_header_that_claims_too_much(tmp_path, make, true, claimed, message):
    path = make(tmp_path)
    assert true in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(true, claimed, 1))
    assert_refused_cheaply(path, message)


@pytest.mark.parametrize(
    ("start", "size", "message"),
    [
        (b"1,2\n" * 9999, 33 * 10**9, "limit is 32 GB"),
        (b"1,2\n" * 99_999, 31 * 10**9, "values"),
        (b"1," * 200_000, 10**9, "limit of 100,000 characters"),
        ((b"1," * 2000 + b"\n") * 99, 10**6, "limit is 1,024"),
        (b"_" * 90_000 + b",b\n" + b"1,2\n" * 9, 90_039, "over 200 characters"),
        (b'{\n"weights": [\n1,\n2\n]}', 21, "not a recording"),
        (b"", 0, "empty"),
    ],
    ids=["bytes", "values", "line", "channels", "name", "json", "empty"],
)
def test_a_text_file_past_the_limits(tmp_path, start, size, message):
    (tmp_path / "a.csv").write_bytes(start)
    os.truncate(tmp_path / "a.csv", size)  # sparse, so it takes no room
    assert_refused_cheaply(tmp_path / "a.csv", message)


def test_the_limits_lie_above_real_use_and_below_the_memory_there_is(monkeypatch):
    monkeypatch.setattr(limits, "_memory_bytes", lambda: 16e9)
    limits.check_shape("day", 24 * 3600 * 1000, 8)
    limits.check_shape("cap", 3600 * 2048, 128)
    monkeypatch.setattr(limits, "_memory_bytes", lambda: 1e9)
    with pytest.raises(InputError, match=r"needs 1\.4 GB"):
        limits.check_shape("day", 24 * 3600 * 250, 8)


def test_what_is_not_a_file(tmp_path):
    os.mkfifo(tmp_path / "pipe.edf")
    for name, message in (
        ("pipe.edf", "not an ordinary file"),
        (".", "a folder"),
        ("no.edf", "does not exist"),
    ):
        with pytest.raises(InputError, match=message):
            read_recording(tmp_path / name)


def assert_sound_or_refused(path, **options):
    try:
        recording = read_recording(path, ReadOptions(**options))
    except InputError:
        return
    n_samples = len(recording.samples)
    assert recording.samples.shape == (n_samples, len(recording.channels)) and recording.samples.size
    assert np.isfinite(recording.samples).all() and 1 <= recording.rate_hz <= limits.MAX_RATE_HZ
    assert all(0 <= m.sample < n_samples and 0 <= m.length <= n_samples - m.sample for m in recording.markers)
    assert all(start < stop for start, stop in recording.segments())


@pytest.mark.parametrize("make", [*samples.MAKERS, *samples.MORE_MAKERS])
def test_damage_anywhere_gives_a_sound_recording_or_one_message(tmp_path, make):
    path = make(tmp_path)
    whole = path.read_bytes()
    places = st.one_of(st.integers(0, min(1300, len(whole) - 1)), st.integers(0, len(whole) - 1))
    patches = st.one_of(
        st.binary(min_size=1, max_size=4), st.sampled_from([b"\xff" * 4, b"-1", b"9e99", b"\n"])
    )

    @given(st.lists(st.tuples(places, patches), min_size=1, max_size=4), st.booleans())
    def check(damage, lenient):
        data = bytearray(whole)
        for place, patch in damage:
            data[place : place + len(patch)] = patch
        path.write_bytes(data)
        assert_sound_or_refused(path, allow_cut_off=lenient)

    check()


HEADERS = [
    "",
    "time,C3,label",
    "%OpenBCI Raw EEG Data\n%Sample Rate = 250 Hz",
    "Sample Index,EXG Channel 0,Timestamp",
    "Time:8Hz,Epoch,C3,Event Id,Event Date,Event Duration",
    "TimeStamp,RAW_TP9,Elements",
]
CELLS = [
    "",
    "0",
    "1",
    "-2.5",
    "1e308",
    "nan",
    "1700000000.5",
    "12:00:01.5",
    "1:2",
    "a",
    '"',
    "1;5",
    "#",
    "\t",
]


@given(
    st.sampled_from(HEADERS),
    st.lists(st.lists(st.sampled_from(CELLS), max_size=6), max_size=12),
    st.booleans(),
)
def test_any_small_table_gives_a_sound_recording_or_one_message(tmp_path_factory, header, rows, with_rate):
    path = tmp_path_factory.mktemp("table") / "a.csv"
    path.write_text("\n".join([header, *map(",".join, rows)]))
    assert_sound_or_refused(path, rate_hz=250 if with_rate else None)


BASE_INSTALL = """
import sys
sys.modules.update(dict.fromkeys(["mne", "scipy", "pyxdf", "edfio", "numba"]))
from firmware_bridge.errors import InputError
from firmware_bridge.recordings import read_recording
assert not [name for name in sys.modules if ".readers" in name], "readers must load lazily"
for path in sys.argv[1:]:
    try:
        print(len(read_recording(path).samples))
    except InputError as error:
        print('pip install ".[train]"' in str(error))
"""


def test_edf_and_text_need_only_the_base_install_and_the_rest_name_the_extra(tmp_path):
    paths = [make(tmp_path) for make in samples.MAKERS]
    printed = subprocess.check_output([sys.executable, "-c", BASE_INSTALL, *paths], cwd=ROOT, text=True)
    assert printed.split() == ["1000", "1000", *["True"] * 5]
