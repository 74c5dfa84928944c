"""One seed for a whole model."""

import keras
import numpy as np

from keras_biosig import _checks


class Seeds:
    """Hands each layer a seed of its own. With `seed=None` it leaves them to `keras.utils.set_random_seed`."""

    def __init__(self, seed: int | None) -> None:
        self._rng = None if seed is None else np.random.default_rng(_checks.positive_int("seed", seed, 0))

    def next(self) -> int | None:
        return None if self._rng is None else int(self._rng.integers(1, 2**30))

    def glorot(self) -> keras.initializers.Initializer:
        return keras.initializers.GlorotUniform(seed=self.next())

    def dropout(self, rate: float) -> keras.layers.Dropout:
        return keras.layers.Dropout(_checks.fraction("dropout", rate), seed=self.next())
