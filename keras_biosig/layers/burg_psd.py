"""Burg's autoregressive spectrum."""

from typing import Any

import numpy as np
from keras import ops

from keras_biosig import _checks
from keras_biosig.layers.base import FixedLayer, register, static_length, with_last_axes
from keras_biosig.layers.remove_mean import centre

_TINY = 1e-30


@register
class BurgPSD(FixedLayer):
    """One-sided power spectral density of an autoregressive model fitted by Burg's method.

    The signal's mean is removed first. Stage `i` has the reflection coefficient
    `k = -2 sum(f b) / sum(f^2 + b^2)` over the forward and backward errors, and the density is
    `2 E / (sfreq |A(f)|^2)`, without the 2 at 0 Hz and at Nyquist. `E` is the mean square of the last
    stage's errors, as in statsmodels.

    Args:
        sfreq: Sampling rate in Hz.
        order: Order of the autoregressive model.
        n_fft: The spectrum is evaluated at the `n_fft // 2 + 1` frequencies of a transform of this length.

    Shape: `(..., samples)` to `(..., n_fft // 2 + 1)`, in the input's unit squared per Hz.

    Example:
        >>> import numpy as np, keras_biosig as kb
        >>> signals = np.random.default_rng(0).normal(size=(8, 2, 1000))
        >>> tuple(kb.layers.BurgPSD(sfreq=500)(signals).shape)
        (8, 2, 129)
    """

    def __init__(self, sfreq: float, order: int = 10, n_fft: int = 256, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.sfreq = _checks.positive_float("sfreq", sfreq)
        self.order = _checks.positive_int("order", order)
        self.n_fft = _checks.positive_int("n_fft", n_fft, minimum=2)

    @property
    def frequencies(self) -> np.ndarray:
        """The frequency of each bin, in Hz."""
        return np.fft.rfftfreq(self.n_fft, 1 / self.sfreq)

    def build(self, input_shape: tuple) -> None:
        self._n_samples = static_length(self, input_shape, minimum=self.order + 2)

    def call(self, inputs: Any) -> Any:
        signals = centre(ops.reshape(inputs, (-1, self._n_samples)))
        power = ops.mean(ops.square(signals), axis=-1, keepdims=True)
        forward = backward = signals * ops.rsqrt(power + _TINY)

        # A(f) follows the same lattice as the errors. In float32 this is steadier near sharp peaks than
        # transforming the polynomial's coefficients.
        angle = 2 * np.pi * self.frequencies / self.sfreq
        real, imaginary = ops.ones_like(power), ops.zeros_like(power)
        for stage in range(1, self.order + 1):
            forward, backward = forward[:, 1:], backward[:, :-1]
            energy = _dot(forward, forward) + _dot(backward, backward)
            reflection = ops.clip(-2 * _dot(forward, backward) / (energy + _TINY), -1 + 1e-7, 1 - 1e-7)
            if stage < self.order:
                forward, backward = forward + reflection * backward, backward + reflection * forward
            cos, sin = np.cos(stage * angle).astype("float32"), np.sin(stage * angle).astype("float32")
            real, imaginary = (
                real + reflection * (real * cos - imaginary * sin),
                imaginary - reflection * (real * sin + imaginary * cos),
            )

        residual = energy * (1 - reflection) * (1 + reflection) / (2 * (self._n_samples - self.order))
        sides = np.where(2 * np.arange(len(angle)) % self.n_fft == 0, 1, 2)
        gain = ops.maximum(ops.square(real) + ops.square(imaginary), _TINY)
        density = power * (residual / gain) * (sides / self.sfreq).astype("float32")
        return with_last_axes(density, inputs, len(angle))

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (*input_shape[:-1], self.n_fft // 2 + 1)


def _dot(a: Any, b: Any) -> Any:
    return ops.sum(a * b, axis=-1, keepdims=True)
