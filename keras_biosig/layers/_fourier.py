"""The Fourier transform of a whole window within a band, in operations that every export has."""

from typing import Any

import numpy as np
from keras import ops
from scipy import fft
from scipy.signal.windows import tukey

from keras_biosig.layers.remove_mean import centre

_LARGEST_BASIS = 2**20


class Fourier:
    """The window loses its mean, is tapered, and is padded to `n_fft` samples or more.

    The coefficients are scaled so that their squares add up to the power within the band.
    """

    def __init__(
        self, n_samples: int, n_fft: int, sfreq: float, band: tuple[float, float], taper: float
    ) -> None:
        # A matrix product is quicker than TensorFlow's FFT until its basis grows large.
        by_product = 2 * n_samples * n_fft * band[1] / sfreq <= _LARGEST_BASIS
        # LiteRT transforms only powers of two.
        self._n_fft, self._sfreq = n_fft if by_product else 1 << (n_fft - 1).bit_length(), sfreq
        self._first, self._stop = self._bins(band)
        bins, window = np.arange(self._first, self._stop), tukey(n_samples, taper, sym=False)
        #: Of each bin, in Hz.
        self.frequencies = bins * sfreq / self._n_fft
        sides = np.where(2 * bins % self._n_fft == 0, 1, 2)
        gains = np.sqrt(sides / (self._n_fft * np.sum(window**2))).repeat(2)
        self._window, self._gains, self._basis = window.astype("float32"), gains.astype("float32"), None
        if by_product:
            angles = 2 * np.pi / self._n_fft * np.outer(np.arange(n_samples), bins)
            waves = np.stack([np.cos(angles), -np.sin(angles)], axis=-1).reshape(n_samples, -1)
            self._basis = (window[:, None] * waves * gains).astype("float32")

    def _bins(self, band: Any) -> list[int]:
        """From the lower edge to just below the upper one, unless that is Nyquist."""
        edges = np.where(np.array(band) < self._sfreq / 2, np.array(band) - 1e-9, np.inf)
        return np.searchsorted(np.arange(self._n_fft // 2 + 1) * self._sfreq / self._n_fft, edges).tolist()

    def span(self, band: tuple[float, float]) -> slice:
        """Where a narrower band lies on the result's last axis."""
        return slice(*(2 * (edge - self._first) for edge in self._bins(band)))

    def __call__(self, inputs: Any) -> Any:
        """`(batch, channels, samples)` to `(batch, channels, 2 * bins)`. A bin's two parts are neighbours."""
        _, n_channels, n_samples = inputs.shape
        signals = ops.reshape(centre(inputs), (-1, n_samples))
        if self._basis is None:
            padded = ops.pad(signals * self._window, ((0, 0), (0, self._n_fft - n_samples)))
            parts = ops.stack([part[:, self._first : self._stop] for part in ops.rfft(padded)], axis=-1)
            parts = ops.reshape(parts, (-1, len(self._gains))) * self._gains
        else:
            parts = ops.matmul(signals, self._basis)
        return ops.reshape(parts, (-1, n_channels, len(self._gains)))

    def of(self, batch: np.ndarray) -> np.ndarray:
        """The same for an array, without TensorFlow."""
        signals = (batch - batch[..., :1]).astype(np.float32, copy=False)
        signals -= signals.mean(axis=-1, keepdims=True)
        signals *= self._window
        spectra = fft.rfft(signals, self._n_fft, workers=-1)[..., self._first : self._stop]
        return spectra.view(np.float32) * self._gains
