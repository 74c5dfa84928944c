"""The channel selection of Hazra and colleagues, as one matrix."""

from collections.abc import Iterable
from typing import Any

import keras
import numpy as np
from keras import ops

from keras_biosig._base import checks
from keras_biosig.dsp.ica import rank_channels
from keras_biosig.layers.base import FittedLayer, register

_MOST_SAMPLES = 50_000


@register
class ICASelection(FittedLayer):
    """Keeps the channels whose independent components share the least mutual information with the others.

    Until `adapt`, `Decoder` or the first `fit` of a builder's model sets it, it keeps the first channels.
    `Decoder.calibrate` leaves it alone.

    Args:
        n_selected: The number of channels to keep. They stay in their order.
        components: Whether to return those channels' components, of unit variance, in place of the channels.

    Shape: `(batch, channels, samples)` to `(batch, n_selected, samples)`.

    References:
        - Hazra, Pratap, Agrawal and Nandy (2021). On effective cognitive state classification using novel feature
          extraction strategies. <https://doi.org/10.1007/s11571-021-09688-9>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> signals = np.random.default_rng(0).laplace(size=(10, 14, 256))
        >>> layer = kb.layers.ICASelection(8)
        >>> layer.adapt(signals)
        >>> tuple(layer(signals).shape)
        (10, 8, 256)
    """

    calibrated = False

    def __init__(self, n_selected: int = 8, components: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.n_selected = checks.positive_int("n_selected", n_selected)
        self.components = bool(components)
        self.input_spec = keras.InputSpec(ndim=3)

    def build(self, input_shape: tuple) -> None:
        if input_shape[1] < self.n_selected:
            raise ValueError(
                f"`n_selected` must be at most the {input_shape[1]} channels. Received: {self.n_selected}"
            )
        shape = (self.n_selected, input_shape[1])
        self.matrix = self.add_weight(shape=shape, initializer="identity", trainable=False, name="matrix")

    def estimate(self, batches: Iterable[np.ndarray]) -> list[np.ndarray]:
        order, unmixing = rank_channels(_even_sample(batches))
        kept = np.argsort(order[: self.n_selected])
        return [unmixing[kept] if self.components else np.eye(len(order))[order[kept]]]

    def transform(self, inputs: Any, *weights: Any) -> Any:
        return ops.matmul(weights[0], inputs)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (input_shape[0], self.n_selected, input_shape[2])


def _even_sample(batches: Iterable[np.ndarray]) -> np.ndarray:
    """`(channels, samples)` drawn evenly from all batches, in bounded memory."""
    parts, stride = [], 1
    for batch in batches:
        parts.append(np.concatenate(batch - batch.mean(axis=-1, keepdims=True), axis=1)[:, ::stride].copy())
        while sum(part.shape[1] for part in parts) > _MOST_SAMPLES:
            parts, stride = [np.concatenate(parts, axis=1)[:, ::2]], 2 * stride
    return np.concatenate(parts, axis=1)
