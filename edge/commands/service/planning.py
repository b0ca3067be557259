"""From the command line that a user tried by hand to one that works for a service."""

import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import click

from edge.bedside import DEFAULT_ADDRESS
from edge.bedside.access import check_token, is_loopback, parse_address
from edge.commands.ask import ask
from edge.commands.run import check_outputs, choose_engine, run
from edge.commands.service.refusals import check_fit, check_output, possible_headsets
from edge.commands.station import station
from edge.deploy.access import TEMPORARY, known_groups
from edge.model import Model, load_model
from edge.model.wiring import how_to_wire, wiring_warning
from edge.outputs import find_kind
from edge.pipeline import open_decoder
from edge.questions.plan import make_plan, must_force
from edge.speech.prompts import load_prompts
from edge.speech.speakers import SPEAKER_VARIABLE, find_speaker
from edge.station.settings import Settings, read_settings
from edge.switch.self_paced import adjust_switch
from edge.terminal.flags import given_flags
from edge.terminal.output_flags import ChosenOutputs
from firmware_bridge.electrodes import find_electrodes, parse_names, spelling_warning
from firmware_bridge.errors import InputError
from firmware_bridge.extras import check_installed
from firmware_bridge.protocols import is_protocol, loopback
from firmware_bridge.sources import source_forms
from firmware_bridge.sources.port import lasting_name

Note = Callable[[str], None]

_COMMANDS = {"run": run, "ask": ask, "station": station}
_READ_FLAGS = "prompts_path", "read_events"
# Each would end the command, and every restart would then do it to the person again.
_ENDING = {
    "duration_s": "--duration",
    "source_fast": "--fast",
    "fast": "--fast",
    "texts": "--question",
    "count": "--count",
    "known": "--known",
    "record_path": "--record",
}
_SPEECH_PROMPTS = re.compile(r"(?i)(\bprompts\s*=\s*)([^,]+)")


class Plan(NamedTuple):
    """``token`` is the page's, if one was given. It is left out of ``arguments``, which anyone can read.

    ``page`` is the host and the port of the page, if there is one. The rest is as for a ``Service``.
    """

    arguments: list[str]
    outputs: tuple[str, ...]
    writes: list[Path]
    needs_token: bool
    token: str | None
    reads: Sequence[Path] = ()
    folders: Sequence[Path] = ()
    groups: Sequence[str] = ()
    speaker: str | None = None
    page: tuple[str, int] | None = None


def plan_service(words: list[str], name: str, note: Note) -> Plan:
    """Refuses now what the service would refuse at each start. The headset need not be there."""
    verb = words[0] if words[0] in _COMMANDS else "run"
    rest = words[1:] if words[0] in _COMMANDS else words
    context = _COMMANDS[verb].make_context(f"muswitch service {verb}", list(rest))
    flags = context.params
    if ending := [flag for key, flag in _ENDING.items() if flags.get(key)]:
        raise InputError(f"A service runs all day and restarts by itself. Leave out {ending[0]}.")
    flags |= {key: _absolute(flags[key]) for key in (*_READ_FLAGS, "history_path") if flags.get(key)}
    source_key = "source" if verb == "station" else "source_spec"
    if flags[source_key]:
        flags[source_key] = _lasting_source(flags[source_key], note)

    plan = _plan_station(context, note) if verb == "station" else _plan_with_model(verb, context, name, note)
    for spec in plan.outputs:
        check_output(spec)
    if verb != "run":
        plan = _with_page(plan, flags)
    kind, _, address = (flags[source_key] or "").partition(":")
    reads = [*plan.reads, *(Path(flags[key]) for key in _READ_FLAGS if flags.get(key))]
    reads += [Path(address)] if kind.lower() == "replay" else []
    reads += [Path(found[2]) for spec in plan.outputs if (found := _prompts_of(spec))]
    for path in *reads, *plan.writes, *plan.folders:
        if any(map(path.is_relative_to, TEMPORARY)):
            note(f"{path} may be gone after a reboot. Move it to a home, and write the service again.")
    return plan._replace(reads=reads, speaker=_speaker(flags, note))


def _plan_station(context: click.Context, note: Note) -> Plan:
    flags = context.params
    folder = Path(_absolute(flags["folder_path"]))
    settings_path = folder / "settings.toml"
    settings = read_settings(settings_path) if os.access(settings_path, os.F_OK) else Settings()
    load_prompts(flags["prompts_path"])
    if flags["channels"] and (warning := spelling_warning(parse_names(flags["channels"]))):
        note(warning)
    if flags["source"]:
        possible_headsets(flags["source"], settings.source_rate_hz or None, settings.board_options)
    outputs = *settings.outputs, *settings.call_outputs
    logs = [Path(spec.partition(":")[2].strip()) for spec in outputs if _is_file(spec)]
    return Plan(
        ["station", str(folder), *given_flags(context, without=("token", "once")), "--once"],
        outputs,
        [log for log in logs if log.is_absolute() and not log.is_relative_to(folder)],
        False,
        None,
        reads=[Path(settings.prompts)] if Path(settings.prompts).is_absolute() else [],
        folders=[folder],
        groups=sorted(known_groups() & {"gpio", "input", "spi"}),  # for whatever its settings come to name
    )


