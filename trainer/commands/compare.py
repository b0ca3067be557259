"""``muswitch compare``."""

from statistics import fmean
from typing import Any

import click

from edge.model.validation import CentralCheck, Validation
from edge.terminal.console import json_option, print_json, print_table, progress_bar, say, warn
from edge.terminal.file_flags import Reader, reading_options
from edge.terminal.signals import stop_signals
from firmware_bridge.errors import InputError, RunError
from trainer import comparison
from trainer.commands.training_flags import training_options
from trainer.methods import METHODS


@click.command()
@click.argument("recordings", nargs=-1, required=True)
@click.option("--methods", default=",".join(METHODS), show_default=True, help="The methods to compare.")
@click.option("--person", metavar="REGEX", help="The part of a file's name that says whose it is.")
@click.option("-o", "--results", default="comparison", show_default=True, help="The folder to resume from.")
@click.option("--jobs", type=click.IntRange(min=1), help="Local processes. Default: one for each core.")
@click.option("--scheduler", metavar="tcp://HOST:8786", help="Run on this Dask cluster instead.")
@training_options
@json_option
@reading_options(aliases=True)
def compare(
    recordings: tuple[str, ...],
    methods: str,
    person: str | None,
    results: str,
    jobs: int | None,
    scheduler: str | None,
    training: dict[str, Any],
    as_json: bool,
    read: Reader,
) -> None:
    """Train and validate several methods on several people. Run it again to resume.

    Files are grouped by names like S001R04 or sub-01, or else by their folder. Folders may be given too.
    """
    names = list(dict.fromkeys(name.strip() for name in methods.split(",")))
    people = comparison.group_by_person(recordings, person, training["class_from"])
    protocol = comparison.Protocol(training, read.options)
    with stop_signals() as stop, progress_bar() as progress:
        stop.set()  # so that SIGTERM interrupts as Ctrl-C does, which ends the workers too
        found = comparison.compare(
            people, names, protocol, folder=results, jobs=jobs or -1, scheduler=scheduler, progress=progress
        )
    failed = [result for result in found if result.error]
    if len(failed) == len(found):
        raise InputError(f"{failed[0].person}: {failed[0].error}")
    means = _means(found, names)
    if as_json:
        print_json({"results": found, "means": means})
    else:
        _show(found, means)
    _warn_of_doubts(found)
    for result in failed:
        warn(f"{result.method} failed for {result.person}: {result.error}")
    if failed:
        raise RunError(f"{len(failed)} of {len(found)} trainings failed. Mend that and run again to resume.")


def _warn_of_doubts(found: list[comparison.Result]) -> None:
    """Each doubt once for a person, since those about the recordings are the same for every method."""
    methods: dict[tuple[str, str], list[str]] = {}
    for result in found:
        for doubt in (*result.doubts, *result.left_out):
            methods.setdefault((result.person, doubt), []).append(result.method)
    for (person, doubt), names in methods.items():
        warn(f"{person} ({', '.join(names)}): {doubt}")


def _means(found: list[comparison.Result], methods: list[str]) -> dict[str, dict[str, float]]:
    """Over the people on whom every method with any result ran, so that the means compare."""
    methods = [name for name in methods if any(r.method == name and r.validation for r in found)]
    incomplete = {r.person for r in found if r.error and r.method in methods}
    means = {}
    for name in methods:
        rows = [
            (
                r.validation.accuracy,
                (r.validation.central or r.validation).accuracy,
                len(r.electrodes),
                r.n_features,
                r.seconds,
            )
            for r in found
            if r.method == name and r.validation and r.person not in incomplete
        ]
        if rows:
            columns = map(fmean, zip(*rows, strict=True))
            keys = "accuracy", "central_accuracy", "electrodes", "features", "seconds"
            means[name] = dict(zip(keys, columns, strict=True))
            means[name]["people"] = len(rows)
    return means


def _show(found: list[comparison.Result], means: dict[str, dict[str, float]]) -> None:
    methods = list(dict.fromkeys(result.method for result in found))
    cells: dict[str, list[str]] = {}
    for result in found:
        cells.setdefault(result.person, []).append(_cell(result))
    checked = any(result.validation and result.validation.central for result in found)
    rows = {"central_accuracy": ("mean, central if in doubt", 100)} if checked else {}
    rows |= {
        "accuracy": ("mean accuracy", 100),
        "electrodes": ("mean electrodes", 1),
        "features": ("mean features", 1),
    }
    for key, (title, scale) in rows.items():
        cells[title] = [f"{scale * means[name][key]:.1f}" if name in means else "" for name in methods]
    print_table([(name, *row) for name, row in cells.items()], ("person", *methods))
    say("\nBalanced accuracy in %, with all selection inside each fold. * is control beyond chance.")
    if any(result.doubts for result in found):
        say("? is a score that may be false: see the warnings.")
    if checked:
        say("Where it is in brackets, the figure before it is that of the central electrodes alone.")


def _cell(result: comparison.Result) -> str:
    def scored(figures: Validation | CentralCheck) -> str:
        return f"{100 * figures.accuracy:.1f}{'' if figures.verdict == 'none' else '*'}"

    if result.validation is None:
        return "failed"
    own = f"{scored(result.validation)}?" if result.doubts else scored(result.validation)
    return f"{scored(result.validation.central)} ({own})" if result.validation.central else own
