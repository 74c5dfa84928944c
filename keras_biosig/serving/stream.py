"""Predictions from a signal that arrives in chunks."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from keras_biosig._base import checks
from keras_biosig._task import Classification
from keras_biosig.dsp.continuous import step_from_description
from keras_biosig.serving._clock import read_clock
from keras_biosig.serving._signature import Signature
from keras_biosig.serving._steady import Belief
from keras_biosig.trials import BAD, OK, Trials, Verdict, window_layout, withheld_by

_WINDOWS_AT_ONCE = 16
#: The timestamps of this many seconds are kept, to judge the clock by.
_CLOCK_SECONDS = 3
#: Far beyond any signal, and still so small that no filter's state overflows.
_LARGEST = 1e30


class _Answer(NamedTuple):
    time: float
    label: Any
    confidence: float
    probabilities: np.ndarray


class Prediction(_Answer):
    """Holds the answer for one window. It unpacks into the first four attributes.

    Attributes:
        time: The timestamp of the window's last sample if `push` was given timestamps, and otherwise the
            seconds from the stream's start to the window's end.
        label: The likeliest class, or None if it is withheld or `confidence` is under the stream's threshold.
        confidence: That class's probability, or 0 if it is withheld.
        probabilities: One for each of the decoder's `classes_`, smoothed or steadied. If withheld, they are all equal.
        status: `"ok"`, `"bad signal"` or `"unfamiliar"`, as in `Decoder.status`.
        reason: For a bad signal, what is wrong with which channel.
        strength: In a stream with `rest`, how hard the gesture is made: 0 at rest or without a label, and 1 as hard
            as in training or harder. Otherwise None, as it is for a decoder that release 0.2.0 or earlier fitted.
    """

    status: str = OK
    reason: str = ""
    strength: float | None = None

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, status={self.status!r})"


class Estimate(NamedTuple):
    """Holds a `Regressor`'s answer for one window.

    Attributes:
        time: As in a `Prediction`.
        values: One for each of the regressor's `value_names_`, after smoothing, or None if they are withheld.
        status: `"ok"`, `"bad signal"` or `"unfamiliar"`.
        reason: For a bad signal, what is wrong with which channel.
    """

    time: float
    values: np.ndarray | None
    status: str
    reason: str


class _Window(NamedTuple):
    time: float
    signal: np.ndarray
    verdict: Verdict
    #: Whether it is the first of an unbroken run of samples.
    is_first: bool


class Stream:
    """Runs a fitted `Decoder` or `Regressor` on live signals, in constant memory.

    The windows are those of `Trials.windows(length, step)` on the whole signal, whatever the chunks' sizes.
    Continuous preprocessing that the decoder was fitted after is applied here, so push raw samples.

    A window with a broken channel gets no label. The stream recovers by itself once the fault has left the window,
    and starts its filters again if they would remember it.

    Args:
        decoder: A fitted `Decoder`, which gives a `Prediction` for each window, or a `Regressor`, which gives an
            `Estimate`. Calibrating or fitting it later takes effect in the stream.
        step: The seconds between predictions.
        smoothing: Time constant in seconds of an exponential average of the probabilities or values. 0 turns it off.
        threshold: Predictions less confident than this have the label None.
        withhold: Which windows get no label: those of the status `"bad signal"`, those and the `"unfamiliar"` ones,
            or `"nothing"`.
        rest: The class that moves nothing. Naming it turns on steady decisions and each prediction's `strength`.
            The stream then gathers evidence over the windows, and expects the wearer to rest between gestures.
        steadiness: With `rest`, how much evidence a change needs. At 2 it needs twice as much, which is steadier and
            slower; at 0.5 half as much.

    Attributes:
        decoder: As given.
        rest: As given.

    Examples:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.simulate_emg(30)
        >>> stream = kb.Stream(kb.Decoder("multichannel_cnn", epochs=1, verbose=0).fit(trials), step=0.5)
        >>> [prediction.time for signal in trials.X[:2] for prediction in stream.push(signal)]
        [1.0, 1.5, 2.0]
    """

    def __init__(
        self,
        decoder: Any,
        step: float = 0.1,
        *,
        smoothing: float = 0.0,
        threshold: float = 0.0,
        withhold: str = BAD,
        rest: Any = None,
        steadiness: float = 1.0,
    ) -> None:
        if not hasattr(decoder, "input_"):
            check_is_fitted(decoder)
            raise ValueError(f"`decoder` must be a fitted kb.Decoder. Received: {decoder!r}")
        self.decoder, self._step = decoder, step
        window_layout(step, step, decoder.input_.sfreq, "step")
        self._memory = math.exp(-step / checks.positive_float("smoothing", smoothing)) if smoothing else 0.0
        self._threshold = checks.fraction("threshold", threshold)
        decoder._memory.monitor_for(withhold)  # noqa: SLF001
        self._withheld = withheld_by(withhold)
        self.rest, self._steadiness = rest, checks.positive_float("steadiness", steadiness)
        if rest is None and steadiness != 1:
            raise ValueError(
                "`steadiness` applies to steady decisions. Turn them on by naming the `rest` class."
            )
        self._bind()
        self.reset()

    def _bind(self) -> None:
        task, seen = self.decoder._task(), self.decoder.input_  # noqa: SLF001
        if outside := seen.outside_baseline():
            raise ValueError(
                f"{outside}. A stream has no markers to find it by, so use a high-pass filter instead."
            )
        self._classes: list[Any] = []
        self._belief: Belief | None = None
        if isinstance(task, Classification):
            self._classes = list(task.classes) if task.classes.dtype.kind in "Mm" else task.classes.tolist()
        elif self._threshold or self.rest is not None:
            name = "threshold" if self._threshold else "rest"
            raise ValueError(f"`{name}` applies to classes, which a Regressor does not have.")
        if self.rest is not None:
            rest = self._classes.index(checks.one_of("rest", self.rest, self._classes))
            step_in_windows = self._step * seen.sfreq / seen.n_samples
            self._belief = Belief(len(self._classes), rest, step_in_windows, self._steadiness)
        self._input, self._model = seen, self.decoder.model_
        _, self._hop = window_layout(self._step, self._step, self._input.sfreq, "step")
        # Traced now, so that the first window is as quick as the rest.
        self._signature = Signature(self._model.input_shape[1:], task, baseline=seen.baseline_span)
        self._graph = self._signature.traced(self._model)
        self._answer(np.zeros((1, *self._model.input_shape[1:]), np.float32))
        self._smoothed: np.ndarray | None = None

    def reset(self) -> None:
        """Forgets all samples, as is needed after a gap in a signal that has no timestamps."""
        self._n_received, self._has_warned = 0, False
        self._restart()

    def _restart(self) -> None:
        self._steps, self._stamps = self._new_steps(), np.empty(0)
        self._raw = self._recent = np.empty((self._input.n_channels, 0), dtype=np.float32)
        self._n_unbroken = self._n_windows = 0

    def _new_steps(self) -> list[Any]:
        seen = self._input
        return [step_from_description(step).start(seen.sfreq, seen.channel_names) for step in seen.preprocess]

    def push(self, chunk: ArrayLike, timestamps: ArrayLike | None = None) -> list[Any]:
        """Takes the next samples, and returns the predictions that they complete.

        A chunk that is refused leaves the stream as it was.

        Args:
            chunk: `(channels, samples)`, in the channel order, rate and unit of the training recordings.
            timestamps: One for each sample, in seconds, milli-, micro- or nanoseconds, or as a count of samples.
                After a jump of over a quarter of a second the stream starts again. If they show another rate than
                the decoder's, it warns, and the signal counts as bad.
        """
        if self.decoder.model_ is not self._model:
            before = self._layout()
            self._bind()
            if self._layout() != before:
                self._restart()
        samples, stamps = self._checked(chunk, timestamps)
        samples, windows = samples.clip(-_LARGEST, _LARGEST), []
        predictions: list[Prediction | Estimate] = []
        # Piece by piece up to each window's end, so that no restart depends on the chunks' sizes.
        taken = 0
        while taken < samples.shape[1]:
            piece = slice(taken, taken + self._n_missing())
            self._take(samples[:, piece], None if stamps is None else stamps[piece])
            self._n_received += samples[:, piece].shape[1]
            taken = piece.stop
            if not self._n_missing() and (window := self._window()):
                windows.append(window)
            if len(windows) == _WINDOWS_AT_ONCE or (windows and taken >= samples.shape[1]):
                answers = self._answer(np.stack([window.signal for window in windows]))
                predictions += map(self._decide, windows, answers)
                windows = []
        return predictions

    def _layout(self) -> list[Any]:
        return [
            getattr(self._input, name)
            for name in ("n_channels", "channel_names", "n_samples", "sfreq", "preprocess")
        ]

    def _n_missing(self) -> int:
        """The samples that the next window still needs."""
        return round(self._n_windows * self._hop) + self._input.n_samples - self._n_unbroken

    def _take(self, samples: np.ndarray, stamps: np.ndarray | None) -> None:
        size = self._input.n_samples
        self._raw = np.concatenate([self._raw, samples], axis=1)[:, -size:]
        self._recent = np.concatenate([self._recent, _through(self._steps, samples)], axis=1)[:, -size:]
        kept = max(size, round(_CLOCK_SECONDS * self._input.sfreq))
        self._stamps = np.empty(0) if stamps is None else np.concatenate([self._stamps, stamps])[-kept:]
        self._n_unbroken += samples.shape[1]

    def _window(self) -> _Window | None:
        """The one that has just ended, unless samples were lost within it."""
        sfreq, size = self._input.sfreq, self._input.n_samples
        gap, rate = read_clock(self._stamps, sfreq)
        if gap:
            since = min(len(self._stamps) - gap, size)
            samples, stamps = self._raw[:, -since:], self._stamps[-since:]
            self._restart()
            self._take(samples, stamps)
            if since < size:
                return None
        if self._n_received == size:
            self.decoder._memory.warn_if_uncalibrated(stacklevel=3)  # noqa: SLF001
            self.decoder.input_.warn_of_scale(Trials(self._recent[None], None, sfreq))
        verdict = self._judged(self._recent)
        if verdict.status == BAD and self._steps:
            steps = self._new_steps()
            fresh = _through(steps, self._raw)
            if (anew := self._judged(fresh)).status != BAD:  # The fault lives on only in the filters' state.
                self._steps, self._recent, verdict = steps, fresh, anew
        if rate:
            reason = f"the timestamps show {rate:.3g} Hz, but the decoder was fitted at {sfreq:g} Hz"
            verdict = verdict._replace(status=BAD, reason=reason)
            if not self._has_warned:
                warnings.warn(f"The signal counts as bad, since {reason}. Resample it.", stacklevel=3)
            self._has_warned = True
        self._n_windows += 1
        time = float(self._stamps[-1]) if len(self._stamps) else self._n_received / sfreq
        return _Window(time, self._recent, verdict, self._n_windows == 1)

    def _judged(self, signal: np.ndarray) -> Verdict:
        monitor, seen = self.decoder._memory.monitor, self._input  # noqa: SLF001
        if span := seen.baseline_span:
            signal = signal - signal[:, slice(*span)].mean(axis=1, keepdims=True)
        return monitor.judge(signal[None], seen.channel_names)[0] if monitor else Verdict()

    def _answer(self, windows: np.ndarray) -> np.ndarray:
        request = {name: tf.constant(value) for name, value in self._signature.request(windows).items()}
        return self._graph(**request)[self._signature.task.output].numpy()

    def _decide(self, window: _Window, answer: np.ndarray) -> Prediction | Estimate:
        time, _, (status, reason, logs), is_first = window
        is_finite = np.isfinite(answer).all()
        if not is_finite and status != BAD:
            status, reason = BAD, "the model's answer is not a number"
        is_withheld = status in self._withheld or not is_finite
        if self._smoothed is not None and not is_first and not is_withheld:
            answer = self._memory * self._smoothed + (1 - self._memory) * answer
        self._smoothed = None if is_withheld else answer.copy()
        if not self._classes:
            return Estimate(time, None if is_withheld else answer, status, reason)
        if self._belief and (is_first or is_withheld):
            self._belief.reset()
        if is_withheld:
            prediction = Prediction(time, None, 0.0, np.full_like(answer, 1 / len(answer)))
        else:
            answer = self._belief.update(answer) if self._belief else answer
            confidence = float(answer.max())
            label = self._classes[answer.argmax()] if confidence >= self._threshold else None
            prediction = Prediction(time, label, confidence, answer)
        prediction.status, prediction.reason = status, reason
        prediction.strength = self._strength(prediction, logs)
        return prediction

    def _strength(self, prediction: Prediction, logs: np.ndarray | None) -> float | None:
        monitor = self.decoder._memory.monitor  # noqa: SLF001
        if not self._belief or logs is None or len(monitor.patterns.means) != len(self._classes):
            return None
        target = self._belief.rest if prediction.label is None else int(prediction.probabilities.argmax())
        return (
            0.0 if target == self._belief.rest else monitor.patterns.strength(logs, target, self._belief.rest)
        )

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


def _through(steps: list[Any], samples: np.ndarray) -> np.ndarray:
    for step in steps:
        samples = step(samples)
    return samples.astype(np.float32)
