"""What the transformers share: their input, and the naming of their output."""

import abc
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from keras_biosig._base.progress import progress
from keras_biosig._base.undo import all_or_nothing
from keras_biosig.trials import Trials
from keras_biosig.trials.inputs import SignalEstimator, amplitude_of, usable_trials

Signals = Trials | ArrayLike
Band = tuple[float | None, float | None]

# Overlapping, padded frames take tens of times the memory of their signals.
_BATCH_BYTES = 2**21


class Transformer(TransformerMixin, SignalEstimator):
    """A transformer of signals whose output columns have names."""

    _names: list[str]

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """One name for each column of the output. `input_features` is ignored."""
        check_is_fitted(self)
        return np.array(self._names, dtype=object)

    def _remember(self, X: Signals) -> Trials:
        trials = usable_trials(type(self).__name__, X, self.sfreq)
        self._keep_layout(trials)
        return trials


class ChannelFeatures(Transformer, abc.ABC):
    """The same features of each channel, once its mean and the unit are gone.

    Layers are made when needed and not kept, so a fitted transformer holds only plain values.
    """

    @abc.abstractmethod
    def _extractor(self) -> tuple[Callable[[np.ndarray], Any], list[str]]:
        """A function from `(trials, channels, samples)` to `(trials, channels, ...)`, and one channel's names."""

    @all_or_nothing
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
