"""Training on one random crop of a sequence, and voting over many, with their convolutions shared.

In inference the whole sequence passes the convolutions once. Each pooling then keeps all of its phases, as
extra rows of the batch, so that every crop's features are somewhere in the result. `PickCrops` reads them off.
This is exact as long as the layers between treat all positions alike. Shapes are declared as in training.
"""

import math
from collections.abc import Iterable
from typing import Any

import keras
import numpy as np
from keras import ops

from keras_biosig.layers._fused import max_pool
from keras_biosig.layers.base import Layer, PreciseLayer, register
from keras_biosig.layers.toeplitz import span


@register
class RandomRun(Layer):
    """In training, `size` values from a random offset of each `(batch, values, ...)` row.

    The run is rotated so that it starts at a multiple of `period`, which is the first of interleaved channels.
    """

    def __init__(self, size: int, period: int = 1, seed: int | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.size, self.period, self.seed = int(size), int(period), seed
        self.seed_generator = keras.random.SeedGenerator(seed)

    def call(self, inputs: Any, training: bool = False) -> Any:
        if not training:
            return inputs
        batch, length = ops.shape(inputs)[0], inputs.shape[1]
        offsets = keras.random.randint((batch, 1), 0, length - self.size + 1, seed=self.seed_generator)
        positions = offsets + (ops.arange(self.size, dtype="int32") - offsets % self.period) % self.size
        rows = ops.reshape(inputs, (-1, *inputs.shape[2:]))
        runs = ops.take(rows, positions + length * ops.arange(batch, dtype="int32")[:, None], axis=0)
        return ops.reshape(runs, (-1, self.size, *inputs.shape[2:]))

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (input_shape[0], self.size, *input_shape[2:])


@register
class PhasedMaxPool(Layer):
    """Max pooling of `(batch, steps, maps)`. In inference row `b * size + p` is row `b` pooled from step `p`."""

    def __init__(self, size: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.size = int(size)

    def call(self, inputs: Any, training: bool = False) -> Any:
        if training:
            return max_pool(inputs, self.size)
        n_steps, n_maps = inputs.shape[1] // self.size, inputs.shape[2]
        # Windows that reach into the padding belong to no crop.
        padded = ops.pad(inputs, ((0, 0), (0, self.size - 1), (0, 0)))
        sliding = ops.max_pool(padded, self.size, 1, data_format="channels_last")
        phases = ops.reshape(span(sliding, 0, n_steps * self.size, axis=1), (-1, n_steps, self.size, n_maps))
        return ops.reshape(ops.transpose(phases, (0, 2, 1, 3)), (-1, n_steps, n_maps))

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (input_shape[0], input_shape[1] // self.size, input_shape[2])


@register
class PickCrops(Layer):
    """Flattens a crop's `steps` of features. In inference, those of each of the crops that begin at `starts`."""

    def __init__(self, steps: int, starts: Iterable[int], pool_sizes: Iterable[int], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.steps = int(steps)
        self.starts, self.pool_sizes = [int(start) for start in starts], [int(size) for size in pool_sizes]

    def call(self, inputs: Any, training: bool = False) -> Any:
        _, length, n_maps = inputs.shape
        if not training:
            firsts, rows = np.array(self.starts), np.zeros(len(self.starts), dtype=int)
            for size in self.pool_sizes:
                firsts, phases = np.divmod(firsts, size)
                rows = rows * size + phases
            positions = ((rows * length + firsts)[:, None] + np.arange(self.steps)).astype("int32")
            by_trial = ops.reshape(inputs, (-1, math.prod(self.pool_sizes) * length, n_maps))
            inputs = ops.take(by_trial, positions.ravel(), axis=1)
        return ops.reshape(inputs, (-1, self.steps * n_maps))

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (input_shape[0], self.steps * input_shape[2])


@register
class Vote(PreciseLayer):
    """In inference, the mean of each `count` rows of `(batch * count, values)`."""

    def __init__(self, count: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.count = int(count)

    def call(self, inputs: Any, training: bool = False) -> Any:
        return (
            inputs if training else ops.mean(ops.reshape(inputs, (-1, self.count, inputs.shape[1])), axis=1)
        )

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return input_shape


def classify_crops(features: Any, classifier: keras.layers.Dense, vote: Vote) -> keras.KerasTensor:
    """The vote over each crop's probabilities. `classifier` must not have been called yet.

    A layer's `input` and `output` are those of its first call. That call is made on the mean of a trial's crops
    and is no part of the model, so that a new head on `classifier.input` gets one row for each trial.
    """
    classifier(Vote(vote.count, name="crop_mean")(features))
    return vote(classifier(features))
