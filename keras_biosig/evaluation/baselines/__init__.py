"""Classical classifiers to score beside the networks, and what they share: input, band-pass and alignment."""

import abc
import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal
from sklearn import config_context
from sklearn.pipeline import Pipeline

from keras_biosig._base import doubts
from keras_biosig._base.undo import all_or_nothing
from keras_biosig.dsp.iir import WINDOW_FILTER_ORDER, butterworth_sections, edge_margin
from keras_biosig.dsp.whitening import whitener
from keras_biosig.trials import Monitor, Trials, doubt_of_mix, session_ids
from keras_biosig.trials.inputs import (
    SignalEstimator,
    TrialsClassifier,
    amplitude_of,
    check_calibration,
    training_trials,
)


class Baseline(TrialsClassifier, SignalEstimator, abc.ABC):
    """Prepares signals as `Decoder` does, without TensorFlow, and hands them to a scikit-learn pipeline."""

    band: tuple[float | None, float | None] | None
    align: bool
    #: None in the pickles of earlier releases.
    _monitor: Monitor | None = None

    @abc.abstractmethod
    def _pipeline(self, sfreq: float) -> Pipeline:
        """An unfitted classifier of centred `(trials, channels, samples)` with a variance near one."""

    @all_or_nothing
    def fit(self, X: Trials | ArrayLike, y: ArrayLike | None = None) -> Self:
        """Trains on `Trials`, which bring their labels, or on signals of shape `(trials, channels, samples)`."""
        trials = training_trials(type(self).__name__, X, self.sfreq, y, allow_single=True)
        pipeline, classes, targets = self._pipeline(trials.sfreq), np.asarray(trials.classes), trials.targets
        signals, sessions = self._filtered(trials), session_ids(trials)
        pooled = self._normaliser(signals)
        for session in np.unique(sessions):
            own = signals[sessions == session]
            signals[sessions == session] = (whitener([own]) if self.align else pooled) @ own
        with config_context(transform_output="default"):  # The user's choice of tables cannot hold trials.
            self.pipeline_, self.classes_, self._matrix = pipeline.fit(signals, targets), classes, pooled
        self._keep_layout(trials)
        self._monitor, self._trained = Monitor.of(trials, targets, self.align), pooled
        self._is_pooled = bool(self.align and sessions.any())
        return self

    @all_or_nothing
    def calibrate(self, X: Trials | ArrayLike) -> Self:
        """Adapts the scale or alignment to one new person or day, without labels. Each call replaces the last."""
        trials = self._conform(X)
        check_calibration(trials)
        matrix, monitor = self._normaliser(self._filtered(trials)), self._monitor
        if monitor is None:
            self._matrix = matrix
            return self
        found = monitor.coverage(trials, self._channel_names, self._is_pooled)
        sample, doubt = trials[found.rows] if found.is_whole else None, found.doubt
        amplitude = (found.gain or 1) * monitor.amplitude if sample is None else amplitude_of(sample)
        self._matrix = self._trained * monitor.amplitude / amplitude
        if sample is not None:
            if not (doubt or monitor.patterns.are_distinct):
                mix = monitor.patterns.shares, self._is_pooled
                doubt = doubt_of_mix(self.classes_.tolist(), self._probabilities, sample, *mix)
            is_all = np.array_equal(found.rows, np.arange(len(trials)))
            self._matrix = matrix if is_all else self._normaliser(self._filtered(sample))
        self._monitor = monitor.calibrated(sample, amplitude, monitor.order)
        if doubt:
            doubts.tell(doubt, stacklevel=3)
        return self

    def predict_proba(self, X: Trials | ArrayLike) -> np.ndarray:
        """Probabilities of shape `(trials, classes)`. Channels of `Trials` are matched by name."""
        trials = self._conform(X)
        if self._monitor and (doubt := self._monitor.doubt(trials, self._channel_names)):
            doubts.tell(doubt, stacklevel=2)
        return self._probabilities(trials)

    def _probabilities(self, trials: Trials) -> np.ndarray:
        with config_context(transform_output="default"):
            return self.pipeline_.predict_proba(self._matrix @ self._filtered(trials))

    def _filtered(self, trials: Trials) -> np.ndarray:
        signals = np.empty(trials.shape, dtype=np.float32)
        for rows, batch in trials.batches():
            batch = batch - batch.mean(axis=-1, keepdims=True, dtype=np.float64)
            if self.band is not None:
                margin = edge_margin(self.band, trials.sfreq, WINDOW_FILTER_ORDER, trials.n_samples)
                sections = butterworth_sections(self.band, trials.sfreq, WINDOW_FILTER_ORDER)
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
