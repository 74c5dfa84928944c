"""Logistic regression on covariance matrices."""

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from keras_biosig._base import checks
from keras_biosig.evaluation.baselines import Baseline


class TangentSpace(Baseline):
    """Classifies pyRiemann's shrunk (OAS) covariances in their tangent space, by logistic regression.

    It needs the `riemann` extra.

    Args:
        band: `(low, high)` in Hz for a zero-phase band-pass on each window.
        align: Whether to whiten each subject and session by its own mean covariance. Call `calibrate`
            before predicting for anyone, unless the classifier was fitted on that one session alone.
        sfreq: The sampling rate in Hz. Needed for arrays; `Trials` know theirs.

    Attributes:
        classes_: The labels, in the order of `predict_proba`'s columns.

    References:
        - Barachant and colleagues (2012), for the tangent space. <https://doi.org/10.1109/TBME.2011.2172210>

    Examples:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.simulate_emg()
        >>> kb.evaluation.TangentSpace(band=(20, 90)).fit(trials[:90]).predict_proba(trials[90:]).shape
        (30, 3)
    """

    def __init__(
        self,
        band: tuple[float | None, float | None] | None = None,
        align: bool = False,
        sfreq: float | None = None,
    ) -> None:
        self.band = band
        self.align = align
        self.sfreq = sfreq

    def _pipeline(self, sfreq: float) -> Pipeline:
        return Pipeline(
            [
                ("covariances", FunctionTransformer(_covariances)),
                ("tangent", checks.optional_module("pyriemann", "riemann").tangentspace.TangentSpace()),
                ("logistic", LogisticRegression(max_iter=1000)),
            ]
        )


def _covariances(signals: np.ndarray) -> np.ndarray:
    estimator = checks.optional_module("pyriemann", "riemann").estimation.Covariances("oas")
    matrices = np.concatenate([estimator.transform(trial[None].astype(np.float64)) for trial in signals])
    # Shrinkage cannot lift a trial that is flat throughout.
    return matrices + 1e-10 * np.eye(signals.shape[1])
