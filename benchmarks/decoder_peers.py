"""The usual decoders of imagery, run causally over a course of days as the games run ours.

Each gets every trial's covariances, and learns again after every block from the earlier trials.
"""

import numpy as np
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import tangent_space
from pyriemann.utils.base import invsqrtm
from pyriemann.utils.geodesic import geodesic_riemann
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import mutual_info_classif
from sklearn.linear_model import LogisticRegression

from nfb_app.analysis.decoding import WINDOW

BLOCK = 10  # trials between updates, as in the games
BANK = tuple((low, low + 4) for low in range(8, 32, 4))
BROAD = ((8, 30),)


def covariances(trials, rate, bands):
    """(trials, bands, channels, channels), from (trials, samples, channels) by causal filters."""
    first, last = (round(seconds * rate) for seconds in WINDOW)
    found = []
    for band in bands:
        sos = signal.butter(4, band, "bandpass", fs=rate, output="sos")
        x = signal.sosfilt(sos, trials, axis=1)[:, first:last]
        found.append(x.transpose(0, 2, 1) @ x / x.shape[1])
    return np.stack(found, axis=1)


def recentred(covs, memory):
    """Each trial whitened by the running Riemannian mean of itself and the trials before it."""
    mean, centred = covs[0], []
    for count, cov in enumerate(covs, 1):
        mean = geodesic_riemann(mean, cov, 1 / min(count, memory))
        whitener = invsqrtm(mean)
        centred.append(whitener @ cov @ whitener)
    return np.array(centred)


def by_blocks(predict, sides, first, kept):
    """Which trials from `first` on were told right. `predict` gets slices to train and test."""
    said = [
        predict(slice(max(0, start - kept), start), slice(start, start + BLOCK))
        for start in range(first, len(sides), BLOCK)
    ]
    return np.concatenate(said) == sides[first:]


def tangent(covs, sides, first, kept=1000, memory=30, strength=1.0):
    """Re-centring, pyRiemann's tangent space in each band, and logistic regression."""
    vectors = tangent_space(recentred(covs, memory), np.eye(covs.shape[-1]))
    vectors = vectors.reshape(len(covs), -1)

    def predict(train, test):
        model = LogisticRegression(C=strength).fit(vectors[train], sides[train])
        return model.predict(vectors[test])

    return by_blocks(predict, sides, first, kept)


def filter_bank_csp(covs, sides, first, kept=1000, pairs=4):
    """A CSP pair per band, the `pairs` with the most mutual information, and shrinkage LDA."""

    def predict(train, test):
        powers = np.stack(
            [
                CSP(nfilter=2).fit(band[train], sides[train]).transform(band)
                for band in covs.swapaxes(0, 1)
            ],
            axis=1,
        )
        if pairs < covs.shape[1]:
            flat = powers.reshape(len(covs), -1)
            information = mutual_info_classif(flat[train], sides[train], random_state=0)
            powers = powers[:, np.argsort(-information.reshape(-1, 2).max(axis=1))[:pairs]]
        x = powers.reshape(len(covs), -1)
        model = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
        return model.fit(x[train], sides[train]).predict(x[test])

    return by_blocks(predict, sides, first, kept)
