"""Plain NumPy and MATLAB arrays. The variables beside the signal give its rate, names and labels."""

import re
from collections.abc import Collection
from functools import partial
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.channels import keep_channels
from firmware_bridge.recordings.draft import Draft, counted, damaged, listed
from firmware_bridge.recordings.labels import markers_from_codes, number_name, settle_zero
from firmware_bridge.recordings.limits import check_marker_count, check_shape
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.readers import eeglab
from firmware_bridge.recordings.readers.matfile import load_matfile
from firmware_bridge.recordings.readers.table import from_table
from firmware_bridge.recordings.readers.variables import Variables, flatten, load_numpy
from firmware_bridge.recordings.recording import Marker
from firmware_bridge.recordings.roles import Roles
from firmware_bridge.recordings.text.in_memory import body_of, head_of
from firmware_bridge.recordings.text.layout import RATE_NAME
from firmware_bridge.recordings.timeline import choose_rate

_AXES = ("samples", "channels", "trials")
_CHANNELS = re.compile(r"ch(an(nel)?)?s?_?(names?|labels?)?|clab|label|electrodes", re.IGNORECASE)
_TIMES = re.compile(r"t|(sample_?)?time(s|_?stamps?)?", re.IGNORECASE)
_LABELS = re.compile(r"y(_\w+)?|(class_?)?labels?|class|trialinfo|trig(gers?)?|markers?", re.IGNORECASE)
_POSITIONS = re.compile(r"pos|trial", re.IGNORECASE)  # of the cues, in the Berlin and Graz data sets
_STIMULATIONS = re.compile("stims")
_FEWEST_SAMPLES = 16


class _Beside:
    """The variables other than the signal. Those that nothing takes are named to the user."""

    def __init__(self, variables: Variables, signal: str) -> None:
        run = signal[: signal.rfind("}") + 1]  # a cell holds a run, with labels of its own
        self.left = {name: value for name, value in variables.items() if name != signal}
        self._near = [name for name in self.left if name.startswith(run) or "{" not in name]

    def take(self, pattern: re.Pattern[str], kinds: str, sizes: Collection[int] = ()) -> NDArray[Any] | None:
        """The first with such a name, NumPy kind and, if any are given, size."""
        for name in self._near:
            value = self.left.get(name)
            if value is None or value.dtype.kind not in kinds or (sizes and value.size not in sizes):
                continue
            if pattern.fullmatch(name) or pattern.fullmatch(name.rpartition(".")[2]):
                return self.left.pop(name)
        return None


def read(path: Path, options: ReadOptions) -> Draft:
    with path.open("rb") as file:
        is_matlab = not file.read(6).startswith((b"\x93NUMPY", b"PK")) and path.suffix not in (".npy", ".npz")
    loaded = load_matfile(path) if is_matlab else {}
    if (eeg := eeglab.find_set(loaded)) is not None:
        return eeglab.from_set(path, eeg, options)
    variables = flatten(loaded) if is_matlab else load_numpy(path)
    signal = _choose_signal(path, variables, options)
    array, beside = variables[signal], _Beside(variables, signal)
    names = beside.take(_CHANNELS, "US", array.shape if array.ndim > 1 else [1])
    cues = beside.take(_POSITIONS, "iuf")
    labels = _take_labels(beside, [*array.shape, *([] if cues is None else [cues.size])], options)
    if labels is not None:
        options = options._replace(label_column="none")
    axes = _axes(path, array.shape, names, labels, options)
    trials = _arranged(path, array, axes)
    draft = _draft(path, trials, names, beside, options)
    if labels is not None:
        _add_labels(path, draft, labels, trials.shape, None if cues is None else cues.ravel() - is_matlab)
    if array.ndim > 1 and options.axes is None:
        sizes = " by ".join(f"{size:,} {axis}" for size, axis in zip(array.shape, axes, strict=True))
        draft.notes.append(f"{signal} is taken as {sizes}. If not, give --file-axes.")
    if unused := [name for name, value in beside.left.items() if value.size != 1]:
        draft.notes.append(f"Not used: {listed(unused)}. If one holds the labels, give --label-column.")
    return draft


def _choose_signal(path: Path, variables: Variables, options: ReadOptions) -> str:
    """The largest array of numbers, unless another comes near it."""
    sizes = {
        name: value.size
        for name, value in variables.items()
        if value.dtype.kind in "iuf" and value.ndim <= len(_AXES) and value.size >= _FEWEST_SAMPLES
    }
    if not sizes:
        raise InputError(
            f"{path} holds no plain array of numbers with one to three axes, and pickled objects are never "
            "opened. Save the signal as such an array."
        )
    if options.variable is not None:
        fitting = [name for name in sizes if options.variable.strip() in (name, name.rpartition(".")[2])]
    else:
        rivals = {
            name: size for name, size in sizes.items() if not _is_companion(name, variables[name])
        } or sizes
        fitting = [name for name, size in rivals.items() if size > max(rivals.values()) / 10]
    if len(fitting) != 1:
        present = listed(f"{name} {variables[name].shape}" for name in sorted(sizes, key=lambda n: -sizes[n]))
        raise InputError(
            f"Which array in {path} is the EEG? It has {present}. Name one with --file-variable."
        )
    return fitting[0]


def _is_companion(name: str, value: NDArray[Any]) -> bool:
    last = name.rpartition(".")[2]
    return bool(
        _TIMES.fullmatch(last)
        or _STIMULATIONS.fullmatch(last)
        or (value.ndim == 1 and _LABELS.fullmatch(last))
    )


