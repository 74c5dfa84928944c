"""Convolutions that train quickly on a CPU, where TensorFlow's own gradients are slow."""

import math
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from keras import ops

from keras_biosig._base.switch import is_plain
from keras_biosig.layers.base import register
from keras_biosig.layers.cpu import each_product, trains_on_cpu, uses_onednn
from keras_biosig.layers.toeplitz import frames, padding_of, span

# For longer kernels oneDNN falls back to a reference gradient, which is over a hundred times slower.
_LONGEST = 13
_SPECTRAL_TAPS = range(20, 65)


def convolve(inputs: Any, kernel: Any, padding: str = "valid", training: bool = False) -> Any:
    """Applies `(taps, maps, filters)` to `(batch, samples, maps)`, as `Conv1D` does.

    A long kernel is cut into parts, which become extra maps that read delayed copies of the input.
    """
    n_taps = kernel.shape[0]
    # Blocks of many maps outgrow the memory that is reused, which only oneDNN's own pool makes up for.
    is_wide = n_taps <= 5 and kernel.shape[1] >= 48 and not uses_onednn()
    if inputs.shape[1] is not None and inputs.dtype == "float32" and trains_on_cpu(training) and not is_wide:
        if padding == "same":
            inputs = ops.pad(inputs, ((0, 0), padding_of(padding, n_taps), (0, 0)))
        return (_by_spectra if n_taps in _SPECTRAL_TAPS else _by_blocks)(inputs, tf.convert_to_tensor(kernel))
    if n_taps <= _LONGEST or is_plain():
        return ops.conv(inputs, kernel, padding=padding, data_format="channels_last")
    n_parts = math.ceil(n_taps / _LONGEST)
    size = math.ceil(n_taps / n_parts)
    spare, (before, after) = n_parts * size - n_taps, padding_of(padding, n_taps)
    length = inputs.shape[1] + before + after - n_taps + size
    inputs = ops.pad(inputs, ((0, 0), (before, after + spare), (0, 0)))
    delayed = ops.concatenate([span(inputs, part * size, length, axis=1) for part in range(n_parts)], axis=2)
    parts = ops.split(ops.pad(kernel, ((0, spare), (0, 0), (0, 0))), n_parts)
    return ops.conv(delayed, ops.concatenate(parts, axis=1), data_format="channels_last")


def _by_blocks(inputs: Any, kernel: Any) -> Any:
    """One matrix product, each row of which gives a few neighbouring outputs."""
    (n_taps, n_maps, n_filters), n_samples = kernel.shape, inputs.shape[1]
    n_outputs = n_samples - n_taps + 1
    # Small blocks copy the input more often; large ones multiply more zeros.
    block = max(1, min(round(math.sqrt(50 * (n_taps - 1) / n_filters)), n_outputs // 8))
    framed = frames(ops.reshape(inputs, (-1, n_samples * n_maps)), (n_taps - 1) * n_maps + 1, block * n_maps)
    framed = span(framed, 0, math.ceil(n_outputs / block), axis=1)
    delayed = [ops.pad(kernel, ((delay, block - 1 - delay), (0, 0), (0, 0))) for delay in range(block)]
    matrix = ops.reshape(ops.concatenate(delayed, axis=2), (-1, block * n_filters))
    outputs = tf.matmul(ops.reshape(framed, (-1, framed.shape[2])), matrix)
    return span(ops.reshape(outputs, (-1, framed.shape[1] * block, n_filters)), 0, n_outputs, axis=1)


def _by_spectra(inputs: Any, kernel: Any) -> Any:
    """Overlap and save, with the Fourier transforms as matrix products. It needs a quarter of the arithmetic.

    The frequencies lie midway between the usual ones, so that all are complex and none needs a case of its own.
    """
    (n_taps, n_maps, n_filters), n_outputs = kernel.shape, inputs.shape[1] - kernel.shape[0] + 1
    n_bins = (n_taps - 1 + min(n_outputs, 40) + 1) // 2
    size, block = 2 * n_bins, 2 * n_bins - n_taps + 1
    angles = 2 * np.pi / size * np.outer(np.arange(n_bins) + 0.5, np.arange(size))
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(size, size).astype("float32")

    framed = frames(ops.transpose(inputs, (2, 0, 1)), n_taps, block)
    spectra = tf.matmul(waves, ops.reshape(framed, (-1, size)), transpose_b=True)
    response = tf.matmul(waves[:, :n_taps], ops.reshape(kernel, (n_taps, -1)))
    real, imaginary = tf.unstack(ops.reshape(response, (n_bins, 2, n_maps, n_filters)), axis=1)
    mixing = tf.concat([tf.concat([real, -imaginary], 2), tf.concat([imaginary, real], 2)], 1)
    mixed = each_product(mixing, ops.reshape(spectra, (n_bins, 2 * n_maps, -1)), transpose_a=True)
    outputs = tf.matmul(ops.reshape(mixed, (size, -1)), waves[:, :block] / n_bins, transpose_a=True)
    outputs = span(ops.reshape(outputs, (n_filters, -1, framed.shape[2] * block)), 0, n_outputs)
    return ops.transpose(outputs, (1, 2, 0))


@register
class LongConv1D(keras.layers.Conv1D):
    """`Conv1D`, with the same weights and results."""

    def call(self, inputs: Any, training: bool = False) -> Any:
        plain = self.strides == self.dilation_rate == (1,) and self.groups == 1
        if not plain or self.padding == "causal" or self.data_format != "channels_last":
            return super().call(inputs)
        outputs = convolve(inputs, self.kernel, self.padding, training)
        return self.activation(outputs + self.bias if self.use_bias else outputs)
