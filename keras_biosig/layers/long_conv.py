"""Convolutions whose kernels are too long for TensorFlow's fast CPU gradients."""

import math
from typing import Any

import keras
from keras import ops

from keras_biosig.layers.base import register
from keras_biosig.layers.toeplitz import padding_of, span

# For longer kernels oneDNN falls back to a reference gradient, which is over a hundred times slower.
_LONGEST = 13


def convolve(inputs: Any, kernel: Any, padding: str = "valid") -> Any:
    """Applies `(taps, maps, filters)` to `(batch, samples, maps)`, as `Conv1D` does.

    A long kernel is cut into parts, which become extra maps that read delayed copies of the input.
    """
    n_taps = kernel.shape[0]
    if n_taps <= _LONGEST:
        return ops.conv(inputs, kernel, padding=padding, data_format="channels_last")
    n_parts = math.ceil(n_taps / _LONGEST)
    size = math.ceil(n_taps / n_parts)
    spare, (before, after) = n_parts * size - n_taps, padding_of(padding, n_taps)
    length = inputs.shape[1] + before + after - n_taps + size
    inputs = ops.pad(inputs, ((0, 0), (before, after + spare), (0, 0)))
    delayed = ops.concatenate([span(inputs, part * size, length, axis=1) for part in range(n_parts)], axis=2)
    parts = ops.split(ops.pad(kernel, ((0, spare), (0, 0), (0, 0))), n_parts)
    return ops.conv(delayed, ops.concatenate(parts, axis=1), data_format="channels_last")


@register
class LongConv1D(keras.layers.Conv1D):
    """`Conv1D`, with the same weights and results."""

    def call(self, inputs: Any) -> Any:
        plain = self.strides == self.dilation_rate == (1,) and self.groups == 1
        if not plain or self.padding == "causal" or self.data_format != "channels_last":
            return super().call(inputs)
        outputs = convolve(inputs, self.kernel, self.padding)
        return self.activation(outputs + self.bias if self.use_bias else outputs)
