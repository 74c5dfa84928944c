"""Welch's averaged periodogram."""

from typing import Any

import numpy as np
from keras import ops

from keras_biosig._base import checks
from keras_biosig.layers.base import FixedLayer, register, static_length, with_last_axes
from keras_biosig.layers.remove_mean import centre
from keras_biosig.layers.short_time import PowerSpectrum, cut_frames


@register
class WelchPSD(FixedLayer):
    """Computes the one-sided power spectral density, as `scipy.signal.welch` does with a Hamming window.

    Args:
        sfreq: The sampling rate in Hz.
        segment: The length of a segment in seconds. Each has its mean removed.
        overlap: The share of a segment that the next one repeats.
        n_fft: The number of samples that a segment is padded to. Defaults to twice its own.
        band: `(low, high)` in Hz to keep only those bins, edges included. Either may be None.

    Shape: `(..., samples)` to `(..., bins)`, in the input's unit squared per Hz.

    References:
        - Welch (1967), for the spectrum. <https://doi.org/10.1109/TAU.1967.1161901>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> tuple(kb.layers.WelchPSD(sfreq=128, band=(1, 64))(np.zeros((8, 32, 128))).shape)
        (8, 32, 64)
    """

    def __init__(
        self,
        sfreq: float,
        segment: float = 0.5,
        overlap: float = 0.5,
        n_fft: int | None = None,
        band: tuple[float | None, float | None] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.sfreq = checks.positive_float("sfreq", sfreq)
        self.segment = checks.positive_float("segment", segment)
        self.overlap = checks.fraction("overlap", overlap)
        #: Samples in a segment, and so the shortest input.
        self.size = checks.positive_int("segment * sfreq", round(self.segment * self.sfreq), minimum=2)
        self.n_fft = 2 * self.size if n_fft is None else checks.positive_int("n_fft", n_fft, self.size)
        self.band = None if band is None else checks.frequency_range("band", band, self.sfreq)
        every = np.fft.rfftfreq(self.n_fft, 1 / self.sfreq)
        low, high = self.band or (0, np.inf)
        self._bins = np.flatnonzero((every >= low - 1e-9) & (every <= high + 1e-9))
        if not len(self._bins):
            raise ValueError(f"`band` must hold a bin; they are {every[1]:g} Hz apart. Received: {band!r}")

    @property
    def frequencies(self) -> np.ndarray:
        """The frequency of each bin, in Hz."""
        return self._bins * self.sfreq / self.n_fft

    def build(self, input_shape: tuple) -> None:
        self._n_samples = static_length(self, input_shape, minimum=self.size)
        self._spectrum = PowerSpectrum(self.size, self.n_fft, int(self._bins[-1]) + 1)

    def call(self, inputs: Any) -> Any:
        hop = self.size - int(self.overlap * self.size)
        frames = cut_frames(ops.reshape(inputs, (-1, self._n_samples)), self.size, hop)
        power = self._spectrum(centre(frames))
        power = ops.mean(
            ops.reshape(power, (-1, (self._n_samples - self.size) // hop + 1, power.shape[1])), axis=1
        )
        sides = np.where(2 * self._bins % self.n_fft == 0, 1, 2)
        scale = (sides / (self.sfreq * np.sum(self._spectrum.window**2))).astype("float32")
        return with_last_axes(power[:, int(self._bins[0]) :] * scale, inputs, len(self._bins))

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (*input_shape[:-1], len(self._bins))
