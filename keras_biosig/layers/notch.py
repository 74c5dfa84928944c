"""Removing mains hum from a window."""

import math
from typing import Any

import numpy as np
from keras import ops
from scipy import linalg

from keras_biosig._base import checks
from keras_biosig.dsp.iir import hum_frequencies
from keras_biosig.layers.base import FixedLayer, register, static_length, with_last_axes
from keras_biosig.layers.remove_mean import centre


@register
class Notch(FixedLayer):
    """Subtracts the sinusoids at the mains frequency that fit each channel best.

    A recursive notch filter rings for longer than an EMG window lasts, whereas this least-squares fit has no
    transient. The sinusoids' amplitude and phase may drift within the window, as far as `width` allows. The
    notches of a short window are wider: about two over its duration. The window's mean is kept.

    Args:
        sfreq: The sampling rate in Hz.
        frequency: The mains frequency in Hz: 50 or 60.
        width: The width in Hz of each notch.
        harmonics: Whether to remove the multiples of `frequency` below Nyquist as well.

    Shape: `(..., samples)` in and out.

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> hum = np.sin(2 * np.pi * 50 * np.arange(100) / 500 + 1)[None]
        >>> bool(np.abs(kb.layers.Notch(sfreq=500, frequency=50)(hum)).max() < 1e-4)
        True
    """

    def __init__(
        self, sfreq: float, frequency: float = 50.0, width: float = 2.0, harmonics: bool = True, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.sfreq = checks.positive_float("sfreq", sfreq)
        self.frequency = checks.positive_float("frequency", frequency)
        self.width = checks.positive_float("width", width)
        self.harmonics = bool(harmonics)
        self._centres = hum_frequencies(self.frequency, self.width, self.harmonics, self.sfreq)

    def build(self, input_shape: tuple) -> None:
        # Under three periods, the fit would take most of the signal with it.
        n_samples = static_length(self, input_shape, math.ceil(3 * self.sfreq / self.frequency))
        n_drifts = 1 + math.ceil(self.width * n_samples / self.sfreq)
        drifts = np.polynomial.legendre.legvander(np.linspace(-1, 1, n_samples), n_drifts - 1)
        angles = 2 * np.pi / self.sfreq * np.outer(np.arange(n_samples), self._centres)
        waves = (np.hstack([np.cos(angles), np.sin(angles)])[..., None] * drifts[:, None]).reshape(
            n_samples, -1
        )
        self._basis = linalg.orth(waves - waves.mean(axis=0), 1e-6).astype("float32")

    def call(self, inputs: Any) -> Any:
        signals = ops.reshape(inputs, (-1, len(self._basis)))
        hum = ops.matmul(ops.matmul(centre(signals), self._basis), self._basis.T)
        return with_last_axes(signals - hum, inputs, len(self._basis))

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return input_shape