def _take_labels(beside: _Beside, sizes: list[int], options: ReadOptions) -> NDArray[Any] | None:
    """A ``--label-column`` that names no variable is left for the columns of the signal."""
    given = options.label_column
    labels = beside.take(_LABELS if given is None else re.compile(re.escape(given.strip())), "biufUS", sizes)
    return None if labels is None else labels.ravel()


def _axes(
    path: Path,
    shape: tuple[int, ...],
    names: NDArray[Any] | None,
    labels: NDArray[Any] | None,
    options: ReadOptions,
) -> tuple[str, ...]:
    """The only order that fits the names and the labels, with the samples longest."""
    if options.axes is not None:
        given = tuple(axis.strip().casefold() for axis in options.axes)
        if given not in permutations(_AXES, len(shape)) or "samples" not in given:
            raise InputError(
                f"The array in {path} has the shape {shape}. Give --file-axes one word for each axis, out of "
                "trials, channels and samples."
            )
        return given
    orders: list[tuple[str, ...]] = list(permutations(_AXES[: len(shape)]))
    for axis, known in ("channels", names), ("trials", labels):
        if known is not None and axis in orders[0]:
            orders = [order for order in orders if shape[order.index(axis)] == known.size] or orders
    orders = [order for order in orders if shape[order.index("samples")] == max(shape)] or orders
    if len(orders) > 1:
        raise InputError(
            f"The array in {path} has the shape {shape}, and nothing says which axis is which. Give their "
            f"order: --file-axes {' or '.join(map(','.join, orders))}."
        )
    return orders[0]


def _arranged(path: Path, array: NDArray[Any], axes: tuple[str, ...]) -> Floats:
    """``(n_trials, n_samples, n_channels)``."""
    axes += tuple(axis for axis in _AXES if axis not in axes)
    array = array.reshape(array.shape + (1,) * (len(_AXES) - array.ndim))
    trials: NDArray[Any] = array.transpose([axes.index(axis) for axis in ("trials", "samples", "channels")])
    check_shape(path, trials.size // trials.shape[-1], trials.shape[-1])
    return np.ascontiguousarray(trials, np.float64)


def _draft(
    path: Path, trials: Floats, named: NDArray[Any] | None, beside: _Beside, options: ReadOptions
) -> Draft:
    """Trials are laid end to end. A single stretch is a table, which may have columns other than EEG."""
    n_trials, n_samples, n_channels = trials.shape
    values = trials.reshape(-1, n_channels)
    names = _texts(named) if named is not None and named.size == n_channels else [""] * n_channels
    rate = beside.take(RATE_NAME, "iuf", [1])
    rate_hz = None if rate is None else float(rate.item())
    if n_trials > 1:
        roles = Roles(path, names, options, range(n_channels))
        notes: list[str] = []
        rate_hz = choose_rate(path, rate_hz or options.rate_hz, None, notes, options.default_rate_hz)
        draft = Draft(
            values, rate_hz, names, None, breaks=list(range(n_samples, len(values), n_samples)), notes=notes
        )
        keep_channels(draft, roles.eeg)
        roles.finish(draft, lambda channel: values[:, channel])
        return draft
    times = beside.take(_TIMES, "iuf", [n_samples])
    if times is not None:
        values = np.column_stack([values, times.ravel()])
        names = [*names, "time"]
    draft = from_table(head_of(path, values, names, rate_hz), partial(body_of, path, values), options)
    if times is not None and (events := beside.take(_STIMULATIONS, "iuf")) is not None:
        _add_stimulations(path, draft, events, float(times.flat[0]))
    return draft


def _add_stimulations(path: Path, draft: Draft, events: NDArray[Any], start_s: float) -> None:
    """OpenViBE's export has a row for each: its time, its code and its duration."""
    if events.size and (events.shape[-1:] != (3,) or not np.isfinite(events).all()):
        raise damaged(path, "its stims are not rows of time, code and duration")
    check_marker_count(path, events.size // 3)
    for time_s, code, duration_s in events.reshape(-1, 3).tolist():
        draft.mark(time_s - start_s, duration_s, number_name(code))


def _add_labels(
    path: Path, draft: Draft, labels: NDArray[Any], shape: tuple[int, ...], cues: NDArray[Any] | None
) -> None:
    """There is a label for each trial, each sample, or each cue."""
    n_trials, n_samples, _ = shape
    if len(draft.samples) != n_trials * n_samples:
        raise InputError(f"{path} has repeated rows, so its labels no longer fit. Give --time-column none.")
    kinds, codes = np.unique(labels, return_inverse=True)
    check_marker_count(path, len(kinds))
    names = _texts(kinds)
    if len(labels) == n_trials:
        draft.markers += [Marker(i * n_samples, n_samples, names[code]) for i, code in enumerate(codes)]
    elif len(labels) == len(draft.samples):
        runs = markers_from_codes(path, codes, lambda code: names[int(code)], idle=None)
        draft.markers += settle_zero(runs, "the labels", True, draft.notes)
    elif cues is not None and len(labels) == len(cues):
        places = np.nan_to_num(cues, nan=-1).clip(-1, 1e15).tolist()
        draft.markers += [Marker(round(at), 0, names[code]) for at, code in zip(places, codes, strict=True)]
    else:
        raise InputError(
            f"{path} has {len(labels):,} labels for {counted(n_trials, 'trial')} of {n_samples:,} samples. "
            "Give the order of its axes with --file-axes, or --label-column none."
        )


def _texts(values: NDArray[Any]) -> list[str]:
    if values.dtype.kind in "US":
        return [text.strip() for text in values.ravel().astype(str).tolist()]
    return ["" if np.isnan(value) else number_name(value) for value in values.ravel().astype(float).tolist()]
