import shutil

import pytest
from distributed import LocalCluster

from firmware_bridge.errors import InputError
from firmware_bridge.recordings.writer import write_recording
from firmware_bridge.simulation import SimulatedPerson
from trainer import comparison
from trainer.training import train

FLAGS = "--methods", "auto", "--max-electrodes", 2, "--json"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("people")
    for name, drop in ("sub-01", 0.6), ("sub-02", 0.0):
        person = SimulatedPerson(drop=drop, seed=5)
        for run in 1, 2:
            write_recording(folder / f"{name}_run{run}.bdf", person.record(8))
    return sorted(folder.iterdir())


@pytest.fixture(scope="module")
def expected(files):
    return [train(pair, max_electrodes=2).validation.accuracy for pair in (files[:2], files[2:])]


def accuracies(outcome):
    return [result["validation"]["accuracy"] for result in outcome.json["results"]]


def test_grouping():
    groups = comparison.group_by_person(["x/S001R04.edf", "x/S002R04.edf", "y/S001R08.edf", "ann/run1.csv"])
    assert {name: len(paths) for name, paths in groups.items()} == {"S001": 2, "S002": 1, "ann": 1}
    assert list(comparison.group_by_person(["B0101T.fif", "B0102T.fif"], r"B\d\d")) == ["B01"]
    with pytest.raises(InputError, match="does not match"):
        comparison.group_by_person(["a.edf"], r"B\d\d")


def test_local_processes_give_what_train_gives(muswitch, files, expected, tmp_path):
    outcome = muswitch("compare", *files, *FLAGS, "--jobs", 2, "-o", tmp_path)
    assert accuracies(outcome) == expected
    assert outcome.json["means"]["auto"]["accuracy"] == pytest.approx(sum(expected) / 2)


def test_resuming_repeats_only_what_is_missing_or_changed(muswitch, files, tmp_path, monkeypatch):
    files, calls = [shutil.copy(file, tmp_path) for file in files], []
    monkeypatch.setattr(comparison, "train", lambda *a, **k: calls.append(1) or train(*a, **k))

    def n_trained(*arguments):
        calls.clear()
        assert muswitch("compare", *FLAGS, *arguments, "--jobs", 1, "-o", tmp_path / "kept").code == 0
        return len(calls)

    assert [n_trained(*files[:2]), n_trained(*files), n_trained(*files)] == [1, 1, 0]
    next((tmp_path / "kept").iterdir()).write_text('{"per')
    assert n_trained(*files) == 1
    shutil.copy(files[0], files[2])
    assert n_trained(*files) == 1
    assert n_trained(*files, "--max-features", 1) == 2


def test_one_persons_failure_spares_the_others(muswitch, files, tmp_path):
    (tmp_path / "sub-03.bdf").write_text("broken")
    outcome = muswitch(
        "compare", *files[:2], tmp_path / "sub-03.bdf", "--methods", "auto", "--jobs", 1, "-o", tmp_path
    )
    assert outcome.code == 1 and "auto failed for sub-03" in outcome.err
    assert "failed" in outcome.out and len(list(tmp_path.glob("auto-*.json"))) == 1


def test_a_real_dask_cluster_on_loopback(muswitch, files, expected, tmp_path):
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=True, **loopback) as cluster:
        outcome = muswitch(
            "compare", *files, *FLAGS, "--scheduler", cluster.scheduler_address, "-o", tmp_path
        )
        assert cluster.scheduler.n_tasks == 2
    assert accuracies(outcome) == expected
