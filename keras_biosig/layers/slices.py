"""Running a network on slices of a longer trial, and averaging its answers."""

from collections.abc import Iterable
from typing import Any

from keras import ops

from keras_biosig.layers.base import PreciseLayer, register


@register
class CutSlices(PreciseLayer):
    """`(batch, channels, samples)` to `(batch * len(starts), channels, size)`."""

    def __init__(self, size: int, starts: Iterable[int], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.size, self.starts = int(size), [int(start) for start in starts]

    def call(self, inputs: Any) -> Any:
        slices = ops.stack([inputs[..., start : start + self.size] for start in self.starts], axis=1)
        return ops.reshape(slices, (-1, inputs.shape[1], self.size))

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (None, input_shape[1], self.size)


@register
class AverageSlices(PreciseLayer):
    """`(batch * count, values)` to `(batch, values)`."""

    def __init__(self, count: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.count = int(count)

    def call(self, inputs: Any) -> Any:
        return ops.mean(ops.reshape(inputs, (-1, self.count, inputs.shape[1])), axis=1)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (None, input_shape[1])
