import numpy as np
import pytest
from msgspec.structs import replace

from edge.drift import Drift
from edge.model import Feature, Signal
from firmware_bridge.recordings import read_recording
from trainer.classifiers import fit_classifier
from trainer.data.filters import band_sos
from trainer.data.preparation import prepare_trials
from trainer.feature_table import feature_table
from trainer.features.draft import draft_model


@pytest.fixture(scope="session")
def person(shared_data):
    """Two real runs: one to fit on, and one to play."""
    return [read_recording(shared_data / "eegmmidb" / f"S007R{run:02}.edf") for run in (4, 8)]


@pytest.fixture(scope="session")
def fitted(person):
    """Makes a model with six band powers, drift and any classifier, for rest and imagery or three classes."""
    tables = {}

    def make(name="lda", classes="rest=T0,imagery=T1+T2", **settings):
        if classes not in tables:
            trials, _ = prepare_trials(person[:1], classes, "C3,Cz,C4", None, None)
            bands = (8.0, 14.0), (14.0, 30.0)
            signals = [
                Signal(tuple(w), band, band_sos(band, 160)) for w in np.eye(3).tolist() for band in bands
            ]
            draft = draft_model(
                trials, trials.electrodes, signals, [Feature("log_power", i, 1.0) for i in range(6)]
            )
            tables[classes] = draft, feature_table(draft, person[:1])
        draft, table = tables[classes]
        features, labels = table.features[::5], table.labels[::5]
        idle, busy = (tuple(rows.mean(axis=0).tolist()) for rows in (features[labels == 0], features))
        drift = Drift(idle, busy, (0.6,) * 6, (0.05, -0.1) * 3, 20.0, (0.3, 1.5))
        return replace(draft, drift=drift, classifier=fit_classifier(name, features, labels, **settings))

    return make
