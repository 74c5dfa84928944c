"""The `stream` signature: the continuous steps and the windowing as a graph, with their state as an input."""

import dataclasses
from collections.abc import Sequence
from typing import Any, ClassVar

import keras
import numpy as np
import tensorflow as tf
from scipy import signal

from keras_biosig.dsp.continuous import ExponentialStandardize, Rereference
from keras_biosig.serving._signature import Run, Signature

#: A recursive filter runs as matrix products over this many samples at a time.
_BLOCK = 64


class _Filter:
    """`scipy.signal.sosfilt` on float64 `(rows, samples)` of up to a block, with a state of `(rows, size)`."""

    def __init__(self, sections: np.ndarray) -> None:
        self._sections, self.size = sections, 2 * len(sections)

        def filtered(samples: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            found, after = signal.sosfilt(
                sections, samples, zi=states.reshape(len(states), -1, 2).swapaxes(0, 1)
            )
            return found, after.swapaxes(0, 1).reshape(states.shape)

        # The filter is linear, so its answers to single ones say all.
        silence, ones = np.zeros((self.size, _BLOCK)), np.eye(self.size)
        self._state_to_output = filtered(silence, ones)[0]
        self._state_to_state = np.array([filtered(silence[:, : n + 1], ones)[1] for n in range(_BLOCK)])
        self._input_to_output, self._input_to_state = filtered(np.eye(_BLOCK), np.zeros((_BLOCK, self.size)))

    def start(self, first: tf.Tensor) -> tf.Tensor:
        return first * signal.sosfilt_zi(self._sections).ravel()

    def __call__(self, samples: tf.Tensor, state: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        n = tf.shape(samples)[1]
        output = (
            state @ tf.constant(self._state_to_output)[:, :n]
            + samples @ tf.constant(self._input_to_output)[:n, :n]
        )
        after = (
            state @ tf.constant(self._state_to_state)[n - 1]
            + samples @ tf.constant(self._input_to_state)[-n:]
        )
        return output, after


class _Standardizer:
    """`ExponentialStandardize`. Its state is the first sample, and that of three decaying sums."""

    size = 7

    def __init__(self, step: ExponentialStandardize) -> None:
        self._sum, self._floor = _Filter(np.array([[1, 0, 0, 1, -step.decay, 0]])), step.floor

    def start(self, first: tf.Tensor) -> tf.Tensor:
        return tf.pad(first, [(0, 0), (0, self.size - 1)])

    def __call__(self, samples: tf.Tensor, state: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        first = state[:, :1]
        weights, of_weights = self._sum(tf.ones_like(samples), state[:, 1:3])
        sums, of_sums = self._sum(samples - first, state[:, 3:5])
        centred = samples - first - sums / weights
        squares, of_squares = self._sum(centred * centred, state[:, 5:])
        deviations = tf.maximum(tf.sqrt(squares / weights), np.float64(self._floor))
        return centred / deviations, tf.concat([first, of_weights, of_sums, of_squares], 1)


class _Reference:
    """`Rereference`. It needs no state, and has one of a single zero so that it runs like the other steps."""

    size = 1

    def __init__(self, mixing: np.ndarray) -> None:
        self._mixing = mixing

    def start(self, first: tf.Tensor) -> tf.Tensor:
        return tf.zeros_like(first)

    def __call__(self, samples: tf.Tensor, state: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        by_client = tf.reshape(samples, (-1, len(self._mixing), tf.shape(samples)[1]))
        return tf.reshape(tf.constant(self._mixing[None]) @ by_client, tf.shape(samples)), state


@dataclasses.dataclass(frozen=True, eq=False)
class Chunks:
    """A state is the number of samples in the window so far, the window, and each channel's state of the steps.

    The last is float64, and is sent as the sum of two float32 parts. Rounding it would let a slow filter drift.
    """

    plain: Signature
    steps: Sequence[Any]
    sfreq: float
    channel_names: list[str] | None = None

    name: ClassVar[str] = "stream"

    def _stages(self) -> list[Any]:
        return list(map(self._stage, self.steps))

    def _stage(self, step: Any) -> Any:
        if isinstance(step, ExponentialStandardize):
            return _Standardizer(step)
        if isinstance(step, Rereference):
            return _Reference(step.apply(np.eye(self.plain.window_shape[0]), self.sfreq, self.channel_names))
        return _Filter(step._sections(self.sfreq))  # noqa: SLF001

    def _sizes(self) -> list[int]:
        n_channels, n_samples = self.plain.window_shape
        return [1, n_channels * n_samples, *[n_channels * sum(stage.size for stage in self._stages())] * 2]

    def described(self) -> dict[str, Any]:
        return {"state_size": sum(self._sizes())}

    def request(self, signals: np.ndarray) -> dict[str, np.ndarray]:
        return {"chunk": signals, "state": np.zeros((len(signals), sum(self._sizes())), np.float32)}

    def traced(self, model: keras.Model, plain_graph: Any) -> Any:
        (n_channels, n_samples), sizes = self.plain.window_shape, self._sizes()
        shapes = {"chunk": (None, n_channels, None), "state": (None, sum(sizes))}

        def serve(**inputs: tf.Tensor) -> dict[str, tf.Tensor]:
            chunk, state = (
                tf.ensure_shape(inputs[name], shapes[name], name=f"{name}_shape") for name in shapes
            )
            count, window, high, low = tf.split(state, sizes, axis=1)
            window, flat = tf.reshape(window, (-1, n_channels, n_samples)), tf.shape(high)
            is_finite = tf.reduce_all(tf.abs(chunk) < np.inf, [1, 2])[:, None]
            if self.steps:
                memory = tf.cast(high, tf.float64) + tf.cast(low, tf.float64)
                window, memory = self._filtered(chunk, window, memory, count == 0)
                high = tf.cast(tf.reshape(memory, flat), tf.float32)
                low = tf.cast(tf.reshape(memory, flat) - tf.cast(high, tf.float64), tf.float32)
            else:
                window = tf.concat([window, chunk], axis=2)[..., -n_samples:]
            count = tf.minimum(count + tf.cast(tf.shape(chunk)[2], tf.float32), n_samples)
            state = tf.concat([count, tf.reshape(window, (-1, sizes[1])), high, low], axis=1)
            # NaN would stay in a filter for ever, so such a row starts again.
            state = tf.where(is_finite & tf.reduce_all(tf.abs(state) < np.inf, 1, keepdims=True), state, 0.0)
            is_ready = state[:, 0] >= n_samples
            answers = plain_graph(signal=tf.reshape(state[:, 1 : 1 + sizes[1]], (-1, n_channels, n_samples)))
            for name in answers.keys() - {self.plain.task.output}:
                answers[name] = tf.where(
                    is_ready, answers[name], "" if answers[name].dtype == tf.string else False
                )
            return answers | {"ready": is_ready, "state": state}

        return tf.function(serve, autograph=False).get_concrete_function(
            **{name: tf.TensorSpec(shape, name=name) for name, shape in shapes.items()}
        )

    def _filtered(self, chunk: tf.Tensor, window: tf.Tensor, memory: tf.Tensor, is_new: tf.Tensor) -> Any:
        """The window and the steps' state after this chunk. Within, each channel of each client is a row."""
        (n_channels, n_samples), stages, length = self.plain.window_shape, self._stages(), tf.shape(chunk)[2]
        sizes = [stage.size for stage in stages]
        is_new = tf.reshape(tf.tile(is_new, (1, n_channels)), (-1, 1))

        def advance(start: tf.Tensor, recent: tf.Tensor, states: tf.Tensor) -> Any:
            samples, after = tf.cast(chunk[..., start : start + _BLOCK], tf.float64), []
            samples = tf.reshape(samples, (-1, tf.shape(samples)[2]))
            for stage, own in zip(stages, tf.split(states, sizes, axis=1), strict=True):
                samples, own = stage(
                    samples, tf.where(is_new & (start == 0), stage.start(samples[:, :1]), own)
                )
                after.append(tf.reshape(own, (-1, stage.size)))
            recent = tf.concat([recent, tf.cast(samples, tf.float32)], axis=1)[:, -n_samples:]
            return start + _BLOCK, tf.reshape(recent, (-1, n_samples)), tf.concat(after, axis=1)

        first = tf.constant(0), tf.reshape(window, (-1, n_samples)), tf.reshape(memory, (-1, sum(sizes)))
        return tf.while_loop(lambda start, *_: start < length, advance, first)[1:]

    def agrees(self, run: Run, signals: np.ndarray, expected: np.ndarray, tolerance: np.ndarray) -> bool:
        """Uneven chunks give SciPy's window, and that window gives the answer of `serving_default`."""
        n_channels, n_samples = self.plain.window_shape
        raw = (
            np.random.default_rng(0)
            .normal(100, 10, (2, n_channels, n_samples + 2 * _BLOCK))
            .astype(np.float32)
        )
        answers = self.request(raw)
        for chunk in np.split(raw, [1, _BLOCK + 9], axis=2):
            answers = run(self.name, {"chunk": chunk, "state": answers["state"]})
        wanted = raw
        for step in self.steps:
            wanted = np.array([step.apply(client, self.sfreq, self.channel_names) for client in wanted])
        window = answers["state"][:, 1 : 1 + n_channels * n_samples].reshape(2, n_channels, n_samples)
        key = self.plain.task.output
        return (
            bool(answers["ready"].all())
            and np.allclose(window, wanted[..., -n_samples:], 1e-4, 1e-4)
            and np.allclose(
                answers[key], run(self.plain.name, {"signal": window})[key], 1e-3, tolerance.max(), True
            )
        )
