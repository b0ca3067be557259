"""Runs the runtime's tests on an emulated aarch64, and checks that its integers equal this machine's.

    python -m tools.targets.on_aarch64 FOLDER [--data DATA] [--no-tests] [-- PYTEST ARGUMENTS]

It needs Debian 12 or later. qemu, Debian's arm64 Python and the aarch64 wheels (1 GB) are unpacked into FOLDER,
through the sources that apt and pip are set up with, and kept for the next run. Nothing is installed.
Emulation checks results. Its timings say nothing about a Raspberry Pi.
"""

import argparse
import getpass
import platform
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np

from edge.integer import IntegerPipeline
from edge.model import Model, save_model
from firmware_bridge.recordings import read_recording
from tools.sample_models import SAMPLE_MODELS, hostile_counts
from tools.targets.integer_digest import digests
from trainer.training import train

ROOT = Path(__file__).resolve().parents[2]
# The base install, and what the tests need. Each comes in the version that is installed here.
WHEELS = "click", "msgspec", "numba", "numpy", "pyserial", "rich", "hypothesis", "pytest", "scipy"
TESTS = (
    "tests/edge/integer",
    "tests/edge/pipeline/test_pipeline.py",
    "tests/edge/model/test_model_file.py",
    "tests/edge/classifiers/test_fuzzy.py",
    "tests/edge/questions/test_rounds.py",
    "tests/firmware_bridge/protocols",
    "tests/firmware_bridge/sources/test_live.py",
)


def set_up(folder: Path) -> None:
    for name in "lists/partial", "cache/archives/partial":
        (folder / name).mkdir(parents=True, exist_ok=True)
    (folder / "status").touch()
    _unpack(folder, "arm64", "root", "python3", "libstdc++6", "libgomp1")
    here = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
    _unpack(folder, here, "qemu", "qemu-user-static")
    platforms = [f"--platform=manylinux{tag}_aarch64" for tag in ("_2_28", "_2_27", "2014")]
    target = f"--target={folder / 'site'}", f"--python-version={_python(folder).name.removeprefix('python')}"
    wheels = [f"{name}=={version(name)}" for name in WHEELS]
    pip = sys.executable, "-m", "pip", "install", "--quiet", "--upgrade", "--only-binary=:all:"
    subprocess.run([*pip, *target, *platforms, *wheels], check=True)


def _unpack(folder: Path, architecture: str, into: str, *packages: str) -> None:
    """Download packages with all that they need, as if for an empty system, and unpack them."""
    settings = {
        "APT::Architecture": architecture,
        "APT::Architectures::": architecture,
        "APT::Sandbox::User": getpass.getuser(),
        "Dir::State::Lists": folder / "lists",
        "Dir::State::status": folder / "status",
        "Dir::Cache": folder / "cache",
    }
    apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in settings.items())]
    subprocess.run([*apt, "update"], check=True)
    subprocess.run([*apt, "install", "--download-only", "--no-install-recommends", *packages], check=True)
    for archive in sorted(folder.glob("cache/archives/*.deb")):
        subprocess.run(["dpkg-deb", "-x", archive, folder / into], check=True)
        archive.unlink()


def _python(folder: Path) -> Path:
    return (folder / "root/usr/bin/python3").resolve()


def emulated_python(folder: Path) -> list[str]:
    """The command for Python on the core of a Raspberry Pi 4."""
    environment = {
        "PYTHONHOME": folder / "root/usr",
        "PYTHONPATH": folder / "site",
        "PYTHONNOUSERSITE": 1,
        "NUMBA_CACHE_DIR": folder / "kernels",
    }
    qemu = [
        str(folder / "qemu/usr/bin/qemu-aarch64-static"),
        "-cpu",
        "cortex-a72",
        "-L",
        str(folder / "root"),
    ]
    return [
        *qemu,
        *(part for name, value in environment.items() for part in ("-E", f"{name}={value}")),
        str(_python(folder)),
    ]


def write_cases(folder: Path, data: Path | None) -> None:
    """The sample models on hostile counts and, given ``data``, trained models on recordings they never saw."""

    def write(name: str, model: Model, counts: np.ndarray) -> None:
        save_model(model, folder / f"{name}.json")
        np.save(folder / f"{name}.npy", counts)

    for name, make in SAMPLE_MODELS.items():
        write(name, make(), np.concatenate(list(hostile_counts().values())))
    real = ("eegmmidb/S007R*.edf", "rest=T0,imagery=T1+T2"), ("cyton/run*.csv", "Left,Right")
    for files, classes in real:
        if data:
            *training, unseen = map(read_recording, sorted(data.glob(files)))
            model = train(training, classes, validate=False)
            write(
                files.split("/")[0],
                model,
                IntegerPipeline(model).to_counts(unseen.pick(model.electrodes).samples),
            )


def same_integers(python: list[str], data: Path | None) -> bool:
    with tempfile.TemporaryDirectory() as name:
        write_cases(Path(name), data)
        ours = digests(Path(name))
        theirs = subprocess.check_output(
            [*python, "-m", "tools.targets.integer_digest", name], cwd=ROOT, text=True
        )
    machine = subprocess.check_output(
        [*python, "-c", "import os; print(os.uname().machine)"], text=True
    ).strip()
    same = ours == theirs.splitlines()
    print(f"{platform.machine()}:", *ours, f"{machine}, emulated:", theirs, sep="\n", end="")
    print("The integers are equal." if same else "THE INTEGERS DIFFER.", flush=True)
    return same


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="a new or empty folder, or the one from an earlier run")
    parser.add_argument("tests", nargs="*", default=TESTS, help="arguments for pytest")
    parser.add_argument("--data", type=Path, help="the folder of public recordings")
    parser.add_argument("--no-tests", action="store_true", help="only compare the integers")
    options = parser.parse_intermixed_args()
    folder = options.folder.resolve()
    if options.data and not all((options.data / name).is_dir() for name in ("eegmmidb", "cyton")):
        parser.error(f"{options.data} lacks the folders eegmmidb and cyton")
    if not (folder / "ready").exists():
        if not shutil.which("apt-get"):
            parser.error("this needs apt-get and dpkg-deb, as on Debian")
        if any(folder.glob("*")) and not (folder / "lists/partial").is_dir():
            parser.error(f"{folder} holds other files; give a new folder")
        set_up(folder)
        (folder / "ready").touch()

    python = emulated_python(folder)
    passed = same_integers(python, options.data)
    if not options.no_tests:
        pytest = "-m", "pytest", "-q", "-p", "tools.targets.in_process", "-p", "no:cacheprovider"
        passed &= subprocess.run([*python, *pytest, *options.tests], cwd=ROOT, check=False).returncode == 0
    print("This was emulation: its timings are not those of a Raspberry Pi.")
    sys.exit(not passed)


if __name__ == "__main__":
    main()
