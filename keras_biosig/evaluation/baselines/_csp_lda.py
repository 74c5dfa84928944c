"""Common spatial patterns with linear discriminant analysis."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import Pipeline

from keras_biosig._base import checks
from keras_biosig.dsp.whitening import principal_axes
from keras_biosig.evaluation.baselines import Baseline


class CSPLDA(Baseline):
    """Classifies the log power of MNE's common spatial patterns, by linear discriminant analysis.

    Args:
        band: `(low, high)` in Hz for a zero-phase band-pass on each window.
        align: Whether to whiten each subject and session by its own mean covariance. Call `calibrate`
            before predicting for anyone, unless the classifier was fitted on that one session alone.
        n_components: The number of spatial filters to keep. Signals of a lower rank give fewer.
        sfreq: The sampling rate in Hz. Needed for arrays; `Trials` know theirs.

    Attributes:
        classes_: The labels, in the order of `predict_proba`'s columns.

    References:
        - Ramoser, Müller-Gerking and Pfurtscheller (2000). <https://doi.org/10.1109/86.895946>

    Examples:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.simulate_emg()
        >>> kb.evaluation.CSPLDA(band=(20, 90)).fit(trials[:90]).predict_proba(trials[90:]).shape
        (30, 3)
    """

    def __init__(
        self,
        band: tuple[float | None, float | None] | None = None,
        align: bool = False,
        n_components: int = 6,
        sfreq: float | None = None,
    ) -> None:
        self.band = band
        self.align = align
        self.n_components = n_components
        self.sfreq = sfreq

    def _pipeline(self, sfreq: float) -> Pipeline:
        power = _PatternPower(checks.positive_int("n_components", self.n_components))
        return Pipeline([("csp", power), ("lda", LinearDiscriminantAnalysis())])


class _PatternPower(TransformerMixin, BaseEstimator):
    def __init__(self, n_components: int) -> None:
        self.n_components = n_components

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        # MNE's decoding module takes a second to import.
        import mne.decoding

        # CSP needs full rank, which an average reference or a flat channel takes away.
        basis = principal_axes(trial[None] for trial in X)[1].T
        self.filters_ = basis
        if len(basis) > 1:
            with mne.use_log_level("error"):
                csp = mne.decoding.CSP(min(self.n_components, len(basis)), reg=1e-9, rank="full")
                self.filters_ = csp.fit(basis @ X, y).filters_[: self.n_components] @ basis
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return np.log([np.maximum(np.mean((self.filters_ @ trial) ** 2, axis=1), 1e-12) for trial in X])
