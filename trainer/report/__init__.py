"""The training report: one self-contained page to print."""

from datetime import date
from importlib.resources import files
from pathlib import Path

import jinja2

from edge.model import Model
from edge.switch.summary import model_switch_rows
from edge.terminal.model_view import figure_rows, percent
from firmware_bridge.errors import InputError
from firmware_bridge.files import StrPath, check_writable, write_atomically
from firmware_bridge.headsets import find_headset
from trainer.data.trials import Trials
from trainer.report import figures
from trainer.report.scalp import in_words

__all__ = ["write_report"]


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
    fixed = find_headset(model.headset).positions if model.headset else None
    inputs = {name: (fixed or model.electrodes).index(name) + 1 for name in model.electrodes}
    validation = model.validation
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"percent": percent, "in_words": in_words}
    page = environment.from_string(files(__name__).joinpath("page.html").read_text("utf-8")).render(
        today=date.today().isoformat(),
        recordings=[Path(recording.name).name for recording in trials.recordings],
        model=model,
        validation=validation,
        features=model.feature_names(),
        figures=figure_rows(validation) if validation else (),
        switch=model_switch_rows(model),
        inputs=inputs,
        channels_flag="" if fixed else ",".join(model.electrodes),
        head_map=figures.head_map(inputs),
        spectra=figures.spectra(model, trials),
        curve=figures.accuracy_curve(validation) if validation and validation.curve else None,
    )
    write_atomically(path, page.encode("utf-8", errors="replace"))
