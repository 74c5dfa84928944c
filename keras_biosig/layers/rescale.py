"""One gain for the whole signal."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from keras_biosig.dsp.whitening import typical_amplitude
from keras_biosig.layers.base import FittedLayer, register


@register
class Rescale(FittedLayer):
    """Divides by one number, the data's typical amplitude. It is 1 until `adapt` or `Decoder` sets it.

    This removes the unit, and keeps amplitude differences between channels and between trials.

    Shape: `(batch, channels, samples)` in and out.

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> signals, layer = np.array([[[-50.0, 50.0]]]), kb.layers.Rescale()
        >>> layer.adapt(signals)
        >>> layer(signals).numpy().tolist()
        [[[-1.0, 1.0]]]
    """

    enough_trials = 4096

    def build(self, input_shape: tuple) -> None:
        self.amplitude = self.add_weight(shape=(), initializer="ones", trainable=False, name="amplitude")

    def estimate(self, batches: Iterable[np.ndarray]) -> list[np.ndarray]:
        return [np.array(typical_amplitude(batches) or 1.0)]

    def transform(self, inputs: Any, *weights: Any) -> Any:
        return inputs / weights[0]

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return input_shape
