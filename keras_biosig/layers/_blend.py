"""The vote of a committee."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from keras import ops

from keras_biosig._base import checks
from keras_biosig.layers.base import PreciseLayer, register

#: No member's probability counts as less than this, which float32 can still hold.
LEAST_PROBABILITY = 1e-30


@register
class Blend(PreciseLayer):
    """Joins several models' probabilities: it multiplies the priors by a power of each model's odds against them.

    Args:
        powers: One positive weight for each model. If they add up to less than 1, the result is less confident
            than the models are.
        priors: Each class's share of the training data. By default they are equal.

    Shape: a list of `(batch, classes)` to `(batch, classes)`.

    References:
        - Genest and Zidek (1986), for the logarithmic opinion pool. <https://doi.org/10.1214/ss/1177013825>
    """

    def __init__(self, powers: Iterable[float], priors: Iterable[float] = (1.0,), **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.powers = [checks.positive_float("powers", power) for power in powers]
        self.priors = [checks.positive_float("priors", prior) for prior in priors]

    def call(self, inputs: Any) -> Any:
        priors = np.log(self.priors, dtype="float32")
        odds = [ops.log(ops.maximum(output, LEAST_PROBABILITY)) - priors for output in inputs]
        return ops.softmax(sum(power * own for power, own in zip(self.powers, odds, strict=True)) + priors)

    def compute_output_shape(self, input_shape: list[tuple]) -> tuple:
        return input_shape[0]
