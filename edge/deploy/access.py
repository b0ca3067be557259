"""Who runs the service, and whether they can reach its program and its files from inside the unit's sandbox."""

import os
import re
import shlex
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from firmware_bridge.errors import InputError

OWN_USER = "muswitch"
TEMPORARY = Path("/tmp"), Path("/var/tmp")
_HOMES = Path("/home"), Path("/root")


class Account(NamedTuple):
    """``uid`` is None until the user exists. ``is_own`` marks the one made for the service alone."""

    name: str
    uid: int | None = None
    gids: tuple[int, ...] = ()
    is_own: bool = False

    def needs_mount(self, path: Path) -> bool:
        """The unit has temporary folders of its own. For its own account the homes are empty too."""
        hidden = (*TEMPORARY, *_HOMES) if self.is_own else TEMPORARY
        return any(map(path.is_relative_to, hidden))

    def may(self, path: Path, mode: int) -> bool:
        """As ``os.access`` would answer this user, for the path alone. An ACL gets the benefit of the doubt."""
        with suppress(OSError):
            if os.getxattr(path, "system.posix_acl_access"):
                return True
        try:
            found = path.stat()
        except OSError:
            return False
        shift = 6 if found.st_uid == self.uid else 3 if found.st_gid in self.gids else 0
        return (found.st_mode >> shift) & mode == mode

    def barrier(self, path: Path) -> Path | None:
        """The first folder on the way to ``path``, or to where it links, that this user cannot enter."""
        for route in path, path.resolve():
            if self.is_own and self.needs_mount(route):  # systemd mounts it past whatever is in the way
                continue
            for folder in reversed(route.parents):
                if folder.exists() and not self.may(folder, os.X_OK):
                    return folder
        return None


def checked_name(name: str, flag: str) -> str:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_-]{0,30}", name):
        raise InputError(f"{flag} cannot be {name!r}. Use up to 31 letters, digits, - and _.")
    return name


def find_account(user: str | None) -> Account:
    """That of ``user``; or else the caller's; or for root, the service's own."""
    import pwd

    entries = {entry.pw_name: entry for entry in pwd.getpwall()}
    others = [name for name, entry in entries.items() if entry.pw_uid != 0]
    if user in entries and user not in others:
        raise InputError("The service must not run as root. Name another user with --user.")
    callers = [os.environ.get("SUDO_USER"), *(name for name in others if entries[name].pw_uid == os.getuid())]
    chosen = user if user is not None else next((name for name in callers if name in others), None)
    name = checked_name(OWN_USER if chosen is None else chosen, "--user")
    if entry := entries.get(name):
        return Account(name, entry.pw_uid, tuple(os.getgrouplist(name, entry.pw_gid)), chosen is None)
    return Account(name, is_own=chosen is None)


def program_paths() -> list[Path]:
    """Python, its libraries and our packages, which an editable install keeps elsewhere."""
    project = Path(__file__).parents[2]
    packages = [project / name for name in ("edge", "firmware_bridge", "trainer")]
    paths = [Path(sys.prefix), Path(sys.base_prefix), Path(sys.executable), *packages]
    return [path for path in dict.fromkeys(paths) if path.exists()]


def check_program(account: Account) -> None:
    for path in program_paths():
        if closed := account.barrier(path) or (None if account.may(path, os.R_OK | os.X_OK) else path):
            raise InputError(
                f"The user {account.name} cannot run muswitch, since {closed} is closed to them. Leave out "
                "--user, or install muswitch and its Python outside a home, as with setup_pi.sh --prefix."
            )


def check_reads(account: Account, paths: Iterable[Path]) -> None:
    for path in paths:
        if closed := account.barrier(path) or (None if account.may(path, os.R_OK) else path):
            raise InputError(
                f"The user {account.name} cannot read {path}, since {closed} is closed to them. "
                "Copy it to a place that they can read."
            )


def known_groups() -> set[str]:
    import grp

    return {group.gr_name for group in grp.getgrall()}


def steps_to_create(account: Account, groups: Iterable[str]) -> list[str]:
    """The commands that make the user and the groups, for lack of any of which a unit does not start."""
    known = known_groups()
    steps = [f"sudo groupadd --system {group}" for group in groups if group not in known]
    if account.uid is None:
        steps.append(f"sudo useradd --system {account.name}")
    return steps


def steps_to_write(account: Account, files: Iterable[Path], folders: Iterable[Path]) -> list[str]:
    """The commands that make these, or hand them to the service's own account. No other gets someone's files."""
    commands = [command for path in files for command in _grant_file(account, path)]
    commands += [command for path in folders for command in _grant_folder(account, path)]
    return [shlex.join(["sudo", *command]) for command in commands]


def _grant_file(account: Account, path: Path) -> list[list[str]]:
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"The service cannot write {path}. Name a file in a folder that exists.")
    is_handed_over = account.is_own and (path.is_file() or not path.exists())
    is_writable = account.may(path if path.exists() else path.parent, os.W_OK)
    if account.barrier(path) or not (is_writable or is_handed_over):
        raise _cannot_write(account, path)
    hand_over = ["chown", account.name, str(path)]
    if path.exists():
        return [hand_over] if is_handed_over else []
    if is_handed_over or account.needs_mount(path):  # only what exists can be mounted
        return [["touch", str(path)], ["chmod", "600", str(path)], hand_over]
    return []


def _grant_folder(account: Account, path: Path) -> list[list[str]]:
    if account.barrier(path):
        raise _cannot_write(account, path)
    if not path.exists():
        return [["install", "-d", "-m", "700", "-o", account.name, str(path)]]
    if not path.is_dir():
        raise InputError(f"{path} is a file. Name a folder for the station.")
    if account.may(path, os.R_OK | os.W_OK | os.X_OK):
        return []
    if account.is_own and (not any(path.iterdir()) or (path / "settings.toml").is_file()):
        return [["chown", "-R", account.name, str(path)]]
    raise _cannot_write(account, path)


def _cannot_write(account: Account, path: Path) -> InputError:
    return InputError(f"The user {account.name} cannot write to {path}. Name a place that is theirs.")
