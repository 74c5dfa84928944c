"""Batch norm as a gain and a shift, for layers that know the statistics by a cheaper way."""

from typing import Any

import keras
import tensorflow as tf
from keras import ops

from keras_biosig.layers.base import register
from keras_biosig.layers.cpu import trains_on_cpu


def gain_and_shift(norm: keras.layers.BatchNormalization, moments: Any, offset: Any = 0.0) -> tuple[Any, Any]:
    """The gain and shift of `x` that equal `norm(x + offset)`.

    `moments` are the batch's mean and mean square of `x` in training, and None in inference.
    """
    if moments is None:
        mean, variance = norm.moving_mean, norm.moving_variance
    else:
        mean, variance = moments[0] + offset, ops.relu(moments[1] - ops.square(moments[0]))
        _track(norm, mean, variance)
    gain = norm.gamma * ops.rsqrt(variance + norm.epsilon)
    return gain, norm.beta + gain * (offset - mean)


def norm_and_elu(norm: keras.layers.BatchNormalization, rows: Any, offset: Any, training: bool) -> Any:
    """`elu(norm(rows + offset))` for `(features, values)`, in half the passes over memory that autodiff takes."""
    if not (training and norm.trainable):
        gain, shift = gain_and_shift(norm, None, offset)
        return ops.elu(rows * gain[:, None] + shift[:, None])

    count = ops.cast(ops.shape(rows)[1], rows.dtype)
    mean = ops.stop_gradient(ops.sum(rows, axis=1) / count)
    variance = ops.stop_gradient(ops.relu(_row_dots(rows, rows) / count - ops.square(mean)))
    inverse = ops.rsqrt(variance + norm.epsilon)
    _track(norm, mean + offset, variance)

    # The gradient below includes the statistics' share. The batch mean cancels the offset, whose gradient is 0.
    @tf.custom_gradient
    def normalized(rows: Any, gamma: Any, beta: Any, offset: Any) -> Any:
        gain = gamma * inverse
        outputs = tf.nn.elu(rows * gain[:, None] + (beta - gain * mean)[:, None])

        def gradients(upstream: Any) -> tuple[Any, ...]:
            inner = tf.raw_ops.EluGrad(gradients=upstream, outputs=outputs)
            of_beta = ops.sum(inner, axis=1)
            of_gamma = inverse * (_row_dots(inner, rows) - mean * of_beta)
            slope = -inverse * of_gamma / count
            centred = rows * slope[:, None] - (of_beta / count + slope * mean)[:, None]
            return (inner + centred) * gain[:, None], of_gamma, of_beta, ops.zeros_like(offset)

        return outputs, gradients

    return normalized(rows, tf.identity(norm.gamma), tf.identity(norm.beta), offset)


@register
class BatchNormalization(keras.layers.BatchNormalization):
    """Keras's layer, trained by one fused operation. It keeps the name, under which weight files store it."""

    def call(self, inputs: Any, training: bool | None = None, mask: Any = None) -> Any:
        is_usual = self.axis == -1 and self.scale and self.center and not self.synchronized and mask is None
        is_usual = is_usual and self.compute_dtype == "float32" and not getattr(self, "renorm", False)
        if not (is_usual and self.trainable and trains_on_cpu(training)):
            return super().call(inputs, training, mask)
        rows = ops.reshape(inputs, (-1, 1, 1, inputs.shape[-1]))
        weights = map(tf.convert_to_tensor, (self.gamma, self.beta))
        outputs, mean, variance = tf.compat.v1.nn.fused_batch_norm(rows, *weights, epsilon=self.epsilon)
        # The operation divides by one less than the count, and Keras by the count.
        count = ops.cast(ops.shape(rows)[0], variance.dtype)
        _track(self, mean, variance * (count - 1) / count)
        return ops.reshape(outputs, ops.shape(inputs))


def _row_dots(first: Any, second: Any) -> Any:
    return ops.reshape(tf.matmul(first[:, None], second[:, None], transpose_b=True), (-1,))


def _track(norm: keras.layers.BatchNormalization, mean: Any, variance: Any) -> None:
    for moving, value in ((norm.moving_mean, mean), (norm.moving_variance, variance)):
        moving.assign(moving * norm.momentum + value * (1 - norm.momentum))
