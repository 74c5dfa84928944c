"""Each channel's spectrum as one row of features."""

from typing import Any

import keras
import numpy as np
from keras import ops

from keras_biosig._base import checks
from keras_biosig.layers.base import FixedLayer, register
from keras_biosig.layers.welch_psd import WelchPSD

_FLOOR = 1e-8


@register
class LogSpectra(FixedLayer):
    """Takes the logarithm of each channel's `WelchPSD`, without padding, and lays the channels end to end.

    A flat channel counts as a hundred-millionth of the window's mean power, in any unit.

    Args:
        sfreq: The sampling rate in Hz.
        band: `(low, high)` in Hz, edges included. It is cut off at Nyquist.
        segment: The length of Welch's segments in seconds. The bins lie one over it apart.

    Shape: `(batch, channels, samples)` to `(batch, channels * bins)`.

    References:
        - Welch (1967), for the spectrum. <https://doi.org/10.1109/TAU.1967.1161901>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> tuple(kb.layers.LogSpectra(sfreq=128, band=(2, 40))(np.ones((8, 3, 256))).shape)
        (8, 60)
    """

    def __init__(
        self, sfreq: float, band: tuple[float, float] = (1.0, 45.0), segment: float = 0.5, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.sfreq, self.segment = (
            checks.positive_float("sfreq", sfreq),
            checks.positive_float("segment", segment),
        )
        self.band = checks.band_below_nyquist(band, self.sfreq)
        n_fft = round(self.segment * self.sfreq)
        self.welch = WelchPSD(self.sfreq, self.segment, n_fft=n_fft, band=self.band, dtype=self.dtype_policy)
        self.input_spec = keras.InputSpec(ndim=3)

    @property
    def frequencies(self) -> np.ndarray:
        """The frequency of each of a channel's bins, in Hz."""
        return self.welch.frequencies

    def build(self, input_shape: tuple) -> None:
        self.welch.build(input_shape)

    def call(self, inputs: Any) -> Any:
        power = ops.reshape(self.welch(inputs), (-1, self.compute_output_shape(inputs.shape)[1]))
        return ops.log(power + _FLOOR * ops.mean(power, axis=1, keepdims=True) + 1e-30)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (input_shape[0], input_shape[1] * len(self.frequencies))
