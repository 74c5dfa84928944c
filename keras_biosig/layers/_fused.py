"""Forms of SincNet's pooling, layer norm and dense layers that a CPU trains more quickly."""

import functools
import math
from collections.abc import Callable
from typing import Any

import keras
import tensorflow as tf
from keras import ops

from keras_biosig.layers.base import register
from keras_biosig.layers.cpu import trains_on_cpu, uses_onednn
from keras_biosig.layers.toeplitz import frames, matrices, span

_STEPS_IN_BLOCK = 5


def offer_pooled(filtered: Any, signals: Any, kernels: Any) -> None:
    """Lets a `max_pool` that reads `filtered` work from the signals instead.

    At SincNet-R's size `filtered` takes 48 MB. If nothing else reads it, the graph never computes it.
    """
    filtered.pooled_by = functools.partial(_filter_and_pool, signals, kernels)


def max_pool(inputs: Any, size: int) -> Any:
    """`MaxPooling1D` of `(batch, steps, maps)` in training."""
    n_steps, n_maps = inputs.shape[1] // size, inputs.shape[2]
    from_signals: Callable[[int, int], Any] | None = getattr(inputs, "pooled_by", None)
    if from_signals:
        return from_signals(size, n_steps)
    if uses_onednn() or inputs.dtype != tf.float32 or not trains_on_cpu(True):
        return ops.max_pool(inputs, size, size, data_format="channels_last")
    runs = ops.reshape(span(inputs, 0, n_steps * size, axis=1), (-1, size * n_maps))
    return ops.reshape(_largest(ops.split(runs, size, axis=1)), (-1, n_steps, n_maps))


def _filter_and_pool(signals: Any, kernels: Any, size: int, n_steps: int) -> Any:
    """One matrix product for each place in a pooling window."""
    (n_filters, n_taps), block = kernels.shape, size * _STEPS_IN_BLOCK
    n_blocks = math.ceil(n_steps / _STEPS_IN_BLOCK)
    rows = ops.reshape(span(frames(signals, n_taps, block), 0, n_blocks, axis=1), (-1, block + n_taps - 1))
    bank = ops.transpose(matrices(kernels, block), (2, 1, 0))
    places = [ops.reshape(bank[:, place::size], (block + n_taps - 1, -1)) for place in range(size)]
    pooled = _largest([ops.matmul(rows, place) for place in places])
    return span(ops.reshape(pooled, (-1, n_blocks * _STEPS_IN_BLOCK, n_filters)), 0, n_steps, axis=1)


def _largest(parts: list[Any]) -> Any:
    # The gradient of `relu` is far quicker than that of `maximum`.
    return functools.reduce(lambda best, part: best + tf.nn.relu(part - best), parts)


@register
class LayerNormalization(keras.layers.LayerNormalization):
    """Keras's layer, with its gradient written out. It keeps the name, under which weight files store it."""

    def call(self, inputs: Any, training: bool = False) -> Any:
        is_usual = list(self.axis) in ([-1], [len(inputs.shape) - 1]) and self.scale and self.center
        if not (is_usual and self.compute_dtype == "float32" and trains_on_cpu(training)):
            return super().call(inputs)
        size = inputs.shape[-1]
        average = tf.fill((size, 1), 1 / size)

        @tf.custom_gradient
        def normalized(rows: Any, gamma: Any, beta: Any) -> Any:
            centred = rows - tf.matmul(rows, average)
            inverse = ops.rsqrt(tf.matmul(ops.square(centred), average) + self.epsilon)
            unit = centred * inverse

            def gradients(upstream: Any) -> tuple[Any, ...]:
                along, weighted = upstream * unit, average * gamma[:, None]
                inner = upstream * gamma - tf.matmul(upstream, weighted) - unit * tf.matmul(along, weighted)
                return inner * inverse, ops.sum(along, axis=0), ops.sum(upstream, axis=0)

            return tf.nn.bias_add(unit * gamma, beta), gradients

        outputs = normalized(ops.reshape(inputs, (-1, size)), tf.identity(self.gamma), tf.identity(self.beta))
        return ops.reshape(outputs, ops.shape(inputs))


@register
class Dense(keras.layers.Dense):
    """Keras's layer. Without oneDNN, its gradient for a kernel of 2048 x 2048 takes ten times as long as this one."""

    def call(self, inputs: Any, training: bool | None = None) -> Any:
        is_usual = len(inputs.shape) == 2 and self.use_bias and self.compute_dtype == "float32"
        if not (is_usual and trains_on_cpu(training)) or uses_onednn():
            return super().call(inputs)

        @tf.custom_gradient
        def product(rows: Any, kernel: Any) -> Any:
            def gradients(upstream: Any) -> tuple[Any, Any]:
                of_rows = tf.transpose(tf.matmul(kernel, upstream, transpose_b=True))
                return of_rows, tf.matmul(rows, upstream, transpose_a=True)

            return tf.matmul(rows, kernel), gradients

        return self.activation(product(inputs, tf.convert_to_tensor(self.kernel)) + self.bias)
