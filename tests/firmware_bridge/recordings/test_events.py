"""Events files whose columns are not those of BIDS."""

import pytest

from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Marker, ReadOptions, read_recording
from tests.firmware_bridge.recordings import samples
from tests.firmware_bridge.recordings.samples import SIGNAL, UNIX_S, noted, table, times_s

EXPECTED = (Marker(250, 125, "left"), Marker(625, 0, "right"))
EMOTIV = (
    "latency,duration,type,marker_value,key,timestamp,marker_id\n1,0.5,left,22,-1,9,1\n2.5,0,right,23,-1,9,2"
)


@pytest.fixture
def path(tmp_path):
    return table(tmp_path / "a.csv", "timestamp,C3,Cz,C4", UNIX_S + times_s(), SIGNAL)


def read_with(path, text, **options):
    (events := path.with_name("cues.txt")).write_text(text)
    return read_recording(path, ReadOptions(events=events, **options))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (EMOTIV, {}),
        ("Time (s);Identifier;Duration\n1;left;0.5\n2.5;right;0", {}),
        ("start_ms,end_ms,class\n1000,1500,left\n2500,2500,right", {}),
        ("onset,duration,type\nms,ms,\n1000,500,left\n2500,0,right", {}),
        ("sample,label,length\n250,left,125\n625,right,0", {}),
        (f"timestamp,marker,duration\n{UNIX_S + 1},left,0.5\n{UNIX_S + 2.5},right,0", {}),
        ("latency\ttype\tduration\n250\tleft\t125\n625\tright\t0", {"events_unit": "samples"}),
        ("was,wann,lang\nleft,1,0.5\nright,2.5,0", {"events_columns": ("wann", "was", "lang")}),
        ("1000 500 left\n2500 0 right", {"events_columns": ("1", "3", "2"), "events_unit": "ms"}),
        ("was,wann,lang\nleft,1,0.5\nright,2.5,0", {"events_columns": ("2", "1", "3")}),
    ],
)
def test_each_way_to_say_when_and_what(path, text, options):
    assert read_with(path, text, **options).markers == EXPECTED


def test_samples_that_pass_for_seconds_name_the_flag(path):
    with pytest.raises(InputError, match="--events-unit"):
        read_with(path, "latency,type\n250,left\n625,right")


def test_an_event_without_a_name_is_reported(path):
    assert noted(read_with(path, "onset,label\n1,left\n2,\n3,right"), "1 marker without a name")


def test_a_table_beside_the_recording_is_used_only_where_that_has_no_markers(path, tmp_path):
    (tmp_path / "a_intervalMarker.csv").write_text(EMOTIV)
    assert read_recording(path).markers == EXPECTED
    labelled = read_recording(samples.csv(tmp_path))
    assert len(labelled.markers) == 4 and noted(
        labelled, "a_intervalMarker.csv instead, give it with --events"
    )
