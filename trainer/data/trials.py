"""Labelled trials over recordings: what every method learns from."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.model.schema import Section
from firmware_bridge.arrays import Flags, Floats, Ints
from firmware_bridge.electrodes import find_electrodes
from firmware_bridge.recordings.recording import Recording
from trainer.data.classes import ClassMap
from trainer.data.filters import filter_recording

MIN_TRAINING_TRIALS = 3  # of each class

TRIAL = np.dtype([("run", np.int64), ("onset", np.int64), ("label", np.int64), ("cue", np.int64)])


@dataclass(frozen=True, eq=False)
class Trials:
    """Trials in time order. Each covers ``span_s`` after its onset, and lies in unbroken signal.

    ``recordings`` share their electrodes and rate. ``table`` has every trial that was found, and ``rows``
    those in this set, so a fold is a ``subset`` that shares the work cached by ``per_trial``. A method may
    use the labels of its own set only, and no signal of a trial outside it.

    ``inferred_cues`` are labelled by a model's own answer. ``wider_runs`` may have helped to choose the
    electrodes that later runs were recorded with. Without ``order_known``, the runs may have come in any order.
    """

    recordings: tuple[Recording, ...]
    class_map: ClassMap
    span_s: tuple[float, float]
    table: NDArray[np.void]
    rows: Ints
    _cache: dict[Hashable, NDArray[Any]] = field(default_factory=dict, repr=False)
    inferred_cues: tuple[int, ...] = ()
    wider_runs: tuple[int, ...] = ()
    order_known: bool = True
    moving: bool = False  # the class beside rest is a movement, whose size is no fault

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def electrodes(self) -> tuple[str, ...]:
        return self.recordings[0].channels

    @property
    def rate_hz(self) -> float:
        return self.recordings[0].rate_hz

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(self.class_map)

    @property
    def span(self) -> tuple[int, int]:
        """``span_s`` in samples."""
        return round(self.span_s[0] * self.rate_hz), round(self.span_s[1] * self.rate_hz)

    @property
    def labels(self) -> Ints:
        """Each trial's index into ``classes``."""
        return self.table["label"][self.rows]

    @property
    def runs(self) -> Ints:
        """Each trial's index into ``recordings``."""
        return self.table["run"][self.rows]

    @property
    def onsets(self) -> Ints:
        return self.table["onset"][self.rows]

    @property
    def cues(self) -> Ints:
        """Equal for the trials that were cut from one long marker."""
        return self.table["cue"][self.rows]

    @property
    def inferred(self) -> Flags:
        """True for each trial whose label comes from a model's answer, and so proves nothing."""
        return np.isin(self.cues, self.inferred_cues)

    @property
    def in_one_class_run(self) -> Flags:
        """True for each trial whose recording holds no other class, as with a file for each trial or class."""
        pairs = np.unique(self.table[["run", "label"]])
        return np.bincount(pairs["run"])[self.runs] == 1

    def counts(self) -> Ints:
        return np.bincount(self.labels, minlength=len(self.classes))

    def columns(self, electrodes: Sequence[str]) -> list[int]:
        return find_electrodes(electrodes, self.electrodes, "The recording", "Check the names.")

    def subset(self, which: Flags | Ints) -> "Trials":
        return replace(self, rows=self.rows[which])

    def relabelled(self, labels: Ints) -> "Trials":
        """The same trials under other labels, for a check against chance."""
        table = self.table.copy()
        table["label"][self.rows] = labels
        return replace(self, table=table)

    def by_run(self) -> Iterator[tuple[Recording, "Trials"]]:
        runs = self.runs
        for run in np.unique(runs):
            yield self.recordings[run], self.subset(runs == run)

    def per_trial(self, key: Hashable, compute: Callable[["Trials"], NDArray[Any]]) -> NDArray[Any]:
        """The rows for this set of an array that is computed once, run by run, and kept under ``key``.

        ``compute`` returns a row for each trial that it is given. A row must depend on neither labels nor
        later signal, or one fold would learn from another.
        """
        if key not in self._cache:
            everything = replace(self, rows=np.arange(len(self.table)))
            self._cache[key] = np.concatenate([compute(run) for _, run in everything.by_run()])
        return self._cache[key][self.rows]

    def epochs(self, sos: tuple[Section, ...] | None, electrodes: Sequence[str] | None = None) -> Floats:
        """``(n_trials, n_electrodes, n_times)`` over the span, filtered as in the runtime. None is raw."""
        start, stop = self.span
        epochs = []
        for recording, run in self.by_run():
            picked = recording.pick(electrodes) if electrodes else recording
            signal = picked.samples.T if sos is None else filter_recording(picked, sos)
            epochs += [signal[:, onset + start : onset + stop] for onset in run.onsets]
        return np.array(epochs)
