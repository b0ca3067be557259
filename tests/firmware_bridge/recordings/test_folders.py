from firmware_bridge.recordings.folders import list_recordings


def test_recordings_are_told_from_their_companions_and_come_in_natural_order(tmp_path):
    recordings = [
        "a.vhdr",
        "b.set",
        "c.fif",
        "left/trial_2.csv",
        "left/trial_10.CSV",
        "run-1.fif",
        "sub-1_eeg.edf",
    ]
    companions = [
        "a.vmrk",
        "a.eeg",
        "b.fdt",
        "c-1.fif",
        "sub-1_events.tsv",
        "x_intervalMarker.csv",
        "._a.vhdr",
        ".git/x.csv",
    ]
    others = ["left/plot.png", "model.json", "README.txt"]
    for name in recordings + companions + others:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "left/up").symlink_to(tmp_path)
    found = list_recordings(tmp_path)
    assert found.recordings == [tmp_path / name for name in recordings]
    assert set(found.others) == {tmp_path / name for name in [*others, "left/up"]}


def test_a_recording_that_is_a_folder_is_not_opened_up(tmp_path):
    (tmp_path / "a.mff").mkdir()
    (tmp_path / "a.mff/log.txt").touch()
    assert list_recordings(tmp_path) == list_recordings(tmp_path / "a.mff") == ([tmp_path / "a.mff"], [])
