"""The last layers of a model that predicts continuous values."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from keras_biosig._base import checks
from keras_biosig.layers.base import PreciseLayer, register


@register
class InUnits(PreciseLayer):
    """From z-scores `(batch, outputs)` to each output's own unit."""

    def __init__(self, means: Iterable[float], scales: Iterable[float], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.means, self.scales = list(map(float, means)), list(map(float, scales))

    def call(self, inputs: Any) -> Any:
        return inputs * np.array(self.scales, self.compute_dtype) + np.array(self.means, self.compute_dtype)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return input_shape


@register
class WeightedMean(PreciseLayer):
    """Joins the outputs of a committee's members."""

    def __init__(self, shares: Iterable[float], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.shares = [checks.positive_float("shares", share) for share in shares]

    def call(self, inputs: Any) -> Any:
        return sum(share / sum(self.shares) * own for share, own in zip(self.shares, inputs, strict=True))

    def compute_output_shape(self, input_shape: list[tuple]) -> tuple:
        return input_shape[0]
