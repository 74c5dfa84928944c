"""Pairs of convolutions with nothing between them, run as one. The weights stay those of the pair."""

from typing import Any

import keras
from keras import ops

from keras_biosig._base import checks
from keras_biosig.layers.base import Layer, register
from keras_biosig.layers.long_conv import convolve


class _MergedConv(Layer):
    def __init__(self, filters: int, kernel_size: int, seed: int | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.filters = checks.positive_int("filters", filters)
        self.kernel_size = checks.positive_int("kernel_size", kernel_size)
        self.seed = seed

    def _add_kernel(self, name: str, shape: tuple[int, ...]) -> keras.Variable:
        seed = None if self.seed is None else self.seed + len(self.weights)
        return self.add_weight(shape=shape, initializer=keras.initializers.GlorotUniform(seed), name=name)


@register
class MergedTemporalSpatialConv(_MergedConv):
    """A temporal convolution with bias, then one over all electrodes and maps.

    Shape: `(batch, channels, samples)` to `(batch, samples - kernel_size + 1, filters)`.
    """

    def build(self, input_shape: tuple) -> None:
        self.temporal_kernel = self._add_kernel("temporal_kernel", (self.kernel_size, 1, self.filters))
        self.temporal_bias = self.add_weight(shape=(self.filters,), initializer="zeros", name="temporal_bias")
        self.spatial_kernel = self._add_kernel("spatial_kernel", (input_shape[1], self.filters, self.filters))

    def call(self, inputs: Any, training: bool = False) -> Any:
        kernel = ops.einsum("kf,cfg->kcg", self.temporal_kernel[:, 0], self.spatial_kernel)
        bias = ops.sum(self.spatial_kernel * self.temporal_bias[:, None], axis=(0, 1))
        return convolve(ops.transpose(inputs, (0, 2, 1)), kernel, training=training) + bias

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (input_shape[0], input_shape[2] - self.kernel_size + 1, self.filters)


@register
class MergedSeparableConv(_MergedConv):
    """`SeparableConv1D` with same padding and no bias, on `(batch, samples, maps)`."""

    def build(self, input_shape: tuple) -> None:
        self.depthwise_kernel = self._add_kernel("depthwise_kernel", (self.kernel_size, input_shape[2], 1))
        self.pointwise_kernel = self._add_kernel("pointwise_kernel", (1, input_shape[2], self.filters))

    def call(self, inputs: Any, training: bool = False) -> Any:
        kernel = self.depthwise_kernel * self.pointwise_kernel
        return convolve(inputs, kernel, "same", training)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (*input_shape[:2], self.filters)