def _plan_with_model(verb: str, context: click.Context, name: str, note: Note) -> Plan:
    flags = context.params
    model_file = _absolute(flags.get("model_file") or flags.get("model_path", ""))
    model = load_model(model_file)
    _check_model(model, verb, flags)
    channels = parse_names(flags["source_channels"]) if flags["source_channels"] else None
    headsets = possible_headsets(flags["source_spec"], flags["source_rate"], flags["source_parameters"])
    if channels:
        find_electrodes(model.electrodes, channels, "--channels", how_to_wire(model))
        for warning in filter(None, (spelling_warning(channels), wiring_warning(model, channels))):
            note(warning)

    outputs = flags["output_specs"] = tuple(map(_absolute_output, flags["output_specs"]))
    writes = [Path(spec.partition(":")[2]) for spec in outputs if _is_file(spec)]
    arguments = [verb, model_file, *given_flags(context, without=("token", "page", "quiet"))]
    if verb == "run":
        arguments.append("--quiet")  # a line a second would wear the card out
    elif flags["history_path"]:
        arguments.append("--page")
        writes.append(Path(flags["history_path"]))
    else:
        arguments += ["--page", f"--history=/var/lib/{name}/history.jsonl"]
    check_fit(model, flags["source_spec"], channels, headsets)
    # A PiEEG is no serial device, but sits on the Pi's SPI bus.
    groups = ("gpio", "spi") if any(headset.name == "pieeg" for headset in headsets) else ()
    return Plan(arguments, outputs, writes, False, None, [Path(model_file)], groups=groups)


def _check_model(model: Model, verb: str, flags: dict[str, Any]) -> None:
    if verb == "ask":
        must_force(model, flags["force"])
        tasks = flags["tasks"].split(",") if flags["tasks"] else None
        make_plan(model, tasks, flags["max_rounds"], flags["chance"])
        load_prompts(flags["prompts_path"])
    else:
        check_outputs(model, ChosenOutputs(flags["output_specs"], 0.0), flags["force"])
        adjust_switch(model, flags["sensitivity"], flags["dwell_s"])
    open_decoder(model, choose_engine(flags["fixed_point"], flags.get("engine")))


def _with_page(plan: Plan, flags: dict[str, Any]) -> Plan:
    check_installed("aiohttp", "bedside", "The bedside page")
    if token := flags["token"]:
        check_token(token)
    host, port = parse_address(flags["listen"] or DEFAULT_ADDRESS)
    if 0 < port < 1024:
        raise InputError(f"A service has no right to port {port}. Give --listen one from 1024 up.")
    if not token and not is_loopback(host):
        token = next(filter(None, map(_token_in, plan.folders)), None)
    return plan._replace(needs_token=bool(token) or not is_loopback(host), token=token, page=(host, port))


def _token_in(folder: Path) -> str | None:
    """That of a station which has run by hand, and which a phone may have bookmarked."""
    with suppress(OSError, ValueError):
        check_token(token := (folder / "token").read_text("ascii").strip())
        return token
    return None


def _speaker(flags: dict[str, Any], note: Note) -> str | None:
    """The choice also when it came from the environment, which the service does not share."""
    speaker: str | None = flags.get("speaker") or os.environ.get(SPEAKER_VARIABLE) or None
    try:
        return speaker and find_speaker(speaker).name
    except InputError as error:
        note(f"{error} Until then the service makes no sound.")
        return speaker


def _lasting_source(spec: str, note: Note) -> str:
    kind, _, address = (part.strip() for part in spec.partition(":"))
    if is_protocol(kind) and address:
        port = address if address.startswith(loopback.PREFIX) else lasting_name(_absolute(address))
        if port.startswith(("/dev/ttyUSB", "/dev/ttyACM")):
            note(f"{port} may get another number. With the headset plugged in, its lasting name is used.")
        return f"{kind}:{port}"
    if not address or not any(form.startswith(f"{kind.lower()}:") for form in source_forms()):
        raise InputError(f"{spec!r} is not a source. Write one of: {', '.join(source_forms())}.")
    return f"{kind}:{_absolute(address)}" if kind.lower() == "replay" else spec


def _is_file(output: str) -> bool:
    return find_kind(output).form.endswith(":FILE")


def _prompts_of(output: str) -> re.Match[str] | None:
    return _SPEECH_PROMPTS.search(output) if find_kind(output).module == "speech" else None


def _absolute_output(spec: str) -> str:
    if found := _prompts_of(spec):
        return spec[: found.start(2)] + _absolute(found[2].strip()) + spec[found.end(2) :]
    kind, _, address = (part.strip() for part in spec.partition(":"))
    return f"{kind}:{_absolute(address)}" if address and _is_file(spec) else spec


def _absolute(path: str) -> str:
    """Without ``..``, which systemd refuses in the paths of its sandbox."""
    return os.path.normpath(Path(path).expanduser().absolute())
