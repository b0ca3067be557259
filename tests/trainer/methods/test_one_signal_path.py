"""What a method fits on is what the stream computes."""

import dataclasses
import importlib

import numpy as np
import pytest
from msgspec.structs import replace

from edge.classifiers.linear import Linear
from edge.pipeline import Pipeline
from firmware_bridge.emulation.person import SimulatedPerson
from trainer.data.preparation import prepare_trials
from trainer.features.candidates import Channel, assemble, candidates_of
from trainer.features.derivations import derive
from trainer.methods.time_frequency import area_powers
from trainer.options import Options
from trainer.selection.areas import BANDS_HZ, window_grid
from trainer.validation.trial_scores import trial_hops

CHANNELS = "FC3", "C5", "C3", "C1", "CP3"


@pytest.fixture(scope="module")
def trials():
    """Two runs whose cues fall between hops, one of them with a break."""
    person = SimulatedPerson(CHANNELS, rate_hz=160.0)
    first, second = (person.record(4, pause_s=1.51) for _ in range(2))
    return prepare_trials([first, dataclasses.replace(second, breaks=(second.markers[3].sample - 161,))])[0]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("fractal", {}),
        ("fractal", {"feature": "ar", "order": "3"}),
        ("fractal", {"feature": "csp", "band": "8-13", "pairs": "2"}),
        ("time_frequency", {"sites": "C3"}),
        ("narrow_window", {"windows": "2,4"}),
        ("hybrid", {"selection": "correlation"}),
        ("neurofuzzy", {"sites": "C3", "selection": "score"}),
    ],
)
def test_every_example_is_a_hop_of_its_trial(name, settings, trials, monkeypatch):
    method, given = importlib.import_module(f"trainer.methods.{name}"), []
    fit = method.fit_classifier
    monkeypatch.setattr(method, "fit_classifier", lambda *args: given.append(args[1]) or fit(*args))
    model = method.fit(trials, Options(CHANNELS, classifier="lda", settings=settings))
    examples = given[0].reshape(len(trials), -1, len(model.features))
    for of_trial, hops in zip(examples, trial_hops(model, trials), strict=True):
        same = np.isclose(of_trial[:, None], hops.features, rtol=1e-6, atol=1e-8).all(axis=-1)
        assert same.any(axis=1).all()


def test_the_area_search_sees_the_streams_powers(trials):
    laplacian, windows = derive("C3", "laplacian", CHANNELS), window_grid(*trials.span, trials.rate_hz)
    powers = area_powers(trials, laplacian, windows)[trials.runs == 1]
    pool = candidates_of([Channel(laplacian, band_hz, 5) for band_hz in BANDS_HZ], "log_power", 2.0)
    model = assemble(trials, pool, Linear(((0.0,) * 34,) * 2, (0.0, 0.0)))
    hops = Pipeline(replace(model, hop=1)).play(trials.recordings[1])
    for window in 0, 7:
        rows = np.searchsorted(hops.clock, trials.onsets[trials.runs == 1] + windows[window, 1])
        np.testing.assert_allclose(powers[..., window], hops.features[rows], atol=1e-7)
