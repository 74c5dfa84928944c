"""How the channels vary together, band by band."""

import math
from collections.abc import Iterable
from typing import Any

import keras
import numpy as np
from keras import ops

from keras_biosig._base import checks
from keras_biosig.dsp.bands import covariance_bands
from keras_biosig.layers._fourier import Fourier
from keras_biosig.layers.base import FixedLayer, register, static_length

#: The power of a silent window. It lies far below any recording's, even in volts.
SILENCE = 1e-20
SHORTEST = 4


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
        n_fft = max(n_samples, math.ceil(self.sfreq / (highs - lows).min()) + 1)
        self._fourier = Fourier(n_samples, n_fft, self.sfreq, (lows.min(), highs.max()), self.taper)

    def call(self, inputs: Any) -> Any:
        n_channels, parts = inputs.shape[1], self._fourier(inputs)
        own = (parts[..., self._fourier.span(band)] for band in self.bands)
        matrices = ops.stack([ops.matmul(band, ops.swapaxes(band, 1, 2)) for band in own], axis=1)
        identity = np.eye(n_channels, dtype="float32")
        shrinkage = np.array(self.shrinkage, dtype="float32")[:, None, None]
        power = ops.sum(matrices * identity, axis=(2, 3), keepdims=True) / n_channels
        return (1 - shrinkage) * matrices + (shrinkage * power + SILENCE) * identity

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (input_shape[0], len(self.bands), input_shape[1], input_shape[1])
