"""The start of a per-electrode branch."""

from typing import Any

from keras_biosig._base import checks
from keras_biosig.layers.base import Layer, register


@register
class SelectChannel(Layer):
    """Takes one channel as a sequence with one feature map: `(batch, channels, bins)` to `(batch, bins, 1)`."""

    def __init__(self, index: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.index = checks.positive_int("index", index, minimum=0)

    def call(self, inputs: Any) -> Any:
        return inputs[:, self.index, :, None]

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (input_shape[0], input_shape[2], 1)
