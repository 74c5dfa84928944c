"""Batch norm as a gain and a shift, for layers that know the statistics by a cheaper way."""

from typing import Any

import keras
from keras import ops


def gain_and_shift(norm: keras.layers.BatchNormalization, moments: Any, offset: Any = 0.0) -> tuple[Any, Any]:
    """The gain and shift of `x` that equal `norm(x + offset)`.

    `moments` are the batch's mean and mean square of `x` in training, and None in inference.
    """
    if moments is None:
        mean, variance = norm.moving_mean, norm.moving_variance
    else:
        mean, variance = moments[0] + offset, ops.relu(moments[1] - ops.square(moments[0]))
        for moving, value in ((norm.moving_mean, mean), (norm.moving_variance, variance)):
            moving.assign(moving * norm.momentum + value * (1 - norm.momentum))
    gain = norm.gamma * ops.rsqrt(variance + norm.epsilon)
    return gain, norm.beta + gain * (offset - mean)
