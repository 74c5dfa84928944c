"""Whitening by a person's mean covariance."""

from collections.abc import Iterable
from typing import Any

import keras
import numpy as np
from keras import ops

from keras_biosig._base import checks
from keras_biosig.dsp.whitening import whitener
from keras_biosig.layers.base import FittedLayer, register


@register
class EuclideanAlignment(FittedLayer):
    """Multiplies each trial by `R ** -0.5`, where `R` is the mean covariance of one person's trials.

    The method is He and Wu's. It reads no labels, and is the identity until `adapt` or `Decoder` sets it.
    Directions without variance, as after an average reference or on a flat channel, are mapped to zero.

    Args:
        shrinkage: How far `R` is moved toward a multiple of the identity, from 0 to below 1.

    Shape: `(batch, channels, samples)` in and out.

    References:
        - He and Wu (2020), for Euclidean alignment. <https://doi.org/10.1109/TBME.2019.2913914>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> signals = np.random.default_rng(0).normal(scale=20, size=(30, 4, 200))
        >>> layer = kb.layers.EuclideanAlignment()
        >>> layer.adapt(signals)
        >>> round(float(np.std(layer(signals))), 2)
        1.0
    """

    per_session = True

    def __init__(self, shrinkage: float = 0.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.shrinkage = checks.fraction("shrinkage", shrinkage)
        self.input_spec = keras.InputSpec(ndim=3)

    def build(self, input_shape: tuple) -> None:
        shape = (input_shape[1], input_shape[1])
        self.input_spec = keras.InputSpec(ndim=3, axes={1: input_shape[1]})
        self.whitener = self.add_weight(shape=shape, initializer="identity", trainable=False, name="whitener")

    def estimate(self, batches: Iterable[np.ndarray]) -> list[np.ndarray]:
        return [whitener(batches, self.shrinkage)]

    def transform(self, inputs: Any, *weights: Any) -> Any:
        return ops.matmul(weights[0], inputs)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return input_shape
