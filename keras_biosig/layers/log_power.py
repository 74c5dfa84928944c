"""A logarithm that stays finite on silence."""

from typing import Any

from keras import ops

from keras_biosig._base import checks
from keras_biosig.layers.base import FixedLayer, register


@register
class LogPower(FixedLayer):
    """Takes the natural logarithm of `max(x, floor)`.

    Args:
        floor: The smallest power told apart from silence, in the input's unit.

    Shape: any, unchanged.

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> kb.layers.LogPower()(np.array([1.0, 0.0])).numpy().round().tolist()
        [0.0, -23.0]
    """

    def __init__(self, floor: float = 1e-10, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.floor = checks.positive_float("floor", floor)

    def call(self, inputs: Any) -> Any:
        return ops.log(ops.maximum(inputs, self.floor))

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return input_shape
