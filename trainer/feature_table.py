"""A model's features on labelled recordings, for training a classifier elsewhere."""

from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from edge.model import Model
from firmware_bridge.arrays import Floats, Ints
from trainer.data.classes import ClassSpec
from trainer.data.gathering import Read, Recordings
from trainer.evaluation import evaluate
from trainer.validation.trial_scores import trial_hops


class FeatureTable(NamedTuple):
    """A row for each hop inside a trial. ``labels`` index the model's classes, and ``runs`` the recordings.

    The hops of a trial overlap, so validate by ``runs`` or ``trials`` and never by rows.
    """

    features: Floats
    labels: Ints
    runs: Ints
    trials: Ints
    times_s: Floats

    def as_csv(self) -> str:
        """The columns are run, trial, time_s, label, f1, f2, ..."""
        header = ["run", "trial", "time_s", "label", *(f"f{i + 1}" for i in range(self.features.shape[1]))]
        columns = [self.runs, self.trials, self.times_s, self.labels, *self.features.T]
        rows = [header, *zip(*(column.tolist() for column in columns), strict=True)]
        return "".join(",".join(map(str, row)) + "\n" for row in rows)


def feature_table(
    model: Model,
    recordings: Recordings,
    classes: ClassSpec = None,
    *,
    class_from: str | None = None,
    read: Read | None = None,
) -> FeatureTable:
    """The features as the runtime measures them, before drift is taken off."""
    trials = evaluate(model, recordings, classes, class_from=class_from, read=read).trials
    hops = trial_hops(replace(model, drift=None), trials)
    numbers = np.repeat(np.arange(len(trials)), [len(trial.clock) for trial in hops])
    features = np.concatenate([trial.features for trial in hops])
    times_s = np.concatenate([trial.clock for trial in hops]) / model.rate_hz
    return FeatureTable(features, trials.labels[numbers], trials.runs[numbers], numbers, times_s)
