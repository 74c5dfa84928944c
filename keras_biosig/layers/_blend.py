"""The vote of a committee."""

from collections.abc import Iterable
from typing import Any

from keras import ops

from keras_biosig._base import checks
from keras_biosig.layers.base import PreciseLayer, register

#: No member's probability counts as less than this, which float32 can still hold.
LEAST_PROBABILITY = 1e-30


@register
class Blend(PreciseLayer):
    """Joins several models' probabilities: the softmax of the weighted sum of their logarithms.

    Args:
        powers: One positive weight for each model. If they add up to less than 1, the result is less confident
            than the models are.

    Shape: a list of `(batch, classes)` to `(batch, classes)`.

    References:
        - Genest and Zidek (1986), for the logarithmic opinion pool. <https://doi.org/10.1214/ss/1177013825>
    """

    def __init__(self, powers: Iterable[float], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.powers = [checks.positive_float("powers", power) for power in powers]

    def call(self, inputs: Any) -> Any:
        logs = [ops.log(ops.maximum(output, LEAST_PROBABILITY)) for output in inputs]
        return ops.softmax(sum(power * log for power, log in zip(self.powers, logs, strict=True)))

    def compute_output_shape(self, input_shape: list[tuple]) -> tuple:
        return input_shape[0]
