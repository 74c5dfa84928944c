"""A support vector machine with a Gaussian kernel."""

import numpy as np
from scipy.special import softmax
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

from keras_biosig._base import checks
from keras_biosig.evaluation.baselines import Baseline
from keras_biosig.evaluation.baselines._band_power import log_band_power


class RBFSVM(Baseline):
    """Classifies standardised features by one-versus-one support vector machines with a radial basis kernel.

    `predict_proba` is a softmax of the decision values: it ranks classes and trials, but is not calibrated.

    Args:
        band: `(low, high)` in Hz for a zero-phase band-pass on each window.
        align: Whether to whiten each subject and session by its own mean covariance. Call `calibrate`
            before predicting for anyone, unless the classifier was fitted on that one session alone.
        features: `"raw"` for the samples of all channels, or `"band_power"` for those of `BandPowerLDA`.
        C: The penalty on training errors.
        gamma: The kernel's inverse squared width. `"scale"` is about one over the number of features.
        sfreq: The sampling rate in Hz. Needed for arrays; `Trials` know theirs.

    Attributes:
        classes_: The labels, in the order of `predict_proba`'s columns.

    References:
        - Cortes and Vapnik (1995). <https://doi.org/10.1007/BF00994018>

    Examples:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.simulate_emg()
        >>> kb.evaluation.RBFSVM(features="band_power").fit(trials[:90]).predict(trials[90:]).shape
        (30,)
    """

    def __init__(
        self,
        band: tuple[float | None, float | None] | None = None,
        align: bool = False,
        features: str = "raw",
        C: float = 1.0,
        gamma: float | str = "scale",
        sfreq: float | None = None,
    ) -> None:
        self.band = band
        self.align = align
        self.features = features
        self.C = C
        self.gamma = gamma
        self.sfreq = sfreq

    def _pipeline(self, sfreq: float) -> Pipeline:
        if checks.one_of("features", self.features, ("raw", "band_power")) == "raw":
            features = FunctionTransformer(_end_to_end)
        else:
            features = FunctionTransformer(log_band_power, kw_args={"sfreq": sfreq})
        svm = _RankingSVC(C=self.C, gamma=self.gamma)
        return Pipeline([("features", features), ("scale", StandardScaler()), ("svm", svm)])


def _end_to_end(X: np.ndarray) -> np.ndarray:
    return X.reshape(len(X), -1)


class _RankingSVC(SVC):
    # Platt scaling would fit five more times, on inner folds that mix the windows of a source.
    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        scores = self.decision_function(X)
        return softmax(np.stack([-scores, scores], axis=1) if scores.ndim == 1 else scores, axis=1)
