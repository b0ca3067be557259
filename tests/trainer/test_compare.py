import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace

import pytest
from distributed import LocalCluster

from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.errors import InputError, RunError
from firmware_bridge.recordings.writer import write_recording
from tests.conftest import ROOT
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


def test_a_score_that_may_be_false_is_marked_also_when_resumed(muswitch, tmp_path):
    run = SimulatedPerson(seed=5).record(8)
    names = sorted(marker.name for marker in run.markers)
    blocks = tuple(marker._replace(name=name) for marker, name in zip(run.markers, names, strict=True))
    write_recording(file := tmp_path / "sub-01.bdf", replace(run, markers=blocks))
    for _ in range(2):
        outcome = muswitch("compare", file, "--methods", "auto", "--jobs", 1, "-o", tmp_path / "kept")
        assert "?" in outcome.out.splitlines()[1]
        assert "sub-01 (auto): The classes were recorded in separate blocks" in outcome.err


def test_an_events_file_serves_one_recording_and_counts_in_resuming(muswitch, files, tmp_path):
    events, kept = tmp_path / "cues.tsv", tmp_path / "kept"
    flags = *FLAGS, "--events", events, "--jobs", 1, "-o", kept
    for names in "ab", "ba":
        rows = "".join(f"{1.5 + 5.5 * i}\t4\t{names[i % 2]}\n" for i in range(16))
        events.write_text("onset\tduration\ttrial_type\n" + rows)
        assert muswitch("compare", files[0], *flags).code == 0
    assert len(list(kept.iterdir())) == 2
    outcome = muswitch("compare", *files[:2], *flags)
    assert outcome.code == 2 and "one recording" in outcome.err


def test_a_killed_process_gets_a_message(files):
    class EndsItsProcess:
        def __reduce__(self):
            return os._exit, (1,)

    with pytest.raises(RunError, match="fewer --jobs"):
        comparison.compare({"a": files[:1]}, ["auto"], comparison.Protocol({"x": EndsItsProcess()}), jobs=2)


def test_sigterm_ends_the_workers_and_keeps_what_is_done(files, tmp_path):
    command = [sys.executable, "-m", "edge", "compare", *files, "--jobs", "2", "-o", tmp_path]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, start_new_session=True) as process:
        try:
            while not any(tmp_path.glob("*.json")) and process.poll() is None:
                time.sleep(0.02)
            process.terminate()
            printed = process.communicate(timeout=60)[1]  # returns once no worker holds the pipe
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == 130 and b"Stopped." in printed and b"Traceback" not in printed
    assert any(tmp_path.glob("*.json"))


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
