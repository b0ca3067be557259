"""``muswitch doctor``: look for the usual faults on this machine."""

import click

from edge.deploy.checks import Finding, examine
from edge.terminal.console import json_option, note, print_json, print_table, say
from firmware_bridge.errors import RunError


@click.command()
@click.argument("model_file", metavar="[MODEL]", required=False)
@click.option(
    "--compile", "compile_default", is_flag=True, help="Compile and cache a default model's kernels."
)
@json_option
def doctor(model_file: str | None, compile_default: bool, as_json: bool) -> None:
    """Look for the usual faults, and give the fix for each. Exits 1 if there is one.

    With MODEL, it also compiles and caches what that model needs.
    """
    findings = examine()
    if (model_file or compile_default) and not any(finding.check == "numba" for finding in findings):
        findings.append(_compile(model_file))
    faults = [finding.check for finding in findings if finding.state == "fault"]
    if as_json:
        print_json({"ok": not faults, "checks": findings})
    else:
        print_table([(each.state, each.check, f"{each.message}\n{each.fix}".strip()) for each in findings])
        say("" if faults else "\nNo faults found.")
    if faults:
        raise RunError(
            f"Faults in: {', '.join(dict.fromkeys(faults))}. Apply each fix, then run doctor again."
        )


def _compile(model_file: str | None) -> Finding:
    from edge.deploy.compiling import compile_kernels
    from edge.model import load_model

    model = load_model(model_file) if model_file else None
    note("Compiling the kernels. The first time takes a while...")
    engines = " and ".join(compile_kernels(model))
    return Finding("kernels", "ok", f"Compiled for {model_file or 'a default model'}: {engines}.")
