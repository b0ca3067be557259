"""The usual pyRiemann pipelines, which the default method is measured against."""

from collections.abc import Callable

import numpy as np
from pyriemann.channelselection import ElectrodeSelection
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from scipy.signal import lfilter
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

from firmware_bridge.arrays import Floats, Ints
from trainer.data.filters import band_sos
from trainer.data.trials import Trials
from trainer.methods.drift import TRIALS_PER_TAU

# The first is the band of every peer but the filter banks, which have the others.
BANDS_HZ = [(8.0, 30.0), *((float(low), low + 4.0) for low in range(4, 40, 4))]
_BANK = range(1, len(BANDS_HZ))
_EQUAL_PRIORS = [0.5, 0.5]


def covariances(trials: Trials, n_bands: int = 1) -> Floats:
    """``(n_trials, n_bands, n_channels, n_channels)`` after the same causal filters as ours."""
    epochs = (trials.epochs(band_sos(band, trials.rate_hz)) for band in BANDS_HZ[:n_bands])
    return np.stack([Covariances("oas").transform(band) for band in epochs], axis=1)


def followed(scores: Floats, runs: Ints, trained_mean: float) -> Floats:
    """Each score less the drift of the mean over the earlier trials of its run, at our own pace.

    Every peer is linear in its features, so this equals following their mean. Unlike our runtime it may take the
    classes to stay as frequent as they were in training, which is true of these data and helps it.
    """
    gain = 1 / TRIALS_PER_TAU
    drift = np.zeros(len(scores))
    for run in np.unique(runs):
        drift[runs == run] = lfilter([0, gain], [1, gain - 1], scores[runs == run] - trained_mean)
    return scores - drift


def _band(index: int) -> FunctionTransformer:
    return FunctionTransformer(lambda matrices: matrices[:, index])


def _logistic() -> LogisticRegression:
    return LogisticRegression(class_weight="balanced", max_iter=1000)


def tangent_space() -> Pipeline:
    return make_pipeline(_band(0), TangentSpace(), _logistic())


def csp() -> Pipeline:
    return make_pipeline(_band(0), CSP(4), LinearDiscriminantAnalysis(priors=_EQUAL_PRIORS))


def electrode_selection() -> Pipeline:
    return make_pipeline(_band(0), ElectrodeSelection(5), TangentSpace(), _logistic())


def filter_bank_csp() -> Pipeline:
    bank = make_union(*(make_pipeline(_band(i), CSP(2)) for i in _BANK))
    lda = LinearDiscriminantAnalysis("lsqr", shrinkage="auto", priors=_EQUAL_PRIORS)
    return make_pipeline(bank, SelectKBest(k=8), lda)


def filter_bank_tangent_space() -> Pipeline:
    metric = {
        "mean": "logeuclid",
        "map": "riemann",
    }  # a mean that needs no iteration, for nine bands of a cap
    bank = make_union(*(make_pipeline(_band(i), TangentSpace(metric)) for i in _BANK))
    return make_pipeline(bank, _logistic())


PEERS: dict[str, Callable[[], Pipeline]] = {
    "ElectrodeSelection(5) + tangent space": electrode_selection,
    "CSP + LDA": csp,
    "tangent space": tangent_space,
    "filter-bank CSP": filter_bank_csp,
    "filter-bank tangent space": filter_bank_tangent_space,
}
