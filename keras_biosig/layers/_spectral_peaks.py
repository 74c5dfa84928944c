"""How far single frequencies stand out, for responses to flicker."""

import math
from typing import Any

import keras
import numpy as np
from keras import ops

from keras_biosig._base import checks
from keras_biosig.layers._fourier import Fourier
from keras_biosig.layers._matrix_roots import roots
from keras_biosig.layers._taught import TaughtLayer, strongest_filters, with_targets
from keras_biosig.layers.base import Batches, register, static_length
from keras_biosig.layers.remove_mean import centre

_MOST_COMPONENTS, _SHRINKAGE = 8, 1e-3
#: Keeps the logarithm of a silent window near that of the weakest real peak.
_LEAST_RATIO = 1e-2


@register
class SpectralPeaks(TaughtLayer):
    """Measures how far the power at some frequencies stands above that at their neighbours.

    For each Fourier bin, the channels' covariance in the bins around it is the noise. The feature is the logarithm
    of the bin's largest power under any spatial filter, relative to that noise. Every window finds its own filter,
    so a new person needs no calibration. The labels choose the bins, so the flicker rates need not be known.

    The noise of few bins cannot describe many channels. Beyond eight, or six for each second of the window, the
    channels are first reduced to the components in which the classes' peaks are strongest. The output is constant
    until `adapt(data, y)`, `Decoder` or the first `fit` of a builder's model has chosen the bins.

    Args:
        sfreq: The sampling rate in Hz.
        n_classes: The number of classes.
        band: `(low, high)` in Hz, for peaks and noise alike. It is cut off at Nyquist.
        n_peaks: The number of bins to keep for each class. Bins lie half the window's resolution apart, or closer.
        width: How many Hz to each side of a bin count as its neighbours.

    Shape: `(batch, channels, samples)` to `(batch, n_classes * n_peaks)`.

    References:
        - Friman, Volosyak and Gräser (2007), for flicker against noise. <https://doi.org/10.1109/TBME.2006.889160>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> y, noise = np.arange(20) % 2, np.random.default_rng(0).normal(size=(20, 3, 256))
        >>> flicker = np.sin(2 * np.pi * np.outer(10 + 5 * y, np.arange(256) / 128))[:, None]
        >>> layer = kb.layers.SpectralPeaks(sfreq=128, n_classes=2, n_peaks=1)
        >>> layer.adapt(noise + flicker, y)
        >>> layer.frequencies.tolist()
        [[10.0], [15.0]]
    """

    def __init__(
        self,
        sfreq: float,
        n_classes: int,
        band: tuple[float, float] = (4.0, 64.0),
        n_peaks: int = 5,
        width: float = 6.0,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.sfreq = checks.positive_float("sfreq", sfreq)
        self.n_classes = checks.positive_int("n_classes", n_classes, minimum=2)
        self.band = checks.band_below_nyquist(band, self.sfreq)
        self.n_peaks = checks.positive_int("n_peaks", n_peaks)
        self.width = checks.positive_float("width", width)

    @property
    def shortest(self) -> int:
        """The fewest samples under which every bin has neighbours, and the band holds `n_peaks` bins."""
        return math.ceil(
            self.sfreq * max(2 / self.width, max(4, self.n_peaks) / (self.band[1] - self.band[0]))
        )

    @property
    def frequencies(self) -> np.ndarray:
        """The chosen bins in Hz, as `(n_classes, n_peaks)`."""
        return self._fourier.frequencies[self.picks.numpy().argmax(axis=1)].reshape(self.n_classes, -1)

    def build(self, input_shape: tuple) -> None:
        n_channels, n_samples = input_shape[1], static_length(self, input_shape, self.shortest)
        self.input_spec = keras.InputSpec(shape=(None, n_channels, n_samples))
        self._fourier, seconds = (
            Fourier(n_samples, 2 * n_samples, self.sfreq, self.band, 0.0),
            n_samples / self.sfreq,
        )
        # A peak spills into the bins that are nearer than the window's resolution, so those are not noise.
        spacing, n_bins = np.diff(self._fourier.frequencies[:2])[0], len(self._fourier.frequencies)
        self._near, self._far = math.ceil(0.9 / seconds / spacing), int(self.width / spacing + 1e-6)
        self.filters = self._add_blank(
            "filters", min(n_channels, _MOST_COMPONENTS, int(self.width * seconds)), n_channels
        )
        self.picks = self._add_blank("picks", self.n_classes * self.n_peaks, n_bins)
        self.neighbours = self._add_blank("neighbours", *self.picks.shape)

    def learn(self, batches: Batches, targets: np.ndarray, sessions: np.ndarray) -> list[list[np.ndarray]]:
        filters = self._filters(batches, targets)
        # Few windows at a time, since each has a matrix for every bin.
        size = max(1, 2**13 // self.picks.shape[1])
        pieces = (batch[first : first + size] for batch in batches() for first in range(0, len(batch), size))
        features = np.concatenate([self._of_every_bin(self._parts(filters @ piece)) for piece in pieces])
        picks = np.eye(self.picks.shape[1])[self._telling(features, targets).ravel()]
        neighbours = self._around(picks)
        return [[filters, picks, neighbours / neighbours.sum(axis=1, keepdims=True)]]

    def transform(self, inputs: Any, *weights: Any) -> Any:
        filters, picks, neighbours = weights
        size, (n_picks, n_bins) = filters.shape[0], picks.shape
        parts = ops.reshape(self._fourier(ops.matmul(filters, centre(inputs))), (-1, size, n_bins, 2))
        parts = ops.transpose(parts, (0, 2, 1, 3))
        products = ops.reshape(ops.matmul(parts, ops.swapaxes(parts, 2, 3)), (-1, n_bins, size**2))
        noise = ops.reshape(ops.matmul(neighbours, products), (-1, size, size))
        peaks = ops.reshape(ops.matmul(picks, ops.reshape(parts, (-1, n_bins, 2 * size))), (-1, size, 2))
        identity = np.eye(size, dtype="float32")
        trace = ops.sum(noise * identity, axis=(1, 2), keepdims=True) * (1 + _SHRINKAGE) + 1e-20
        least = _SHRINKAGE / (1 + _SHRINKAGE) / size
        whitened = ops.matmul(
            roots(noise / trace + least * identity, least, identity)[1], peaks * ops.rsqrt(trace)
        )
        cosine, sine = whitened[..., 0], whitened[..., 1]
        a, b, c = (ops.sum(product, axis=1) for product in (cosine * cosine, sine * sine, cosine * sine))
        largest = (a + b) / 2 + ops.sqrt(ops.square((a - b) / 2) + ops.square(c) + 1e-12)
        return ops.reshape(ops.log(largest + _LEAST_RATIO), (-1, n_picks))

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (input_shape[0], self.n_classes * self.n_peaks)

    def _parts(self, batch: np.ndarray) -> np.ndarray:
        """`(trials, bins, channels, 2)`."""
        return self._fourier.of(batch).reshape(*batch.shape[:2], -1, 2).transpose(0, 2, 1, 3)

    def _around(self, values: np.ndarray) -> np.ndarray:
        """For each bin along axis 1, the sum over its neighbours."""
        n_bins, margin = values.shape[1], self._far + 1
        sums = np.zeros((len(values), n_bins + 2 * margin + 1, *values.shape[2:]))
        sums[:, margin + 1 : margin + 1 + n_bins] = values
        np.cumsum(sums, axis=1, out=sums)
        a, b, c, d = (
            sums[:, margin + step : margin + step + n_bins]
            for step in (-self._far, 1 - self._near, self._near, self._far + 1)
        )
        return b - a + d - c

    def _of_every_bin(self, parts: np.ndarray) -> np.ndarray:
        """What `transform` would give if it kept all bins."""
        size, counts = parts.shape[2], self._around(np.ones((1, parts.shape[1], 1, 1)))
        noise = self._around(parts @ parts.swapaxes(2, 3)) / counts
        noise += (_SHRINKAGE / size * np.einsum("tbii->tb", noise) + 1e-20)[..., None, None] * np.eye(size)
        (a, c), (_, b) = (parts.swapaxes(2, 3) @ np.linalg.solve(noise, parts)).transpose(2, 3, 0, 1)
        return np.log((a + b) / 2 + np.hypot((a - b) / 2, c) + _LEAST_RATIO)

    def _telling(self, features: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """For each class, the columns in which it exceeds the other classes by most deviations."""
        members = np.eye(self.n_classes)[targets]
        contrast = members / np.maximum(members.sum(0), 1) - (1 - members) / np.maximum(
            (1 - members).sum(0), 1
        )
        return np.argsort(-contrast.T @ features / (features.std(axis=0) + 1e-9), axis=1)[:, : self.n_peaks]

    def _filters(self, batches: Batches, targets: np.ndarray) -> np.ndarray:
        count, n_channels = self.filters.shape
        if count == n_channels:
            return np.eye(count, dtype=np.float32)

        def flattened(batch: np.ndarray) -> np.ndarray:
            """`(trials, channels, 2 * bins)`, in which every neighbourhood of every window has the same power."""
            parts = self._fourier.of(batch)
            power = power_of(parts) / (2 * n_channels)
            typical = self._around(power) / self._around(np.ones_like(power[:1]))
            parts /= np.sqrt(typical + 1e-30).astype(np.float32).repeat(2, axis=1)[:, None]
            return parts

        def power_of(parts: np.ndarray) -> np.ndarray:
            squares = np.einsum("tcb,tcb->tb", parts, parts)
            return squares[:, ::2] + squares[:, 1::2]

        def scatter(parts: np.ndarray) -> np.ndarray:
            return np.asarray(np.sum(parts @ parts.swapaxes(1, 2), axis=0, dtype=np.float64))

        total: Any = sum(scatter(flattened(batch)) for batch in batches())
        whitener = strongest_filters(total, total, n_channels)[0].astype(np.float32)
        power = np.concatenate([power_of(flattened(whitener @ batch)) for batch in batches()])
        bins = self._telling(np.log(power + 1e-9), targets)
        columns = np.hstack([2 * bins, 2 * bins + 1])
        at_peaks: Any = sum(
            scatter(np.take_along_axis(flattened(batch), columns[own][:, None], axis=2))
            for batch, own in with_targets(batches(), targets)
        )
        filters = strongest_filters(at_peaks, total, count)[0]
        return (filters / (np.abs(filters).max() + 1e-30)).astype(np.float32)
