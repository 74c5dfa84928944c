"""What the classical baselines share: their input, band-pass and alignment."""

import abc
import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from keras_biosig import _checks
from keras_biosig.dsp._whitening import whitener
from keras_biosig.dsp.iir import butterworth_sections
from keras_biosig.trials import Trials, check_finite, group_ids

_ORDER = 3


class Baseline(ClassifierMixin, BaseEstimator, abc.ABC):
    """Prepares signals as `Decoder` does, without TensorFlow, and hands them to a scikit-learn pipeline."""

    _accepts_trials = True
    band: tuple[float | None, float | None] | None
    align: bool
    sfreq: float | None

    @abc.abstractmethod
    def _pipeline(self, sfreq: float) -> Pipeline:
        """An unfitted classifier of centred `(trials, channels, samples)` with a variance near one."""

    def fit(self, X: Trials | ArrayLike, y: ArrayLike | None = None) -> Self:
        """Trains on `Trials`, which bring their labels, or on signals of shape `(trials, channels, samples)`."""
        trials = _as_trials(X, self.sfreq)
        pipeline = self._pipeline(trials.sfreq)
        # The constructor checks the labels.
        labels = Trials(np.zeros((len(trials), 1, 1)), trials.y if y is None else y, trials.sfreq).y
        if labels is None:
            raise ValueError("Fitting needs labels, but `y` is None.")
        classes, targets = np.unique(labels, return_inverse=True)
        if len(classes) < 2:
            raise ValueError(f"Fitting needs two classes or more. Received: {classes.tolist()}")

        signals, sessions = self._filtered(trials), group_ids(trials.subject, trials.session)
        pooled = self._normaliser(signals)
        for session in np.unique(sessions):
            own = signals[sessions == session]
            signals[sessions == session] = (whitener([own]) if self.align else pooled) @ own
        self.pipeline_, self.classes_, self._matrix = pipeline.fit(signals, targets), classes, pooled
        self._sfreq, self._channel_names, self._shape = trials.sfreq, trials.channel_names, trials.shape[1:]
        return self

    def calibrate(self, X: Trials | ArrayLike) -> Self:
        """Adapts the scale or alignment to one new person or day, without labels. Each call replaces the last."""
        trials = self._conform(X)
        n_sessions = len(np.unique(group_ids(trials.subject, trials.session)))
        if len(trials) < 2 or n_sessions > 1:
            raise ValueError(
                "Calibration takes two or more trials of one subject and session. "
                f"Received {len(trials)} trial(s) from {n_sessions} session(s)."
            )
        self._matrix = self._normaliser(self._filtered(trials))
        return self

    def predict_proba(self, X: Trials | ArrayLike) -> np.ndarray:
        """Probabilities of shape `(trials, classes)`. Channels of `Trials` are matched by name."""
        signals = self._filtered(self._conform(X))
        return self.pipeline_.predict_proba(self._matrix @ signals)

    def predict(self, X: Trials | ArrayLike) -> np.ndarray:
        """One label a trial, of the kind given to `fit`."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def score(self, X: Trials | ArrayLike, y: ArrayLike | None = None, sample_weight: Any = None) -> float:
        """Accuracy. `Trials` bring their own labels."""
        return float(super().score(X, getattr(X, "y", None) if y is None else y, sample_weight))

    def _conform(self, X: Trials | ArrayLike) -> Trials:
        check_is_fitted(self)
        trials = _as_trials(X, self._sfreq)
        if self._channel_names and trials.channel_names:
            trials = trials.pick(self._channel_names)
        if trials.shape[1:] != self._shape:
            raise ValueError(
                f"`X` must hold trials of (channels, samples) = {self._shape}, as in `fit`. "
                f"Received: {trials.shape[1:]}.{_checks.transpose_hint(trials.shape, *self._shape)}"
            )
        return trials

    def _filtered(self, trials: Trials) -> np.ndarray:
        signals = np.empty(trials.shape, dtype=np.float32)
        for rows, batch in trials.batches():
            batch = batch - batch.mean(axis=-1, keepdims=True, dtype=np.float64)
            if self.band is not None:
                n_poles = _ORDER * sum(edge is not None for edge in _checks.passband(self.band, trials.sfreq))
                margin = min(3 * (n_poles + 1), trials.n_samples - 1)
                sections = butterworth_sections(self.band, trials.sfreq, _ORDER)
                batch = signal.sosfiltfilt(sections, batch, padlen=margin)
            signals[rows] = batch
        return signals

    def _normaliser(self, signals: np.ndarray) -> np.ndarray:
        """The `(channels, channels)` matrix that aligns these signals, or else only scales them."""
        if not signals.any():
            raise ValueError("`X` is flat on every channel.")
        if self.align:
            return whitener(np.array_split(signals, math.ceil(len(signals) / 64)))
        return np.eye(signals.shape[1]) / np.mean([trial.std(dtype=np.float64) for trial in signals])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags


def _as_trials(X: Trials | ArrayLike, sfreq: float | None) -> Trials:
    if not isinstance(X, Trials):
        if sfreq is None:
            raise ValueError("An array does not say its rate: pass `sfreq`, or fit on kb.Trials.")
        X = Trials(X, None, sfreq)
    if sfreq is not None and not math.isclose(sfreq, X.sfreq, rel_tol=1e-4):
        raise ValueError(f"The classifier has sfreq={sfreq:g}, but the trials are at {X.sfreq:g} Hz.")
    if not len(X):
        raise ValueError("`X` holds no trials.")
    check_finite(X)
    return X
