"""Choosing channels by the independence of their components."""

import itertools
import warnings

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.stats import rankdata
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import mutual_info_score

from keras_biosig.dsp.whitening import principal_axes

_LEVELS = 12


def rank_channels(signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orders the channels of `(channels, samples)` by the mutual information that their components share.

    Each independent component belongs to the channel that it correlates with most, one to a channel.

    Returns:
        The channel numbers, most independent first, and in that order the rows that unmix their components.
        Channels that are left without a component, as a flat one is, come last with a row of zeros.
    """
    signals = signals - signals.mean(axis=1, keepdims=True, dtype=np.float64)
    variances, directions = principal_axes([signals[None]])
    shared, unmixing = np.full(len(signals), np.inf), np.zeros((len(signals), len(signals)))
    if len(variances):
        whitening = (directions / np.sqrt(variances)).T
        with warnings.catch_warnings():
            # Near-Gaussian components have no preferred rotation, so they never settle; any is as good.
            warnings.simplefilter("ignore", ConvergenceWarning)
            rows = FastICA(whiten=False, random_state=0).fit((whitening @ signals).T).components_ @ whitening
        components = rows @ signals
        correlations = (
            signals @ components.T / np.maximum(np.linalg.norm(signals, axis=1, keepdims=True), 1e-30)
        )
        channels, matched = linear_sum_assignment(np.abs(correlations), maximize=True)
        shared[channels] = _shared_information(components)[matched]
        unmixing[channels] = rows[matched] * np.sign(correlations[channels, matched])[:, None]
    order = np.argsort(shared, kind="stable")
    return order, unmixing[order]


def _shared_information(components: np.ndarray) -> np.ndarray:
    """Each component's summed mutual information with the others, over bins of equal counts."""
    levels = (rankdata(components, "ordinal", axis=1).astype(int) - 1) * _LEVELS // components.shape[1]
    total = np.zeros(len(components))
    for first, second in itertools.combinations(range(len(components)), 2):
        table = np.bincount(levels[first] * _LEVELS + levels[second], minlength=_LEVELS**2)
        total[[first, second]] += mutual_info_score(None, None, contingency=table.reshape(_LEVELS, _LEVELS))
    return total
