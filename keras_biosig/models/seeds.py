"""One seed for a whole model."""

from typing import Any

import keras
import numpy as np

from keras_biosig._base import checks
from keras_biosig.layers.base import full_precision
from keras_biosig.layers.long_conv import LongConv1D


class Seeds:
    """Makes layers that have seeds of their own. With `seed=None` it leaves them to `keras.utils.set_random_seed`."""

    def __init__(self, seed: int | None) -> None:
        self._rng = None if seed is None else np.random.default_rng(checks.positive_int("seed", seed, 0))

    def next(self) -> int | None:
        return None if self._rng is None else int(self._rng.integers(1, 2**30))

    def glorot(self) -> keras.initializers.Initializer:
        return keras.initializers.GlorotUniform(seed=self.next())

    def dropout(self, rate: float) -> keras.layers.Dropout:
        return keras.layers.Dropout(checks.fraction("dropout", rate), seed=self.next())

    def conv(self, filters: int, kernel_size: int, **options: Any) -> keras.layers.Conv1D:
        return LongConv1D(
            int(filters),
            int(kernel_size),
            data_format="channels_last",
            kernel_initializer=self.glorot(),
            **options,
        )

    def dense(self, units: int, activation: str | None = None, **options: Any) -> keras.layers.Dense:
        if activation in ("softmax", "sigmoid"):
            # In 16 bits, probabilities near 0 and 1 would round to them.
            options.setdefault("dtype", full_precision())
        return keras.layers.Dense(int(units), activation, kernel_initializer=self.glorot(), **options)

    def lstm(self, units: int, **options: Any) -> keras.layers.LSTM:
        recurrent = keras.initializers.Orthogonal(seed=self.next())
        return keras.layers.LSTM(
            int(units), kernel_initializer=self.glorot(), recurrent_initializer=recurrent, **options
        )

    def classifier(self, n_classes: int, max_norm: float | None = None) -> keras.layers.Dense:
        constraint = None if max_norm is None else keras.constraints.MaxNorm(max_norm)
        return self.dense(n_classes, "softmax", kernel_constraint=constraint, name="classifier")

    def classify(self, features: Any, n_classes: int, max_norm: float | None = None) -> keras.KerasTensor:
        """Flattens the features and ends in a softmax."""
        if len(features.shape) > 2:
            features = keras.layers.Flatten(data_format="channels_last", dtype=full_precision())(features)
        return self.classifier(n_classes, max_norm)(features)

    def classify_with_shortcut(self, features: Any, inputs: Any | None, n_classes: int) -> keras.KerasTensor:
        """Ends in a softmax that also reads the network's `inputs`, unless they are None."""
        if inputs is None:
            return self.classify(features, n_classes)
        dtype, classifier = full_precision(), self.classifier(n_classes)
        # On so many values, a random start is noise that a short training never removes.
        classifier.kernel_initializer = keras.initializers.Zeros()
        flat = keras.layers.Flatten(data_format="channels_last", dtype=dtype)(inputs)
        return classifier(keras.layers.Concatenate(dtype=dtype, name="shortcut")([features, flat]))
