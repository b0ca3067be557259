"""The manual's examples run, its links lead somewhere, and it stays short."""

import json
import re
import shutil
import subprocess
from importlib import import_module
from importlib.util import find_spec
from urllib.request import urlopen

import pytest
from msgspec.structs import replace

from edge.commands import COMMANDS
from edge.model import save_model
from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.recordings.writer import write_recording
from tests.conftest import ROOT
from trainer.commands import COMMANDS as TRAINER_COMMANDS

README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/**/*.md"))]
PROGRAMS = "muswitch", "make", "pip", "python", "python3", "curl", "tools/setup_pi.sh"
HEADSET = "cyton:/dev/ttyUSB0"


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


def command_lines(page, shell, folder):
    """What ``shell`` would start for the page's examples. Every program is a stand-in that only takes notes."""
    if not shutil.which(shell):
        pytest.skip(f"needs {shell}")
    (folder / "log").write_text("")
    for name in *PROGRAMS, ".venv/bin/activate":
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        note = f"printf '%s\\t' {name} \"$@\" >> log; echo >> log\n" if name in PROGRAMS else ""
        (folder / name).write_text(f"#!/bin/sh\n{note}")
        (folder / name).chmod(0o755)
    for example in examples(page, "sh"):
        assert "#" not in example, "an interactive zsh passes a comment on as arguments"
        script = [shutil.which(shell), "-euc", example]
        subprocess.run(script, cwd=folder, env={"PATH": str(folder), "HOME": str(folder)}, check=True)
    return [line.split("\t")[:-1] for line in (folder / "log").read_text().splitlines()]


@each([page for page in PAGES if examples(page, "sh")])
def test_shell_examples_mean_the_same_in_bash_and_zsh_and_use_real_flags(page, tmp_path):
    lines = command_lines(page, "bash", tmp_path)
    assert lines and lines == command_lines(page, "zsh", tmp_path)
    for program, name, *arguments in (line for line in lines if len(line) > 1):
        if program == "muswitch":
            command = getattr(import_module((COMMANDS | TRAINER_COMMANDS)[name].module), name)
            command.make_context(name, arguments)
        elif (program, name) == ("python", "-m"):
            assert find_spec(arguments[0])


@pytest.fixture(scope="module")
def users_files(tmp_path_factory, simulated_runs, simulated_model):
    """What the examples take a reader to have."""
    from trainer import train
    from trainer.export.onnx import to_onnx

    folder = tmp_path_factory.mktemp("files")
    for number, run in enumerate(simulated_runs[:3], 1):
        write_recording(folder / f"run{number}.bdf", run)
    inputs = tuple(range(1, len(simulated_model.electrodes) + 1))
    save_model(replace(simulated_model, inputs=inputs), folder / "model.json")
    (folder / "model.onnx").write_bytes(to_onnx(simulated_model))
    blinks = SimulatedPerson(seed=2).record(15, 3.0, 1.0, tasks=["blink"])
    write_recording(folder / "blink.bdf", blinks)
    save_model(train(folder / "blink.bdf", method="movement"), folder / "blink.json")
    return folder


@pytest.fixture
def home(users_files, shared_data, tmp_path, monkeypatch):
    shutil.copytree(users_files, folder := tmp_path / "home")
    for run in shared_data.glob("eegmmidb/S*R*.edf"):  # which a reader fetches with curl
        (folder / run.name).symlink_to(run)
    monkeypatch.chdir(folder)
    return folder


@each([page for page in PAGES if examples(page, "python")])
def test_python_examples_run(page, home):
    names = {}
    for example in examples(page, "python"):
        exec(example, names)
    assert len(names) > 1


def without_hardware(arguments):
    """A replay takes the headset's place and a log the key's, and nothing is installed."""
    if arguments[0] == "service":
        return [word for word in arguments if word != "--install"]
    arguments = [re.sub(r"^(key|gpio):.*", "jsonl:presses.jsonl", word) for word in arguments]
    if HEADSET not in arguments:
        return arguments
    replay = "replay:blink.bdf" if "blink.json" in arguments else "replay:run3.bdf"
    return [replay if word == HEADSET else word for word in arguments] + ["--fast"]


@each(
    [
        page
        for page in PAGES
        if examples(page, "sh") and (page.parent.name in (ROOT.name, "guides") or page.stem == "service")
    ]
)
def test_the_commands_of_the_readme_and_the_guides_run(page, home, muswitch, spawn, tmp_path):
    """``demo`` has its own tests."""
    lines = [line[1:] for line in command_lines(page, "bash", tmp_path) if line[0] == "muswitch"]
    for arguments in lines:
        if arguments[0] == "station":
            station = spawn("station", home / arguments[1], "--listen", "127.0.0.1:0", "--silent", "--json")
            with urlopen(json.loads(station.stdout.readline())["url"]) as response:
                assert response.status == 200
        elif arguments[0] != "demo":
            outcome = muswitch(
                *without_hardware(arguments), *(["--replace"] if arguments[0] == "service" else [])
            )
            assert outcome.code == 0, outcome.err
            assert page != README or "Warning" not in outcome.out + outcome.err
    assert lines


@each(PAGES)
def test_links_lead_somewhere(page):
    lost = []
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text()):
        path = page.parent / target if target else page
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE) if anchor and path.exists() else []
        anchors = {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
        if not path.exists() or (anchor and anchor not in anchors):
            lost.append(f"{target}#{anchor}")
    assert lost == []


def test_the_code_names_only_pages_that_exist():
    sources = [
        path
        for name in ("edge", "firmware_bridge", "tools", "trainer")
        for path in ROOT.glob(f"{name}/**/*.py")
    ]
    named = {name for path in sources for name in re.findall(r"docs/[\w/-]+\.md", path.read_text())}
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_the_readme_lists_every_page():
    readme = README.read_text()
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme] == []


def test_the_manual_stays_short():
    assert sum(len(page.read_text().split()) for page in PAGES) <= 18_000
