"""Averaging a window's frames, each of which is too noisy to learn from on its own."""

from typing import Any

import keras
import numpy as np
from keras import ops

from keras_biosig._base import checks
from keras_biosig.layers.base import PreciseLayer, register


@register
class PoolFrames(PreciseLayer):
    """`(batch, rows, frames, values)` to the mean over the frames, `(batch, rows, 1, values)`.

    In training, each window uses a random `share` of its frames. That gives new examples, as shifted slices of
    the signal would, without computing their features again.
    """

    def __init__(self, share: float, seed: int | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.share, self.seed = checks.positive_float("pool_frames", share), seed
        if self.share > 1:
            raise ValueError(f"`pool_frames` must be a share of the frames, at most 1. Received: {share!r}")
        self.seed_generator = keras.random.SeedGenerator(seed)

    def _count(self, n_frames: int) -> int:
        return max(1, round(self.share * n_frames))

    def call(self, inputs: Any, training: bool = False) -> Any:
        if not training:
            return ops.mean(inputs, axis=2, keepdims=True)
        n_frames, count = inputs.shape[2], self._count(inputs.shape[2])
        draws = keras.random.uniform((ops.shape(inputs)[0], n_frames), seed=self.seed_generator)
        chosen = ops.sum(ops.one_hot(ops.top_k(draws, count)[1], n_frames, dtype=inputs.dtype), axis=1)
        return ops.sum(inputs * chosen[:, None, :, None], axis=2, keepdims=True) / count

    def thinned(self, batch: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Inputs for which inference gives what training would, for pipelines that hold their own randomness."""
        n_frames, count = batch.shape[2], self._count(batch.shape[2])
        chosen = rng.permuted(np.tile(np.arange(n_frames) < count, (len(batch), 1)), axis=1)
        return batch * (chosen[:, None, :, None] * np.float32(n_frames / count))

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (*input_shape[:2], 1, input_shape[3])
