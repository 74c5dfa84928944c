"""The slow course of each channel."""

from typing import Any

import keras
import numpy as np
from keras import ops

from keras_biosig._base import checks
from keras_biosig.layers.base import FixedLayer, register, static_length


def bin_means(signals: Any, n_bins: int) -> Any:
    """`(batch, channels, samples)` to `(batch, channels * n_bins)`. The bins are those of `numpy.array_split`."""
    _, n_channels, n_samples = signals.shape
    sizes = np.array([len(part) for part in np.array_split(np.arange(n_samples), n_bins)])
    averages = np.repeat(np.diag(1 / sizes), sizes, axis=0).astype("float32")
    return ops.reshape(ops.matmul(ops.reshape(signals, (-1, n_samples)), averages), (-1, n_channels * n_bins))


@register
class Waveform(FixedLayer):
    """Averages each channel within consecutive bins of time. The window's mean is kept.

    Args:
        n_bins: The number of bins in a window.

    Shape: `(batch, channels, samples)` to `(batch, channels * n_bins)`, channel after channel.

    References:
        - Blankertz and colleagues (2011), for interval means. <https://doi.org/10.1016/j.neuroimage.2010.06.048>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> kb.layers.Waveform(n_bins=2)(np.array([[[1.0, 3.0, 5.0, 7.0]]])).numpy().tolist()
        [[2.0, 6.0]]
    """

    def __init__(self, n_bins: int = 8, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.n_bins = checks.positive_int("n_bins", n_bins)
        self.input_spec = keras.InputSpec(ndim=3)

    def build(self, input_shape: tuple) -> None:
        static_length(self, input_shape, self.n_bins)

    def call(self, inputs: Any) -> Any:
        return bin_means(inputs, self.n_bins)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (input_shape[0], input_shape[1] * self.n_bins)
