"""A program written against a release keeps working. ``stored/interface1.json`` was read off the first one."""

import inspect
import json
import pkgutil
import subprocess
import sys
from importlib import import_module

import pytest

from edge.commands import COMMANDS
from firmware_bridge.moves import MOVES
from firmware_bridge.recordings.writer import write_recording
from tests.conftest import ROOT
from tests.released_json import command_lines, keys_of
from trainer.commands import COMMANDS as TRAINER_COMMANDS

RELEASED = json.loads((ROOT / "tests/stored/interface1.json").read_text())
PACKAGES = "edge", "firmware_bridge", "trainer"


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], cwd=ROOT, capture_output=True, text=True, check=True)


def test_every_module_imports_and_offers_its_names():
    offered = {module: dir(import_module(module)) for module in RELEASED["names"]}
    wanted = [(module, name) for module, names in RELEASED["names"].items() for name in names.split()]
    assert [f"{module}:{name}" for module, name in wanted if name not in offered[module]] == []


def test_a_moved_module_is_the_same_module_under_both_names():
    moved = {old: new for old, new in MOVES.items() if old.startswith(PACKAGES)}
    assert [old for old, new in moved.items() if import_module(old) is not import_module(new)] == []
    assert [new for new in moved.values() if import_module(new).__spec__.name != new] == []


def test_an_old_name_works_as_the_first_import_and_as_a_script():
    script = "from edge.commands import console; import trainer.trials, edge.costs as c; print(c.__name__)"
    assert python("-c", script).stdout.strip() == "edge.profiling.costs"
    assert "usage" in python("-m", "tools.bench_files", "--help").stdout


@pytest.mark.parametrize(("name", "released"), RELEASED["parameters"].items())
def test_a_documented_name_takes_its_released_arguments(name, released):
    """In the stored form, ``*`` marks an argument that is given by name, and ``=`` one that may be left out."""
    signature, words = inspect.signature(pkgutil.resolve_name(name)), released.split()
    by_place = [word.strip("=") for word in words if not word.startswith("*")]
    assert list(signature.bind_partial(*by_place).arguments) == by_place
    signature.bind(**{word.strip("*="): None for word in words})
    signature.bind(**{word.strip("*"): None for word in words if not word.endswith("=")})


@pytest.mark.parametrize(("name", "released"), RELEASED["flags"].items())
def test_a_command_keeps_its_flags(name, released):
    command = getattr(import_module((COMMANDS | TRAINER_COMMANDS)[name].module), name)
    assert set(released.split()) <= {flag for option in command.params for flag in option.opts}


def test_events_and_files_keep_their_fields():
    lost = []
    for name, released in RELEASED["fields"].items():
        kind = pkgutil.resolve_name(name)
        config = kind.__struct_config__
        fields = f"{config.tag_field}={config.tag}", *kind.__struct_encode_fields__
        lost += [f"{name}.{field}" for field in released.split() if field not in fields]
    assert lost == []


def test_the_commands_keep_their_json_keys(muswitch, simulated_runs, tmp_path):
    runs = [tmp_path / f"run{number}.bdf" for number in range(3)]
    for path, run in zip(runs, simulated_runs, strict=False):
        write_recording(path, run)
    lost = {}
    for name, arguments in command_lines(tmp_path, runs).items():
        outcome = muswitch(*arguments, "--json")
        assert outcome.code == 0, outcome.err
        lost[name] = set(RELEASED["json"][name].split()) - keys_of(outcome.out)
    assert {name: keys for name, keys in lost.items() if keys} == {}


@pytest.mark.parametrize("package", PACKAGES)
def test_the_public_names_are_explained_and_listed(package):
    module, page = import_module(package), (ROOT / "docs/reference/python.md").read_text()
    assert [name for name in module.__all__ if not inspect.getdoc(getattr(module, name))] == []
    assert [name for name in module.__all__ if f"`{name}" not in page] == []
    with pytest.raises(AttributeError, match="no_such_name"):
        module.no_such_name  # noqa: B018


@pytest.mark.parametrize("package", PACKAGES)
def test_a_public_function_explains_each_parameter(package):
    public = [getattr(import_module(package), name) for name in import_module(package).__all__]
    callables = [each for each in public if inspect.isfunction(each) or each.__name__ in ("Monitor", "Asker")]
    unexplained = [
        f"{each.__name__}({name})"
        for each in callables
        for name in inspect.signature(each).parameters
        if f"    {name}: " not in inspect.getdoc(each)
    ]
    assert unexplained == []


def test_importing_the_packages_loads_no_library():
    loaded = python("-c", "import edge, firmware_bridge, trainer, sys; print(*sys.modules)").stdout.split()
    assert not {"numpy", "numba", "msgspec", "click"} & set(loaded)
