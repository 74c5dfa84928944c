"""Feature-wise z-scores from stored statistics."""

import numbers
from collections.abc import Iterable
from typing import Any

import keras
import numpy as np
from sklearn.preprocessing import StandardScaler

from keras_biosig.layers.base import FittedLayer, register


@register
class Standardize(FittedLayer):
    """Subtracts a mean and divides by a deviation. It is the identity until `adapt` or `Decoder` sets them.

    Args:
        shared_axes: Axes, such as time, along which features share their statistics. 1 follows the batch.
        per_session: Whether `Decoder.fit` standardises each subject and session by its own statistics.

    Shape: `(batch, ...)` in and out.

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> features, layer = np.array([[1.0, 10.0], [3.0, 30.0]]), kb.layers.Standardize()
        >>> layer.adapt(features)
        >>> layer(features).numpy().tolist()
        [[-1.0, -1.0], [1.0, 1.0]]
    """

    def __init__(self, shared_axes: Iterable[int] = (), per_session: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        axes = list(shared_axes) if isinstance(shared_axes, Iterable) else None
        if axes is None or not all(isinstance(axis, numbers.Integral) for axis in axes):
            raise ValueError(f"`shared_axes` must be a list of whole numbers. Received: {shared_axes!r}")
        self.shared_axes = [int(axis) for axis in axes]
        self.per_session = bool(per_session)

    def build(self, input_shape: tuple) -> None:
        rank = len(input_shape)
        if not all(-rank <= axis < rank for axis in self.shared_axes):
            raise ValueError(
                f"`shared_axes` must be axes of the input shape {tuple(input_shape)}. Received: {self.shared_axes}"
            )
        self._pooled = sorted({0, *(axis % rank for axis in self.shared_axes)})
        own = {axis: size for axis, size in enumerate(input_shape) if axis not in self._pooled}
        self.input_spec = keras.InputSpec(ndim=rank, axes=own)
        shape = [own.get(axis, 1) for axis in range(1, rank)]
        self.mean = self.add_weight(shape=shape, initializer="zeros", trainable=False, name="mean")
        self.deviation = self.add_weight(shape=shape, initializer="ones", trainable=False, name="deviation")

    def estimate(self, batches: Iterable[np.ndarray]) -> list[np.ndarray]:
        scaler = StandardScaler()
        for batch in batches:
            rows = np.moveaxis(batch, self._pooled, range(len(self._pooled))).astype(np.float64)
            scaler.partial_fit(rows.reshape(-1, int(np.prod(self.mean.shape))))
        # A constant feature, such as a flat channel's, must not have its rounding noise magnified.
        deviation = np.where(scaler.scale_ > 1e-5 * np.abs(scaler.mean_), scaler.scale_, 1.0)
        return [scaler.mean_.reshape(self.mean.shape), deviation.reshape(self.mean.shape)]

    def transform(self, inputs: Any, *weights: Any) -> Any:
        mean, deviation = weights
        return (inputs - mean) / deviation

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return input_shape
