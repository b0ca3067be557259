"""From the command line that a user tried by hand to one that works for a service."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import click

from edge.bedside import DEFAULT_ADDRESS
from edge.bedside.access import check_token, is_loopback, parse_address
from edge.commands.ask import ask
from edge.commands.run import check_outputs, choose_engine, run
from edge.model import Model, load_model
from edge.outputs import find_kind
from edge.pipeline import open_decoder
from edge.questions.plan import make_plan, must_force
from edge.speech.prompts import load_prompts
from edge.terminal.flags import given_flags
from edge.terminal.output_flags import ChosenOutputs
from firmware_bridge.electrodes import find_electrodes, match_key, parse_names
from firmware_bridge.errors import InputError
from firmware_bridge.protocols import is_protocol, load_protocol
from firmware_bridge.sources import check_rate, source_forms
from firmware_bridge.sources.port import lasting_name

_COMMANDS = {"run": run, "ask": ask}
_FILE_FLAGS = "history_path", "prompts_path", "read_events"
# Each would end the command, and every restart would then do it to the person again.
_ENDING = {
    "duration_s": "--duration",
    "source_fast": "--fast",
    "texts": "--question",
    "count": "--count",
    "known": "--known",
}


class Plan(NamedTuple):
    """``token`` is the page's, if one was given. It is left out of ``arguments``, which anyone can read."""

    arguments: list[str]
    outputs: tuple[str, ...]
    writes: list[Path]
    needs_token: bool
    token: str | None


def plan_service(words: list[str], name: str, note: Callable[[str], None]) -> Plan:
    """Refuses now what the service would refuse at each start. The headset need not be there."""
    verb, words = (words[0], words[1:]) if words[0] in _COMMANDS else ("run", words)
    context = _COMMANDS[verb].make_context(f"muswitch service {verb}", list(words))
    flags = context.params
    if ending := [flag for key, flag in _ENDING.items() if flags.get(key)]:
        raise InputError(f"A service runs all day and restarts by itself. Leave out {ending[0]}.")
    model_file = _absolute(flags.get("model_file") or flags.get("model_path", ""))
    model = load_model(model_file)
    _check(model, verb, context)

    flags |= {key: _absolute(flags[key]) for key in _FILE_FLAGS if flags.get(key)}
    flags["source_spec"] = _lasting_source(flags["source_spec"], note)
    _check_source(model, flags, note)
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
    _check_places(Path(model_file), writes, note)

    if token := flags.get("token"):
        check_token(token)
    is_local = is_loopback(parse_address(flags.get("listen") or DEFAULT_ADDRESS)[0])
    return Plan(arguments, outputs, writes, bool(token) or not is_local, token)


def _check(model: Model, verb: str, context: click.Context) -> None:
    flags = context.params
    if verb == "ask":
        must_force(model, flags["force"])
        make_plan(model, flags["tasks"].split(",") if flags["tasks"] else None, flags["max_rounds"])
        load_prompts(flags["prompts_path"])
    else:
        check_outputs(model, ChosenOutputs(flags["output_specs"], 0.0), flags["force"])
    open_decoder(model, choose_engine(flags["fixed_point"], flags.get("engine")))
    if flags["source_channels"]:
        fix = "Name the electrode on each input."
        find_electrodes(model.electrodes, parse_names(flags["source_channels"]), "--channels", fix)


def _check_source(model: Model, flags: dict[str, Any], note: Callable[[str], None]) -> None:
    """A board may say more about itself when it is greeted, so what only its usual profile rules out is a note."""
    kind, _, address = flags["source_spec"].partition(":")
    if (rate_hz := flags["source_rate"]) is not None:
        check_rate(rate_hz, "--source-rate")
    if kind.lower() == "replay" and not Path(address).exists():
        raise InputError(f"{address} does not exist. Check the name and the folder.")
    if not is_protocol(kind):
        return
    protocol = load_protocol(kind, rate_hz)
    if protocol.free_form and rate_hz is None:
        raise InputError("Text lines do not state their rate. Give the sketch's with --source-rate HZ.")
    if protocol.headset.rate_hz != model.rate_hz:
        note(
            f"{kind} usually gives {protocol.headset.rate_hz:g} samples a second, but the model needs "
            f"{model.rate_hz:g}. If so, the service will never start: train again with that --rate."
        )
    numbered = [f"ch{number + 1}" for number in range(protocol.headset.n_inputs)]
    known = set(map(match_key, protocol.headset.positions or numbered))
    if not flags["source_channels"] and not known.issuperset(map(match_key, model.electrodes)):
        note(
            f"The service will not find {', '.join(model.electrodes)} on {kind}. Name the electrode on each "
            "input with --channels, and write it again."
        )


def _lasting_source(spec: str, note: Callable[[str], None]) -> str:
    kind, _, address = (part.strip() for part in spec.partition(":"))
    if is_protocol(kind) and address:
        port = lasting_name(_absolute(address))
        if port.startswith(("/dev/ttyUSB", "/dev/ttyACM")):
            note(f"{port} may get another number. With the headset plugged in, its lasting name is used.")
        return f"{kind}:{port}"
    if not address or not any(form.startswith(f"{kind.lower()}:") for form in source_forms()):
        raise InputError(f"{spec!r} is not a source. Write one of: {', '.join(source_forms())}.")
    return f"{kind}:{_absolute(address)}" if kind.lower() == "replay" else spec


def _is_file(output: str) -> bool:
    return find_kind(output).form.endswith(":FILE")


def _absolute_output(spec: str) -> str:
    kind, _, address = spec.partition(":")
    return f"{kind}:{_absolute(address.strip())}" if _is_file(spec) else spec


def _absolute(path: str) -> str:
    return str(Path(path).absolute())


def _check_places(model: Path, writes: list[Path], note: Callable[[str], None]) -> None:
    for path in writes:
        if not path.parent.is_dir() or path.is_dir():
            raise InputError(f"The service cannot write {path}. Name a file in a folder that exists.")
    for path in model, *writes:
        if any(path.is_relative_to(folder) for folder in ("/tmp", "/var/tmp", "/root")):
            note(f"The service cannot see {path}. Move it to its user's home, and write the service again.")
