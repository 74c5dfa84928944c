"""How strong each channel is, for envelopes."""

from collections.abc import Iterable
from typing import Any

import keras
import numpy as np
from keras import ops

from keras_biosig._base import checks
from keras_biosig.layers._waveform import bin_means
from keras_biosig.layers.base import FittedLayer, register, static_length


@register
class Levels(FittedLayer):
    """Takes the logarithm of each channel's mean absolute value within consecutive bins of time.

    The window's mean is kept, since it is the signal of an envelope, which is EMG that was rectified and smoothed.
    A floor is added before the logarithm, so that the noise of a resting muscle is not magnified.

    Args:
        n_bins: The number of bins in a window.
        floor: The floor, as a share of the median level. There is none until `adapt` or `Decoder` finds that.

    Shape: `(batch, channels, samples)` to `(batch, channels * n_bins)`, channel after channel.

    References:
        - Atzori and colleagues (2014), for gestures from envelopes. <https://doi.org/10.1038/sdata.2014.53>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> np.exp(kb.layers.Levels(n_bins=2)(np.array([[[1.0, 3.0, 5.0, 7.0]]]))).round().tolist()
        [[2.0, 6.0]]
    """

    enough_trials = 4096

    def __init__(self, n_bins: int = 2, floor: float = 0.05, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.n_bins, self.floor = checks.positive_int("n_bins", n_bins), checks.fraction("floor", floor)
        self.input_spec = keras.InputSpec(ndim=3)

    def build(self, input_shape: tuple) -> None:
        static_length(self, input_shape, self.n_bins)
        self.median = self.add_weight(shape=(), initializer="zeros", trainable=False, name="median")

    @property
    def is_blank(self) -> bool:
        return not self.median.numpy()

    def estimate(self, batches: Iterable[np.ndarray]) -> list[np.ndarray]:
        levels = np.concatenate([np.abs(batch).mean(axis=-1) for batch in batches])
        return [np.array(np.median(levels[levels > 0]) if levels.any() else 1.0)]

    def transform(self, inputs: Any, *weights: Any) -> Any:
        return ops.log(bin_means(ops.abs(inputs), self.n_bins) + (self.floor * weights[0] + 1e-20))

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (input_shape[0], input_shape[1] * self.n_bins)
