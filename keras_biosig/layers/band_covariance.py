"""How the channels vary together, band by band."""

import math
from collections.abc import Iterable
from typing import Any

import keras
import numpy as np
from keras import ops
from scipy.signal.windows import tukey

from keras_biosig._base import checks
from keras_biosig.dsp.bands import covariance_bands
from keras_biosig.layers.base import FixedLayer, register, static_length
from keras_biosig.layers.remove_mean import centre

#: The power of a silent window. It lies far below any recording's, even in volts.
SILENCE = 1e-20
SHORTEST = 4
_LARGEST_BASIS = 2**20


@register
class BandCovariance(FixedLayer):
    """Computes the covariance matrix of the channels within each frequency band.

    The window loses its mean and is tapered. A band's matrix is the real part of `X X*`, summed over the
    Fourier bins from its lower edge to just below its upper one. Shrinkage then gives
    `(1 - s) C + s trace(C) / channels I`, which has full rank whatever the reference or the window's length.

    Args:
        sfreq: The sampling rate in Hz.
        bands: Pairs `(low, high)` in Hz, or a name. `"rhythms"` has edges at 1, 4, 8, 13, 20, 30 and 45 Hz;
            `"motor"` is 8-13 and 13-30 Hz; `"broad"` is 4-45 Hz; `"narrow"` is 2 Hz bands at every hertz from
            7 to 44, for flicker; `"slow"` is 1-20 Hz, for evoked responses; `"emg"` halves the spectrum.
        shrinkage: `s`, for all bands or for each. None is 0.05 for bands of up to 2 Hz, and otherwise 0.01.
        taper: The share of the window that a Tukey window fades in and out.

    Shape: `(batch, channels, samples)` to `(batch, bands, channels, channels)`, in the input's unit squared.

    References:
        - Barachant and colleagues (2012), for the tangent space. <https://doi.org/10.1109/TBME.2011.2172210>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> tuple(kb.layers.BandCovariance(sfreq=128, bands="motor")(np.ones((8, 22, 256))).shape)
        (8, 2, 22, 22)
    """

    def __init__(
        self,
        sfreq: float,
        bands: str | Iterable[tuple[float, float]] = "rhythms",
        shrinkage: float | Iterable[float] | None = None,
        taper: float = 0.2,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.sfreq = checks.positive_float("sfreq", sfreq)
        self.bands = covariance_bands(bands, self.sfreq)
        if shrinkage is None:
            shrinkage = [0.05 if high - low <= 2 else 0.01 for low, high in self.bands]
        shares = list(shrinkage) if isinstance(shrinkage, Iterable) else [shrinkage] * len(self.bands)
        if len(shares) != len(self.bands):
            raise ValueError(
                f"`shrinkage` must be one number, or one for each of {len(self.bands)} bands. Received: {shrinkage!r}"
            )
        self.shrinkage = [checks.fraction("shrinkage", share) for share in shares]
        self.taper = checks.fraction("taper", taper)
        self.input_spec = keras.InputSpec(ndim=3)

    def build(self, input_shape: tuple) -> None:
        n_samples, (lows, highs) = static_length(self, input_shape, SHORTEST), np.transpose(self.bands)
        # A short window is padded, so that the narrowest band holds a bin.
        self._n_fft = max(n_samples, math.ceil(self.sfreq / (highs - lows).min()) + 1)
        # A matrix product is quicker than TensorFlow's FFT until its basis grows large.
        by_product = 2 * n_samples * self._n_fft * highs.max() / self.sfreq <= _LARGEST_BASIS
        if not by_product:
            self._n_fft = 1 << (self._n_fft - 1).bit_length()  # LiteRT transforms only powers of two.
        frequencies = np.arange(self._n_fft // 2 + 1) * self.sfreq / self._n_fft
        edges = np.where(np.array(self.bands) < self.sfreq / 2, np.array(self.bands) - 1e-9, np.inf)
        bins = np.searchsorted(frequencies, edges)
        self._spans, bins = (2 * bins).tolist(), np.arange(bins.max())
        window = tukey(n_samples, self.taper, sym=False)
        sides = np.where(2 * bins % self._n_fft == 0, 1, 2)
        gains = np.sqrt(sides / (self._n_fft * np.sum(window**2))).repeat(2)
        self._window, self._gains, self._basis = window.astype("float32"), gains.astype("float32"), None
        if by_product:
            angles = 2 * np.pi / self._n_fft * np.outer(np.arange(n_samples), bins)
            waves = np.stack([np.cos(angles), np.sin(angles)], axis=-1).reshape(n_samples, -1)
            self._basis = (window[:, None] * waves * gains).astype("float32")

    def call(self, inputs: Any) -> Any:
        _, n_channels, n_samples = inputs.shape
        signals, n_parts = ops.reshape(centre(inputs), (-1, n_samples)), len(self._gains)
        # Each bin's real and imaginary parts are neighbours, so a band is one slice.
        if self._basis is None:
            padded = ops.pad(signals * self._window, ((0, 0), (0, self._n_fft - n_samples)))
            parts = ops.stack([part[:, : n_parts // 2] for part in ops.rfft(padded)], axis=-1)
            parts = ops.reshape(parts, (-1, n_parts)) * self._gains
        else:
            parts = ops.matmul(signals, self._basis)
        parts = ops.reshape(parts, (-1, n_channels, n_parts))
        own = (parts[..., first:stop] for first, stop in self._spans)
        matrices = ops.stack([ops.matmul(band, ops.swapaxes(band, 1, 2)) for band in own], axis=1)
        identity = np.eye(n_channels, dtype="float32")
        shrinkage = np.array(self.shrinkage, dtype="float32")[:, None, None]
        power = ops.sum(matrices * identity, axis=(2, 3), keepdims=True) / n_channels
        return (1 - shrinkage) * matrices + (shrinkage * power + SILENCE) * identity

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (input_shape[0], len(self.bands), input_shape[1], input_shape[1])
