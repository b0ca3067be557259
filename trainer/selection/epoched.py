"""The input of estimators that take trials rather than features."""

from typing import Any

import numpy as np

from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.errors import InputError
from trainer.selection.budget import class_indices


def epochs_array(X: Any, n_channels: int | None = None) -> Floats:
    """``(n_trials, n_channels, n_times)`` from an array, MNE epochs, or the list of epochs that a split makes.

    Of MNE's channels, triggers and those marked as bad are left out.
    """
    if isinstance(X, list) and X and hasattr(X[0], "get_data"):
        X = np.concatenate([epoch.get_data("data") for epoch in X])
    epochs = np.asarray(X.get_data("data") if hasattr(X, "get_data") else X, dtype=np.float64)
    if epochs.ndim != 3 or not epochs.size or n_channels not in (None, epochs.shape[1]):
        raise InputError(
            f"The epochs have the shape {epochs.shape}. Give (n_trials, {n_channels or 'n_channels'}, n_times)."
        )
    if not np.isfinite(epochs).all():
        raise InputError("The epochs hold NaN or infinity. Leave such trials out.")
    return epochs


def labelled_epochs(X: Any, y: Any) -> tuple[Floats, Ints]:
    epochs, labels = epochs_array(X), class_indices(y)
    if len(epochs) != len(labels):
        raise InputError(f"There are {len(epochs)} epochs and {len(labels)} labels. Give one label for each.")
    return epochs, labels
