"""What the transformers share: their input, and the naming of their output."""

import abc
import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from keras_biosig import _checks
from keras_biosig._decoder_inputs import amplitude_of
from keras_biosig._progress import progress
from keras_biosig.trials import Trials, check_finite

Signals = Trials | ArrayLike
Band = tuple[float | None, float | None]

# Overlapping, padded frames take tens of times the memory of their signals.
_BATCH_BYTES = 2**21


class Transformer(TransformerMixin, BaseEstimator):
    """Takes `Trials` or `(trials, channels, samples)`, and holds later input to what `fit` saw."""

    _accepts_trials = True
    sfreq: float | None
    _names: list[str]

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """One name for each column of the output. `input_features` is ignored."""
        check_is_fitted(self)
        return np.array(self._names, dtype=object)

    def _remember(self, X: Signals) -> Trials:
        trials = self._as_trials(X, self.sfreq)
        self._sfreq, self._channel_names, self._shape = trials.sfreq, trials.channel_names, trials.shape[1:]
        return trials

    def _conform(self, X: Signals) -> Trials:
        check_is_fitted(self)
        trials = self._as_trials(X, self._sfreq)
        if self._channel_names and trials.channel_names:
            trials = trials.pick(self._channel_names)
        if trials.shape[1:] != self._shape:
            hint = _checks.transpose_hint(trials.shape, *self._shape)
            raise ValueError(
                f"{type(self).__name__} was fitted on (channels, samples) = {self._shape}, "
                f"but `X` has {trials.shape[1:]}.{hint}"
            )
        return trials

    def _as_trials(self, X: Signals, sfreq: float | None) -> Trials:
        name = type(self).__name__
        if isinstance(X, Trials):
            trials = X
        elif sfreq is None:
            raise ValueError(f"An array does not say its rate: pass {name}(sfreq=...), or fit on kb.Trials.")
        else:
            trials = Trials(X, None, sfreq)
        if sfreq is not None and not math.isclose(sfreq, trials.sfreq, rel_tol=1e-4):
            raise ValueError(f"{name} works at {sfreq:g} Hz, but the trials are at {trials.sfreq:g} Hz.")
        if not len(trials):
            raise ValueError("`X` holds no trials.")
        check_finite(trials)
        return trials

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags


class ChannelFeatures(Transformer, abc.ABC):
    """The same features of each channel, once its mean and the unit are gone.

    Layers are made when needed and not kept, so a fitted transformer holds only plain values.
    """

    @abc.abstractmethod
    def _extractor(self) -> tuple[Callable[[np.ndarray], Any], list[str]]:
        """A function from `(trials, channels, samples)` to `(trials, channels, ...)`, and one channel's names."""

    def fit(self, X: Signals, y: ArrayLike | None = None) -> Self:
        """Checks the settings against the signals, and measures their typical amplitude. Labels are not read."""
        trials = self._remember(X)
        names = self._extractor()[1]
        self._names = [f"{channel}_{name}" for channel in channel_labels(trials) for name in names]
        self.amplitude_ = amplitude_of(trials) or 1.0
        return self

    def transform(self, X: Signals) -> np.ndarray:
        """Features of shape `(trials, features)`, channel after channel. Channels are matched by name."""
        trials, extract = self._conform(X), self._extractor()[0]

        def features(batch: np.ndarray) -> Any:
            centred = batch - batch.mean(axis=-1, keepdims=True, dtype=np.float64)
            return extract((centred / self.amplitude_).astype(np.float32))

        return in_batches(features, trials).reshape(len(trials), -1).astype(np.float64)


def channel_labels(trials: Trials) -> list[str]:
    return trials.channel_names or [f"ch{index}" for index in range(trials.n_channels)]


def in_batches(function: Callable[[np.ndarray], Any], trials: Trials) -> np.ndarray:
    results = []
    with progress(None, "Transforming", len(trials), unit="trial") as bar:
        for _, batch in trials.batches(_BATCH_BYTES):
            results.append(np.asarray(function(batch)))
            bar.update(len(batch))
    return np.concatenate(results)


def with_signals(trials: Trials, signals: np.ndarray, channel_names: list[str] | None) -> Trials:
    """Other signals with the labels and origin of `trials`."""
    origin = (trials.subject, trials.session, trials.source)
    result = Trials(
        signals, trials.y, trials.sfreq, channel_names, *origin, trials.unit, preprocess=trials.preprocess
    )
    result.classes, result.name = trials.classes, trials.name
    return result


def decibels(power: ArrayLike) -> np.ndarray:
    """The floor keeps flat channels finite. It is far below signals of amplitude one."""
    return 10 * np.log10(np.maximum(np.asarray(power), 1e-12))
