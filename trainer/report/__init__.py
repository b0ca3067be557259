"""The training report: one self-contained page to print."""

import math
from datetime import date
from importlib.resources import files
from pathlib import Path

import jinja2

from edge.model import Model
from edge.model.validation import doubts_among
from edge.switch.summary import model_switch_rows
from edge.terminal.model_view import electrode_advice, figure_rows, headline, percent, verdict_label
from firmware_bridge.errors import InputError
from firmware_bridge.files import StrPath, check_writable, write_atomically
from firmware_bridge.headsets import find_headset
from trainer.data.classes import listed
from trainer.data.trials import Trials
from trainer.report import figures
from trainer.report.scalp import in_words

__all__ = ["write_report"]

# Measured in Chromium with a wide typeface, on US Letter, which is shorter than A4.
_FULL_PT = 8.0
_PAGE_LINES = 76
_SPARE_LINES = 7
_LINE_LETTERS = 110


def check_report_target(path: StrPath) -> None:
    """Fail before long work if the page cannot be written, or would replace something that is not a page."""
    check_writable(path)
    target = Path(path)
    if target.is_file() and target.stat().st_size and target.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"{path} exists and is not a report, so it is left alone. Give a name that ends in .html"
        )


def write_report(model: Model, trials: Trials, path: StrPath) -> None:
    """Write the page for ``model``, which was trained on ``trials``."""
    check_report_target(path)
    validation = model.validation
    doubts = doubts_among(model.warnings)
    inputs = _inputs(model)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {
        "percent": percent,
        "in_words": in_words,
        "listed": listed,
        "electrode_advice": electrode_advice,
    }
    page = environment.from_string(files(__name__).joinpath("page.html").read_text("utf-8")).render(
        today=date.today().isoformat(),
        recordings=[Path(recording.name).name for recording in trials.recordings],
        model=model,
        validation=validation,
        headline=headline(model),
        verdict=verdict_label(validation, bool(doubts)) if validation else None,
        doubts=doubts,
        features=model.feature_names(),
        figures=figure_rows(validation) if validation else (),
        switch=model_switch_rows(model),
        inputs=inputs,
        head_map=figures.head_map(inputs),
        spectra=None if trials.moving else figures.spectra(model, trials),
        time_courses=figures.time_courses(model, trials) if trials.moving else None,
        curve=figures.accuracy_curve(validation) if validation and validation.curve else None,
        print_pt=_print_pt(model),
    )
    write_atomically(path, page.encode("utf-8", errors="replace"))


def _inputs(model: Model) -> dict[str, int | None]:
    """Each electrode's input as it was recorded, or as the headset fixes it. None where neither is known."""
    if model.inputs:
        return {name: number for number, name in sorted(zip(model.inputs, model.electrodes, strict=True))}
    fixed = find_headset(model.headset).positions if model.headset else None
    return {name: fixed.index(name) + 1 if fixed else None for name in model.electrodes}


def _print_pt(model: Model) -> float:
    """The size of type at which the report prints on one page: smaller with many warnings or classes."""
    texts = [caution.message for caution in model.warnings]
    if model.validation:
        texts += [model.validation.advice, model.validation.scheme]
    lines = sum(math.ceil(len(text) / _LINE_LETTERS) for text in texts)
    lines += 2 * (len(model.classes) - 2) + min(4, max(0, len(model.electrodes) - 5))
    return round(_FULL_PT * _PAGE_LINES / (_PAGE_LINES + max(0, lines - _SPARE_LINES)), 1)
