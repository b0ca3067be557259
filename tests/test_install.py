"""The product as a user gets it: installed outside the checkout, with the base install alone."""

import json
import os
import shutil
import signal
import subprocess
import sys
import zipfile

import pytest

from tests.conftest import ROOT


class Installed:
    def __init__(self, folder):
        self.folder = folder
        self.settings = {
            "cwd": folder,
            "env": {name: value for name, value in os.environ.items() if name != "PYTHONPATH"},
            "text": True,
        }

    def command(self, program, *arguments):
        return [str(self.folder / "venv/bin" / program), *map(str, arguments)]

    def run(self, *command, code=0):
        done = subprocess.run(self.command(*command), capture_output=True, timeout=600, **self.settings)
        assert done.returncode == code, done.stderr
        return done


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    folder = tmp_path_factory.mktemp("base")
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True, capture_output=True)
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    installed = Installed(folder)
    installed.run("pip", "install", "--constraint", ROOT / "constraints.txt", *folder.glob("*.whl"))
    return installed


def test_the_base_install_is_light_and_names_the_missing_extra(base):
    packages = {
        entry["name"].lower() for entry in json.loads(base.run("pip", "list", "--format=json").stdout)
    }
    assert "numba" in packages and not packages & {"scipy", "scikit-learn", "mne", "matplotlib"}
    assert "train" in base.run("muswitch", "--help").stdout
    message = base.run("muswitch", "train", "a.edf", "-o", "m.json", code=2).stderr
    assert message.count("\n") == 1 and 'pip install ".[train]"' in message


def test_every_runtime_module_imports_on_the_base_install_or_names_its_extra(base):
    script = """
import importlib, pkgutil, edge, firmware_bridge
from firmware_bridge.errors import InputError
for package in edge, firmware_bridge:
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        try:
            if module.name not in ("edge.__main__", "edge.bedside.server"):  # serve_page guards the latter
                print(importlib.import_module(module.name).__name__)
        except InputError as error:
            assert "pip install" in str(error)
"""
    assert "edge.commands.run" in base.run("python", "-c", script).stdout.split()


def test_the_wheel_holds_every_file_of_the_packages(base):
    shipped = set(zipfile.ZipFile(next(base.folder.glob("*.whl"))).namelist())
    packages = [
        path for name in ("edge", "firmware_bridge", "trainer") for path in (ROOT / name).rglob("*.*")
    ]
    assert shipped >= {
        path.relative_to(ROOT).as_posix() for path in packages if "__pycache__" not in path.parts
    }


def test_real_eeg_from_training_to_live_decisions(base, muswitch, shared_data):
    runs = [shared_data / f"eegmmidb/S007R{run}.edf" for run in ("04", "08", "12")]
    model = base.folder / "model.json"
    flags = "--classes", "rest=T0,imagery=T1+T2", "--rate", 250, "-o", model, "--json"
    wiring = "--channels", ",".join(muswitch("train", *runs[:2], *flags).json["electrodes"])

    def decisions(source, *flags):
        lines = base.run(
            "muswitch", "run", model, "--source", source, "--duration", 8, "--json", *flags
        ).stdout
        return {
            e["t"]: e["probabilities"]["imagery"]
            for e in map(json.loads, lines.splitlines())
            if "probabilities" in e
        }

    replayed = decisions(f"replay:{runs[2]}", "--fast")
    emulate = base.command("muswitch", "emulate", "cyton", runs[2], *wiring)
    with subprocess.Popen(emulate, stdout=subprocess.PIPE, **base.settings) as emulator:
        try:
            live = decisions(f"cyton:{emulator.stdout.readline().strip()}", *wiring)
        finally:
            emulator.send_signal(signal.SIGTERM)
    assert emulator.returncode == 0
    shared = sorted(live.keys() & replayed.keys())
    assert len(shared) > 50
    assert [live[t] for t in shared] == pytest.approx([replayed[t] for t in shared], abs=0.01)


def test_a_local_git_url_installs_and_runs(base, simulated_files):
    if not shutil.which("git") or not (ROOT / ".git").exists():
        pytest.skip("needs git and a clone")
    base.run("pip", "install", "--no-deps", "--target", "from-git", f"git+{ROOT.as_uri()}")
    script = "import sys; sys.path.insert(0, 'from-git'); import edge.cli as c; print(c.__file__); sys.exit(c.main())"
    place, facts = base.run(
        "python", "-c", script, "inspect", simulated_files[0], "--json"
    ).stdout.splitlines()
    assert "from-git" in place and json.loads(facts)["rate_hz"] == 250
