"""``muswitch service``: write the systemd unit and the udev rules, and say how to install them."""

import os
import re
import secrets
import shlex
from pathlib import Path

import click

from edge.deploy.units import RULES, RULES_NAME, Service, unit_text
from edge.terminal.console import json_option, print_json, say, warn
from firmware_bridge.errors import InputError
from firmware_bridge.files import make_folder, write_atomically

_OWN_USER = "muswitch"
_TOKEN_LINE = "MUSWITCH_TOKEN="
# The ending of each file: where it is installed, and with which mode.
_PLACES = {
    ".rules": ("/etc/udev/rules.d/", "644"),
    ".env": ("/etc/", "600"),
    ".service": ("/etc/systemd/system/", "644"),
}
_EXAMPLES = """\b
muswitch service run model.json --source cyton:/dev/ttyUSB0 --channels C3,Cz,C4 --output gpio:17
muswitch service ask model.json --source cyton:/dev/ttyUSB0 --channels C3,Cz,C4 --listen 0.0.0.0"""


@click.command(context_settings={"ignore_unknown_options": True}, epilog=_EXAMPLES)
@click.argument("words", metavar="[run|ask] [MODEL] [FLAGS]...", nargs=-1, type=click.UNPROCESSED)
@click.option("-o", "--folder", default="muswitch-service", show_default=True, help="Where the files go.")
@click.option("--user", help=f"Who runs it, never root. Default: you, or for root a new user {_OWN_USER}.")
@click.option("--name", default="muswitch", show_default=True, help="The name of the unit.")
@click.option("--replace", is_flag=True, help="Overwrite files in the folder that differ.")
@json_option
def service(
    words: tuple[str, ...], folder: str, user: str | None, name: str, replace: bool, as_json: bool
) -> None:
    """Write the files that start 'run', or 'ask' with its page, at each boot. Nothing is installed.

    Give the command line that works by hand. Without one, only the udev rules are written.
    """
    target = Path(folder)
    files = {RULES_NAME: RULES}
    steps = []
    if words:
        from edge.commands.service.planning import plan_service

        user, uid = _account(user)
        plan = plan_service(list(words), _checked(name, "--name"), warn)
        settings = plan.arguments, plan.outputs, plan.writes, plan.needs_token
        files[f"{name}.service"] = unit_text(Service(name, user, uid, *settings))
        if plan.needs_token:
            files[f"{name}.env"] = f"{_TOKEN_LINE}{plan.token or _lasting_token(target / f'{name}.env')}\n"
        steps += [f"sudo useradd --system {user}"] if uid is None else []
    paths = _write(target, files, replace)
    steps += _install_steps(paths, name if words else None)
    if as_json:
        print_json({"files": list(map(str, paths)), "install": steps})
        return
    say(f"Wrote {', '.join(files)} in {target}. To install:\n")
    say("\n".join(f"  {step}" for step in steps))
    if words:
        say(f"\nThen follow it with: journalctl --follow --unit {name}")


def _checked(name: str, flag: str) -> str:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_-]{0,30}", name):
        raise InputError(f"{flag} cannot be {name!r}. Use up to 31 letters, digits, - and _.")
    return name


def _account(user: str | None) -> tuple[str, int | None]:
    """The user's name, and their number if they exist."""
    if os.name != "posix":
        raise InputError("A service is for Linux. Run this command on the Pi.")
    import pwd

    accounts = {entry.pw_name: entry.pw_uid for entry in pwd.getpwall()}
    if user is None:
        callers = [os.environ.get("SUDO_USER", ""), *(n for n, uid in accounts.items() if uid == os.getuid())]
        user = next((name for name in callers if accounts.get(name)), _OWN_USER)
    if accounts.get(user) == 0:
        raise InputError("The service must not run as root. Name another user with --user.")
    return _checked(user, "--user"), accounts.get(user)


def _lasting_token(path: Path) -> str:
    """The same one as before, so that the bookmark on the carer's phone goes on working."""
    found = path.is_file() and re.match(
        rf"{_TOKEN_LINE}([\w-]{{16,128}})\n", path.read_text("ascii", "replace")
    )
    return found[1] if found else secrets.token_urlsafe(16)


def _write(folder: Path, files: dict[str, str], replace: bool) -> list[Path]:
    contents = {folder / name: text.encode() for name, text in files.items()}
    for path, content in contents.items():
        if path.is_file() and path.read_bytes() != content and not replace:
            raise InputError(f"{path} exists and differs. Add --replace, or name another folder with -o.")
    make_folder(folder, "Name another with -o.")
    for path, content in contents.items():
        usual = os.umask(0o777 ^ int(_PLACES[path.suffix][1], 8))
        try:
            write_atomically(path, content)
        finally:
            os.umask(usual)
    return list(contents)


def _install_steps(paths: list[Path], name: str | None) -> list[str]:
    steps = []
    for path in paths:
        place, mode = _PLACES[path.suffix]
        steps.append(shlex.join(["sudo", "install", "-m", mode, str(path.absolute()), place]))
    steps.append("sudo udevadm control --reload && sudo udevadm trigger")
    if name:
        steps.append(f"sudo systemctl daemon-reload && sudo systemctl enable {name}")
        steps.append(f"sudo systemctl restart {name}")
    return steps
