"""Sharing one encoder among the steps of a sequence, in a single pass. `TimeDistributed` would loop."""

from typing import Any

from keras import ops

from keras_biosig.layers.base import Layer, register


@register
class MergeSteps(Layer):
    """`(batch, steps, height, width)` to images `(batch * steps, height, width, 1)`."""

    def call(self, inputs: Any) -> Any:
        return ops.reshape(inputs, (-1, *inputs.shape[2:], 1))

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (None, *input_shape[2:], 1)


@register
class SplitSteps(Layer):
    """`(batch * steps, values)` to `(batch, steps, values)`."""

    def __init__(self, steps: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.steps = int(steps)

    def call(self, inputs: Any) -> Any:
        return ops.reshape(inputs, (-1, self.steps, inputs.shape[1]))

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (None, self.steps, input_shape[1])
