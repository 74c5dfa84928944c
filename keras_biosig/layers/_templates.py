"""How much a window resembles each class's mean response."""

import math
from typing import Any

import keras
import numpy as np
from keras import ops

from keras_biosig._base import checks
from keras_biosig.layers._fourier import Fourier
from keras_biosig.layers._taught import TaughtLayer, strongest_filters, with_targets
from keras_biosig.layers.band_covariance import SHORTEST
from keras_biosig.layers.base import Batches, register, static_length
from keras_biosig.layers.remove_mean import centre


@register
class Templates(TaughtLayer):
    """Correlates a window with each class's mean, within a band and under spatial filters that are learned.

    It suits responses that repeat from trial to trial, such as those to flashing codes, so the windows must start
    at the cue. The filters are those under which the classes' means have the largest share of the variance, and
    each is weighted by the root of the share that exceeds chance. The output is zero until `adapt(data, y)`,
    `Decoder` or the first `fit` of a builder's model has set the templates.

    Args:
        sfreq: The sampling rate in Hz.
        n_classes: The number of classes.
        band: `(low, high)` in Hz. It is cut off at Nyquist.
        n_filters: The most spatial filters to use.

    Shape: `(batch, channels, samples)` to correlations `(batch, n_classes)`.

    References:
        - Nakanishi and colleagues (2018), for task-related components. <https://doi.org/10.1109/TBME.2017.2694818>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> codes, layer = np.random.default_rng(0).normal(size=(3, 2, 128)), kb.layers.Templates(128, n_classes=3)
        >>> layer.adapt(codes, [0, 1, 2])
        >>> np.argmax(layer(codes), axis=1).tolist()
        [0, 1, 2]
    """

    def __init__(
        self,
        sfreq: float,
        n_classes: int,
        band: tuple[float, float] = (6.0, 40.0),
        n_filters: int = 3,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.sfreq = checks.positive_float("sfreq", sfreq)
        self.n_classes = checks.positive_int("n_classes", n_classes, minimum=2)
        self.band = checks.band_below_nyquist(band, self.sfreq)
        self.n_filters = checks.positive_int("n_filters", n_filters)

    def build(self, input_shape: tuple) -> None:
        n_channels, n_samples = input_shape[1], static_length(self, input_shape, SHORTEST)
        self.input_spec = keras.InputSpec(shape=(None, n_channels, n_samples))
        n_fft = max(n_samples, math.ceil(self.sfreq / (self.band[1] - self.band[0])) + 1)
        self._fourier, count = (
            Fourier(n_samples, n_fft, self.sfreq, self.band, 0.05),
            min(self.n_filters, n_channels),
        )
        self.filters = self._add_blank("filters", count, n_channels)
        self.templates = self._add_blank(
            "templates", count * 2 * len(self._fourier.frequencies), self.n_classes
        )

    def learn(self, batches: Batches, targets: np.ndarray, sessions: np.ndarray) -> list[list[np.ndarray]]:
        power = np.concatenate([np.mean(self._fourier.of(batch) ** 2, axis=(1, 2)) for batch in batches()])
        # A trial with a blink counts no more than a typical one.
        trust = np.sqrt(np.minimum(1, (np.median(power) + 1e-30) / (power + 1e-30)))
        shares = np.eye(self.n_classes) / np.maximum(np.bincount(targets, None, self.n_classes), 1)
        means: Any = 0
        total: Any = 0
        for batch, own, weight in with_targets(batches(), targets, trust):
            parts = self._fourier.of(batch) * weight[:, None, None].astype(np.float32)
            means += np.tensordot(shares[own].T, parts, 1)
            total += np.tensordot(parts, parts, ((0, 2), (0, 2))).astype(np.float64) / len(targets)
        between = np.tensordot(means, means, ((0, 2), (0, 2))) / self.n_classes
        filters, explained = strongest_filters(between, total, self.filters.shape[0])
        # By chance, the mean of n trials has one nth of their variance.
        filters *= np.sqrt(np.maximum(explained - shares.diagonal().mean(), 1e-3 * explained))[:, None]
        templates = (filters @ means).reshape(self.n_classes, -1)
        return [[filters, (templates / (np.linalg.norm(templates, axis=1, keepdims=True) + 1e-30)).T]]

    def transform(self, inputs: Any, *weights: Any) -> Any:
        filters, templates = weights
        parts = ops.reshape(self._fourier(ops.matmul(filters, centre(inputs))), (-1, templates.shape[0]))
        return ops.matmul(parts, templates) * ops.rsqrt(
            ops.sum(ops.square(parts), axis=1, keepdims=True) + 1e-20
        )

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (input_shape[0], self.n_classes)
