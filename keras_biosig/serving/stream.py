"""Predictions from a signal that arrives in chunks."""

import math
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from keras_biosig._base import checks
from keras_biosig._task import Classification
from keras_biosig.dsp.continuous import step_from_description
from keras_biosig.serving._signature import Signature
from keras_biosig.trials import Trials, window_layout

_WINDOWS_AT_ONCE = 16


class Prediction(NamedTuple):
    """Holds the answer for one window.

    Attributes:
        time: The timestamp of the window's last sample if `push` was given timestamps, and otherwise the
            seconds from the stream's start to the window's end.
        label: The likeliest class, or None if `confidence` is under the stream's threshold.
        confidence: That class's probability.
        probabilities: One for each of the decoder's `classes_`, after smoothing.
    """

    time: float
    label: Any
    confidence: float
    probabilities: np.ndarray


class Stream:
    """Runs a fitted `Decoder` on live signals, in constant memory.

    The windows are those of `Trials.windows(length, step)` on the whole signal, whatever the chunks' sizes.
    Continuous preprocessing that the decoder was fitted after is applied here, so push raw samples.

    Args:
        decoder: A fitted `Decoder`. Calibrating it later takes effect in the stream.
        step: The seconds between predictions.
        smoothing: Time constant in seconds of an exponential average of the probabilities. 0 turns it off.
        threshold: Predictions less confident than this have the label None.

    Examples:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.simulate_emg(30)
        >>> stream = kb.Stream(kb.Decoder("multichannel_cnn", epochs=1, verbose=0).fit(trials), step=0.5)
        >>> [prediction.time for signal in trials.X[:2] for prediction in stream.push(signal)]
        [1.0, 1.5, 2.0]
    """

    def __init__(
        self, decoder: Any, step: float = 0.1, *, smoothing: float = 0.0, threshold: float = 0.0
    ) -> None:
        if not hasattr(decoder, "input_"):
            check_is_fitted(decoder)
            raise ValueError(f"`decoder` must be a fitted kb.Decoder. Received: {decoder!r}")
        self._input, self._classes, model = decoder.input_, decoder.classes_.tolist(), decoder.model_
        _, self._hop = window_layout(step, step, self._input.sfreq, "step")
        self._memory = math.exp(-step / checks.positive_float("smoothing", smoothing)) if smoothing else 0.0
        self._threshold = checks.fraction("threshold", threshold)
        self._decoder = decoder
        # Traced now, so that the first window is as quick as the rest.
        self._signature = Signature(model.input_shape[1:], Classification(decoder.classes_))
        self._graph = self._signature.traced(model)
        self._answer(np.zeros((1, *model.input_shape[1:]), np.float32))
        self.reset()

    def reset(self) -> None:
        """Forgets all samples, as is needed after a gap in the signal."""
        self._steps = [
            step_from_description(step).start(self._input.sfreq) for step in self._input.preprocess
        ]
        self._recent = np.empty((self._input.n_channels, 0), dtype=np.float32)
        self._n_received = self._n_windows = 0
        self._smoothed: np.ndarray | None = None

    def push(self, chunk: ArrayLike, timestamps: ArrayLike | None = None) -> list[Prediction]:
        """Takes the next samples, and returns the predictions that they complete.

        A chunk that is refused leaves the stream as it was.

        Args:
            chunk: `(channels, samples)`, in the channel order, rate and unit of the training recordings.
            timestamps: One for each sample, on any clock.
        """
        samples, stamps = self._checked(chunk, timestamps)
        if not samples.shape[1]:
            return []
        for step in self._steps:
            samples = step(samples)
        size, before = self._input.n_samples, self._n_received
        signal = np.concatenate([self._recent, samples.astype(np.float32)], axis=1)
        self._recent, self._n_received = signal[:, -size:].copy(), before + samples.shape[1]
        ends = []
        while (end := round(self._n_windows * self._hop) + size) <= self._n_received:
            ends.append(end)
            self._n_windows += 1

        predictions, first = [], self._n_received - signal.shape[1]
        for index in range(0, len(ends), _WINDOWS_AT_ONCE):
            batch = ends[index : index + _WINDOWS_AT_ONCE]
            windows = np.stack([signal[:, end - size - first : end - first] for end in batch])
            if batch[0] == size:
                self._decoder.input_.warn_of_scale(Trials(windows[:1], None, self._input.sfreq))
            for end, probabilities in zip(batch, self._answer(windows), strict=True):
                time = end / self._input.sfreq if stamps is None else float(stamps[end - 1 - before])
                predictions.append(self._decide(time, probabilities))
        return predictions

    def _answer(self, windows: np.ndarray) -> np.ndarray:
        request = {name: tf.constant(value) for name, value in self._signature.request(windows).items()}
        return self._graph(**request)[self._signature.task.output].numpy()

    def _decide(self, time: float, probabilities: np.ndarray) -> Prediction:
        if self._smoothed is not None:
            probabilities = self._memory * self._smoothed + (1 - self._memory) * probabilities
        self._smoothed, confidence = probabilities.copy(), float(probabilities.max())
        label = self._classes[probabilities.argmax()] if confidence >= self._threshold else None
        return Prediction(time, label, confidence, probabilities)

    def _checked(
        self, chunk: ArrayLike, timestamps: ArrayLike | None
    ) -> tuple[np.ndarray, np.ndarray | None]:
        samples, n_channels = np.asarray(chunk, dtype=np.float64), self._input.n_channels
        if samples.ndim != 2 or len(samples) != n_channels:
            hint = (
                " Transpose it with chunk.T." if samples.ndim == 2 and samples.shape[1] == n_channels else ""
            )
            raise ValueError(
                f"`chunk` must have shape ({n_channels} channels, samples). Received: {samples.shape}.{hint}"
            )
        if not np.isfinite(samples).all():
            channel, sample = np.argwhere(~np.isfinite(samples))[0]
            raise ValueError(
                f"`chunk` has {samples[channel, sample]} in channel {channel} at its sample {sample}."
            )
        stamps = None if timestamps is None else np.asarray(timestamps, dtype=np.float64)
        if stamps is not None and stamps.shape != samples.shape[1:]:
            raise ValueError(
                f"`timestamps` must have one entry for each of {samples.shape[1]} samples. Received: {stamps.shape}"
            )
        return samples, stamps
