"""The usual pyRiemann pipelines, which the default method is measured against."""

from collections.abc import Callable

import numpy as np
from pyriemann.channelselection import ElectrodeSelection
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

from firmware_bridge.arrays import Floats
from trainer.data.filters import band_sos
from trainer.data.trials import Trials

# The first is the band of every peer but the filter bank, which has the others.
BANDS_HZ = [(8.0, 30.0), *((float(low), low + 4.0) for low in range(4, 40, 4))]


def covariances(trials: Trials, n_bands: int = 1) -> Floats:
    """``(n_trials, n_bands, n_channels, n_channels)`` after the same causal filters as ours."""
    epochs = (trials.epochs(band_sos(band, trials.rate_hz)) for band in BANDS_HZ[:n_bands])
    return np.stack([Covariances("oas").transform(band) for band in epochs], axis=1)


def _band(index: int) -> FunctionTransformer:
    return FunctionTransformer(lambda matrices: matrices[:, index])


def tangent_space() -> Pipeline:
    return make_pipeline(_band(0), TangentSpace(), LogisticRegression())


def csp() -> Pipeline:
    return make_pipeline(_band(0), CSP(4), LinearDiscriminantAnalysis())


def electrode_selection() -> Pipeline:
    return make_pipeline(_band(0), ElectrodeSelection(5), TangentSpace(), LogisticRegression())


def filter_bank_csp() -> Pipeline:
    bank = make_union(*(make_pipeline(_band(i), CSP(2)) for i in range(1, len(BANDS_HZ))))
    return make_pipeline(bank, SelectKBest(k=8), LinearDiscriminantAnalysis("lsqr", shrinkage="auto"))


Peers = dict[str, Callable[[], Pipeline]]
CAP_PEERS: Peers = {
    "tangent space, all electrodes": tangent_space,
    "CSP + LDA, all electrodes": csp,
    "ElectrodeSelection(5) + tangent space": electrode_selection,
}
BIPOLAR_PEERS: Peers = {
    "tangent space, all electrodes": tangent_space,
    "CSP + LDA, all electrodes": csp,
    "filter-bank CSP, all electrodes": filter_bank_csp,
}
