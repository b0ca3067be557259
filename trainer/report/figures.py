"""The report's pictures, each a self-contained SVG."""

import base64
import io
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Ellipse, Polygon
from scipy.signal import welch

from edge.model import Model, Validation
from firmware_bridge.electrodes import scalp_position
from trainer.data.filters import band_sos
from trainer.data.trials import Trials
from trainer.report.scalp import LANDMARKS

INK = "#1c2430"
FAINT = "#b9c0ca"
ACCENT = "#0b5fa5"
# Told apart without colour vision, and by the dashes in a grey print.
_CLASS_STYLES = ("#1c2430", "-"), ("#d55e00", "--"), ("#0072b2", "-."), ("#009e73", ":"), ("#cc79a7", "-")
_STYLE: Any = {"text.parse_math": False, "font.size": 9, "axes.spines.top": False, "axes.spines.right": False}
_SPECTRUM_HZ = (4, 40)
_MAX_SPECTRA = 5
_MAX_TRACES = 6


def head_map(inputs: Mapping[str, int | None]) -> str | None:
    """The head from above, with each electrode and its input if known. None when no position is known."""
    placed = {name: xy for name in inputs if (xy := scalp_position(name))}
    if not placed:
        return None
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(3.8, 3.9))
        axes = figure.add_axes((0, 0, 1, 1), aspect="equal", xlim=(-1.3, 1.3), ylim=(-1.3, 1.35))
        _draw_head(axes)
        few = len(placed) <= 8
        for name, (x, y) in placed.items():
            axes.add_patch(Circle((x, y), 0.115 if few else 0.05, color=ACCENT, zorder=3))
            if few:
                label = f"{name}\n{inputs[name]}" if inputs[name] else name
                axes.text(
                    x, y, label, color="white", size=8.5, weight="bold", ha="center", va="center", zorder=4
                )
        return _as_uri(figure)


def spectra(model: Model, trials: Trials) -> str:
    """Each class's median spectrum on the chosen electrodes, with the model's bands shaded."""
    names = model.electrodes[:_MAX_SPECTRA]
    epochs = trials.epochs(None, names)
    n_segment = min(round(trials.rate_hz), epochs.shape[-1])
    hz, power = welch(epochs, trials.rate_hz, nperseg=n_segment, detrend="linear")
    shown = (hz >= _SPECTRUM_HZ[0]) & (hz <= _SPECTRUM_HZ[1])
    n_places = max(4, len(names) + 1)  # one for the legend
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(9.5, 1.7), layout="constrained")
        for i, name in enumerate(names):
            axes = figure.add_subplot(1, n_places, i + 1, title=name, xlabel="Hz", xlim=_SPECTRUM_HZ)
            for band in {signal.band_hz for signal in model.signals if signal.band_hz and signal.weights[i]}:
                axes.axvspan(*band, facecolor="#e8eef5", edgecolor="white")
            lines = []
            for k in range(len(trials.classes)):
                colour, dashes = _CLASS_STYLES[k % len(_CLASS_STYLES)]
                level = 10 * np.log10(np.median(power[trials.labels == k, i], axis=0) + 1e-30)
                lines += axes.plot(hz[shown], level[shown], dashes, color=colour, linewidth=1.4)
            axes.set_ylabel("" if i else "power (dB)")
        legend = figure.add_subplot(1, n_places, len(names) + 1)
        legend.axis("off")
        legend.legend(lines, trials.classes, loc="center", frameon=False)
        return _as_uri(figure)


def time_courses(model: Model, trials: Trials) -> str:
    """Some trials of each class on the chosen electrodes. A movement shows in these, and not in a spectrum."""
    names = model.electrodes[:_MAX_SPECTRA]
    epochs = trials.epochs(band_sos(None, trials.rate_hz), names)
    times_s = trials.span_s[0] + np.arange(epochs.shape[-1]) / trials.rate_hz
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(9.5, 1.7), layout="constrained")
        for i, name in enumerate(names):
            axes = figure.add_subplot(1, len(names), i + 1, title=name, xlabel="seconds after the cue")
            axes.set_ylabel("" if i else model.unit)
            for k, label in enumerate(trials.classes):
                shown = epochs[trials.labels == k, i][:_MAX_TRACES].T
                lines = axes.plot(times_s, shown, color=_CLASS_STYLES[k][0], linewidth=0.6, alpha=0.7)
                lines[0].set_label("" if i else label)
        figure.legend(loc="outside right center", frameon=False)
        return _as_uri(figure)


def accuracy_curve(validation: Validation) -> str:
    counts = [point.electrodes for point in validation.curve]
    accuracy = 100 * np.array([point.accuracy for point in validation.curve])
    low, high = 100 * np.array([point.interval for point in validation.curve]).T
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(4.4, 1.7), layout="constrained")
        axes = figure.add_subplot(xlabel="electrodes allowed", ylabel="accuracy (%)", xticks=counts)
        axes.axhline(100 * validation.chance, color=FAINT, linestyle="--")
        axes.annotate("chance", (counts[0], 100 * validation.chance - 1), color="#535e6d", va="top")
        axes.errorbar(counts, accuracy, (accuracy - low, high - accuracy), fmt="o-", color=ACCENT, capsize=3)
        axes.set_ylim(min(low.min(), 100 * validation.chance) - 12, 101)
        return _as_uri(figure)


def _draw_head(axes: Axes) -> None:
    axes.axis("off")
    outline: dict[str, Any] = {"facecolor": "white", "edgecolor": INK, "linewidth": 1.3}
    axes.add_patch(Polygon([(-0.13, 0.98), (0, 1.16), (0.13, 0.98)], **outline))
    for side in -1, 1:
        axes.add_patch(Ellipse((side * 1.02, 0), 0.16, 0.4, **outline))
    axes.add_patch(Circle((0, 0), 1, **outline))
    axes.plot([0, 0, np.nan, -1, 1], [-1, 1, np.nan, 0, 0], color=FAINT, linewidth=0.6)
    for name in LANDMARKS:
        axes.annotate(
            name, scalp_position(name) or (0, 0), color="#7b8594", size=7, ha="center", va="center", zorder=2
        )
    for word, xy in (
        ("nose", (0, 1.25)),
        ("left", (-1.15, 0.33)),
        ("right", (1.15, 0.33)),
        ("back", (0, -1.2)),
    ):
        axes.annotate(word, xy, color=INK, ha="center", va="center")


def _as_uri(figure: Figure) -> str:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
