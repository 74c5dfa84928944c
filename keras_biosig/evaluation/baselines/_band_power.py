"""The power of the classic rhythms, with linear discriminant analysis."""

import numpy as np
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from keras_biosig.dsp.bands import RHYTHMS
from keras_biosig.evaluation.baselines import Baseline


class BandPowerLDA(Baseline):
    """Classifies each channel's log power in five rhythms, by shrinkage linear discriminant analysis (LDA).

    The rhythms are delta, theta, alpha, beta and gamma, with edges at 0.5, 4, 8, 14, 30 and 40 Hz. Those above
    Nyquist are left out.

    Args:
        band: `(low, high)` in Hz for a zero-phase band-pass on each window.
        align: Whether to whiten each subject and session by its own mean covariance. Call `calibrate`
            before predicting for anyone, unless the classifier was fitted on that one session alone.
        sfreq: The sampling rate in Hz. Needed for arrays; `Trials` know theirs.

    Attributes:
        classes_: The labels, in the order of `predict_proba`'s columns.

    References:
        - Welch (1967), for the spectrum. <https://doi.org/10.1109/TAU.1967.1161901>
        - Blankertz and colleagues (2011), for shrinkage LDA. <https://doi.org/10.1016/j.neuroimage.2010.06.048>

    Examples:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.simulate_emg()
        >>> kb.evaluation.BandPowerLDA().fit(trials[:90]).predict_proba(trials[90:]).shape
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
        power = FunctionTransformer(log_band_power, kw_args={"sfreq": sfreq})
        return Pipeline([("power", power), ("lda", LinearDiscriminantAnalysis("lsqr", "auto"))])


def log_band_power(X: np.ndarray, sfreq: float) -> np.ndarray:
    """`(trials, channels, samples)` to `(trials, channels * rhythms)`, from Hann segments of up to 1 s."""
    # Shorter windows are padded, so that the bins are 1 Hz apart and every rhythm has some.
    n_fft = max(2, round(sfreq))
    frequencies = np.arange(n_fft // 2 + 1) * sfreq / n_fft
    members = np.array([(low <= frequencies) & (frequencies < high) for low, high in RHYTHMS.values()])
    members = members[members.any(axis=1)]
    if not len(members):
        raise ValueError(f"Band power needs a sampling rate of at least 1 Hz. Received: {sfreq:g}")
    power = [
        signal.welch(X[start : start + 256], sfreq, nperseg=min(n_fft, X.shape[-1]), nfft=n_fft)[1]
        @ members.T
        for start in range(0, len(X), 256)
    ]
    return np.log(np.maximum(np.concatenate(power), 1e-12), dtype=np.float64).reshape(len(X), -1)
