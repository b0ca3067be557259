import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from edge.cli import main

ROOT = Path(__file__).resolve().parent.parent


settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skip_in_ci((yield))


def _fail_skip_in_ci(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"A skip fails in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public recordings, which is not part of the project."""
    folder = Path(os.environ.get("MUSWITCH_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("needs the public recordings; set MUSWITCH_DATA to their folder")
    return folder


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    @property
    def events(self):
        assert self.code == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def muswitch(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def spawn():
    """Starts the command line in a process of its own, which is ended with the test."""
    processes = []

    def start(*arguments, **options):
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        command = [sys.executable, "-m", "edge", *map(str, arguments)]
        processes.append(subprocess.Popen(command, cwd=ROOT, text=True, **pipes | options))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


@pytest.fixture(scope="session")
def simulated_runs():
    """Four cued runs of one simulated person. ``simulated_model`` never saw the last."""
    from firmware_bridge.emulation.person import SimulatedPerson

    person = SimulatedPerson(seed=1)
    return [person.record() for _ in range(4)]


@pytest.fixture(scope="session")
def simulated_model(simulated_runs):
    """A validated rest/imagery model at 250 Hz."""
    from trainer.training import train

    return train(simulated_runs[:3], "rest,imagery")


@pytest.fixture(scope="session")
def simulated_files(tmp_path_factory, simulated_model, simulated_runs):
    """The paths of ``simulated_model`` and of the run that it never saw."""
    from edge.model import save_model
    from firmware_bridge.recordings.writer import write_recording

    folder = tmp_path_factory.mktemp("simulated")
    save_model(simulated_model, folder / "model.json")
    write_recording(folder / "run.bdf", simulated_runs[3])
    return folder / "model.json", folder / "run.bdf"
