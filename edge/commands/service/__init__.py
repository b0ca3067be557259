"""``muswitch service``: write the systemd units and the udev rules, and say how to install them."""

import os
import re
import secrets
import shlex
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import click

from edge.deploy import access
from edge.deploy.units import GADGET_NAME, GADGET_SCRIPT, GADGET_UNIT, RULES, RULES_NAME, Service, unit_text
from edge.terminal.console import json_option, note, print_json, say, warn
from firmware_bridge.errors import InputError, RunError
from firmware_bridge.extras import has_module, on_linux
from firmware_bridge.files import make_folder, write_atomically

_TOKEN_LINE = "MUSWITCH_TOKEN="
# The ending of each file: where it is installed, and with which mode.
_PLACES = {
    ".rules": ("/etc/udev/rules.d/", "644"),
    ".env": ("/etc/", "600"),
    ".service": ("/etc/systemd/system/", "644"),
    ".sh": ("/usr/local/sbin/", "755"),
}
_BOOT_SETTINGS = Path("/boot/firmware/config.txt")
_DEVICE_MODE = "dtoverlay=dwc2,dr_mode=peripheral"
_EXAMPLES = """\b
muswitch service station --listen 0.0.0.0 --install
muswitch service run model.json --source cyton:/dev/ttyUSB0 --output gpio:17
muswitch service ask model.json --source cyton:/dev/ttyUSB0 --listen 0.0.0.0"""


class _Prepared(NamedTuple):
    """A service's files by name, the commands that must come before it starts, and its page's address."""

    files: dict[str, str]
    steps: list[str]
    uses_gadget: bool = False
    url: str | None = None


@click.command(context_settings={"ignore_unknown_options": True}, epilog=_EXAMPLES)
@click.argument(
    "words", metavar="[station [FOLDER]|run MODEL|ask MODEL] [FLAGS]...", nargs=-1, type=click.UNPROCESSED
)
@click.option("-o", "--folder", default="muswitch-service", show_default=True, help="Where the files go.")
@click.option(
    "--user", help=f"Who runs it, never root. Default: you, or for root a new user {access.OWN_USER}."
)
@click.option("--name", default="muswitch", show_default=True, help="The name of the unit.")
@click.option("--gadget", is_flag=True, help="Be a USB keyboard at each boot. Implied by --output gadget.")
@click.option("--replace", is_flag=True, help="Overwrite files in the folder that differ.")
@click.option("--install", is_flag=True, help="Also run the commands that install the files, with sudo.")
@json_option
def service(
    words: tuple[str, ...],
    folder: str,
    user: str | None,
    name: str,
    gadget: bool,
    replace: bool,
    install: bool,
    as_json: bool,
) -> None:
    """Write the files that start the station, 'run', or 'ask' with its page, at each boot.

    Give the command line that works by hand. Without one, only the udev rules are written.
    """
    if not (on_linux() and has_module("pwd")):
        raise InputError("A service is for Linux. Run this command on the Pi.")
    target = Path(folder)
    prepared = _prepare(list(words), user, name, target) if words else _Prepared({}, [])
    files = {RULES_NAME: RULES, **prepared.files}
    steps = list(prepared.steps)
    if gadget or prepared.uses_gadget:
        files |= {f"{GADGET_NAME}.sh": GADGET_SCRIPT.read_text(), f"{GADGET_NAME}.service": GADGET_UNIT}
        steps += _device_mode_steps()
    paths = _write(target, files, replace)
    steps += _install_steps(paths, name if words else None)
    if install:
        _run_steps(steps)
    if as_json:
        print_json({"files": list(map(str, paths)), "install": steps, "url": prepared.url})
        return
    say(f"Wrote {', '.join(files)} in {target}.")
    if install:
        say("They are installed.")
    else:
        say("To install them, add --install, or run:\n\n" + "\n".join(f"  {step}" for step in steps) + "\n")
    if f"{GADGET_NAME}.service" in files:
        say("Then reboot, for the Pi to become a USB keyboard.")
    if words:
        say(f"Follow the service with: journalctl --follow --unit {name}")
    if prepared.url:
        say(f"Its page is at {prepared.url}")


def _prepare(words: list[str], user: str | None, name: str, target: Path) -> _Prepared:
    from edge.bedside import page_url
    from edge.commands.service.planning import plan_service

    account = access.find_account(user)
    if name == GADGET_NAME:
        raise InputError(f"--name cannot be {name!r}, which is the USB keyboard's unit. Choose another.")
    plan = plan_service(words, access.checked_name(name, "--name"), warn)
    access.check_program(account)
    access.check_reads(account, plan.reads)
    unit = Service(
        name,
        account.name,
        account.uid,
        plan.arguments,
        plan.outputs,
        plan.writes,
        plan.needs_token,
        plan.reads,
        plan.folders,
        plan.groups,
        plan.speaker,
        account.is_own,
    )
    steps = access.steps_to_create(account, unit.groups)
    steps += access.steps_to_write(account, plan.writes, plan.folders)
    files = {f"{name}.service": unit_text(unit)}
    token = None
    if plan.needs_token:
        token = plan.token or _lasting_token(target / f"{name}.env")
        files[f"{name}.env"] = f"{_TOKEN_LINE}{token}\n"
    return _Prepared(files, steps, unit.uses_gadget, plan.page and page_url(*plan.page, token))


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


def _device_mode_steps() -> list[str]:
    """Under ``[all]``, since the file may end in a section for another model."""
    with suppress(OSError):
        if _DEVICE_MODE in _BOOT_SETTINGS.read_text(errors="replace").splitlines():
            return []
    if not _BOOT_SETTINGS.exists():
        warn(f"There is no {_BOOT_SETTINGS}. Put the USB port into device mode as this board's manual says.")
        return []
    return [f"printf '\\n[all]\\n{_DEVICE_MODE}\\n' | sudo tee --append {shlex.quote(str(_BOOT_SETTINGS))}"]


def _install_steps(paths: list[Path], name: str | None) -> list[str]:
    steps = []
    for path in paths:
        place, mode = _PLACES[path.suffix]
        steps.append(shlex.join(["sudo", "install", "-m", mode, str(path.absolute()), place]))
    # Until its module is loaded or the next boot, no rule applies to /dev/uinput. Not every kernel has it.
    steps.append("sudo modprobe uinput || true")
    steps.append("sudo udevadm control --reload && sudo udevadm trigger")
    if units := [path.stem for path in paths if path.suffix == ".service"]:
        steps.append(f"sudo systemctl daemon-reload && sudo systemctl enable {' '.join(units)}")
    if name:
        # A start can wait for a headset, a speaker or a reboot, which is no reason to stop installing.
        steps.append(f"sudo systemctl restart --no-block {name}")
    return steps


def _run_steps(steps: list[str]) -> None:
    for step in steps:
        note(f"+ {step}")
        if subprocess.run(["sh", "-c", step], stdout=subprocess.DEVNULL).returncode:
            raise RunError(f"This step failed: {step}. Mend what it says, and run the command again.")
