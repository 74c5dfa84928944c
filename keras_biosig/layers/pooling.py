"""Average pooling by matrix products. With long windows the stock kernel is many times slower to train."""

from typing import Any

import numpy as np
from keras import ops

from keras_biosig._base import checks
from keras_biosig.layers.base import Layer, register
from keras_biosig.layers.toeplitz import span

# Beyond this the matrix, which grows with the square of the length, would cost more than it saves.
_MOST_STEPS = 64


def pooling_matrix(n_samples: int, size: int, stride: int) -> np.ndarray | None:
    """`(samples, steps)` weights, or None where there are too many steps."""
    starts = np.arange(0, n_samples - size + 1, stride)
    if len(starts) > _MOST_STEPS:
        return None
    position = np.arange(n_samples)[:, None] - starts
    return (((position >= 0) & (position < size)) / size).astype("float32")


def mean_pool(signals: Any, size: int, stride: int) -> Any:
    """`(signals, samples)` to `(signals, steps)`."""
    n_samples = signals.shape[1]
    if size == stride == 1:
        return signals
    if (matrix := pooling_matrix(n_samples, size, stride)) is not None:
        return ops.matmul(signals, matrix)
    if size == stride:
        groups = ops.reshape(span(signals, 0, n_samples // size * size), (-1, size))
        return ops.reshape(
            ops.matmul(groups, np.full((size, 1), 1 / size, "float32")), (-1, n_samples // size)
        )
    return ops.average_pool(signals[..., None], size, stride, data_format="channels_last")[..., 0]


@register
class MeanPool(Layer):
    """`AveragePooling1D` of `(batch, samples, maps)`."""

    def __init__(self, size: int, stride: int | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.size = checks.positive_int("pool_size", size)
        self.stride = checks.positive_int("pool_stride", size if stride is None else stride)

    def call(self, inputs: Any) -> Any:
        matrix = pooling_matrix(inputs.shape[1], self.size, self.stride)
        if matrix is None or self.size == self.stride:
            return ops.average_pool(inputs, self.size, self.stride, data_format="channels_last")
        return ops.matmul(matrix.T[None], inputs)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (input_shape[0], (input_shape[1] - self.size) // self.stride + 1, input_shape[2])
