import os
import sys
from pathlib import Path

import pytest

from edge.deploy import access
from edge.deploy.access import Account
from edge.deploy.units import Service, unit_text
from firmware_bridge.errors import InputError

CARER = Account("carer", 54321, (54321,))
OWN = Account("muswitch", is_own=True)


@pytest.fixture
def home(tmp_path, monkeypatch):
    """Someone else's home of mode 0700, which holds Python and a model. The way to it is open."""
    may = Account.may
    monkeypatch.setattr(Account, "may", lambda *given: given[1] in tmp_path.parents or may(*given))
    monkeypatch.setattr(access, "TEMPORARY", ())
    monkeypatch.setattr(access, "_HOMES", (tmp_path,))
    home = tmp_path / "pi"
    (home / "venv").mkdir(parents=True)
    for name in "venv/python", "model.json":
        (home / name).touch()
    for path in tmp_path, *home.rglob("*"):
        path.chmod(0o755)
    home.chmod(0o700)
    return home


@pytest.mark.parametrize("linked", [False, True])
def test_an_interpreter_in_a_closed_home_is_refused_until_it_is_opened(home, monkeypatch, linked):
    (link := home.parent / "python").symlink_to(home / "venv/python")
    monkeypatch.setattr(access, "program_paths", lambda: [link if linked else home / "venv/python"])
    with pytest.raises(InputError, match=f"carer cannot run muswitch, since {home} is closed"):
        access.check_program(CARER)
    home.chmod(0o711)
    access.check_program(CARER)


def test_the_command_refuses_such_a_user(muswitch, simulated_files, home, monkeypatch):
    monkeypatch.setattr(sys, "prefix", str(home / "venv"))
    model, run = simulated_files
    done = muswitch("service", "-o", home / "out", "--user", "carer", model, f"--source=replay:{run}")
    assert done.code == 2 and f"{home} is closed" in done.err and not (home / "out").exists()


def test_owner_group_and_others_each_have_their_own_bits(home):
    (model := home / "model.json").chmod(0o460)
    found = model.stat()
    users = Account("a", found.st_uid, (found.st_gid,)), Account("b", 54321, (found.st_gid,)), CARER
    assert [(user.may(model, os.R_OK), user.may(model, os.W_OK)) for user in users] == [
        (True, False),
        (True, True),
        (False, False),
    ]


def test_the_services_own_account_gets_its_files_mounted_and_no_others(home):
    model, log, folder = home / "model.json", home / 'a "b".jsonl', home / "ada"
    access.check_reads(OWN, [model])
    steps = access.steps_to_write(OWN, [log], [folder])
    assert [step.split()[1] for step in steps] == ["touch", "chmod", "chown", "install"]
    service = Service("m", OWN.name, None, [], [], [log], False, [model], [folder], is_own=True)
    assert {
        "ProtectHome=tmpfs",
        f"BindReadOnlyPaths={model}",
        f'BindPaths="{home}/a \\"b\\".jsonl"',
        f"BindPaths={folder}",
    } <= set(unit_text(service).splitlines())
    with pytest.raises(InputError, match="cannot write"):
        access.steps_to_write(OWN, [], [home])


def test_another_user_is_given_nobodys_files(home):
    home.chmod(0o755)
    for files, folders in ([home / "log"], []), ([home / "model.json"], []), ([], [home / "venv"]):
        with pytest.raises(InputError, match="carer cannot write"):
            access.steps_to_write(CARER, files, folders)
    (home / "model.json").chmod(0o600)
    with pytest.raises(InputError, match="carer cannot read"):
        access.check_reads(CARER, [home / "model.json"])


def test_the_program_includes_the_interpreter_and_our_packages():
    assert {Path(sys.executable), Path(access.__file__).parents[1]} <= set(access.program_paths())
