"""The first block of EEGNet and its relatives, with its linear stages reordered."""

from typing import Any

import keras
import numpy as np
from keras import ops

from keras_biosig._base import checks
from keras_biosig._base.switch import is_plain
from keras_biosig.layers import toeplitz
from keras_biosig.layers.base import PreciseLayer, register, static_length
from keras_biosig.layers.folded_norm import gain_and_shift, norm_and_elu
from keras_biosig.layers.pooling import mean_pool
from keras_biosig.layers.sinc_conv import SincConv


@register
class TemporalSpatialConv(PreciseLayer):
    """Applies temporal filters, batch norm, spatial filters, batch norm, ELU and average pooling.

    Outputs, gradients and statistics equal those of `Conv2D`, `BatchNormalization`, `DepthwiseConv2D`,
    `BatchNormalization`, `ELU` and `AveragePooling2D` without biases. The first three are linear, so
    this layer mixes the electrodes first and filters `filters * depth_multiplier` signals in place of
    `filters * channels`. The first batch norm's statistics follow from the input's lagged Gram matrix.

    Args:
        filters: The number of temporal filters.
        kernel_size: The length of a temporal filter in samples.
        depth_multiplier: The number of spatial filters for each temporal one.
        padding: `"valid"` or `"same"`.
        sinc: None for free kernels. For band-pass filters, a dict of the further arguments of `SincConv`,
            such as `{"sfreq": 250, "band": (4, 40)}`.
        pool_size: The number of samples that the pooling averages.
        pool_stride: The number of samples between pooled outputs. Defaults to `pool_size`.
        max_norm: The largest norm of a spatial filter, or None.
        seed: Fixes the starting weights.

    Attributes:
        sinc_conv: The `SincConv` that holds the cutoffs, or None.
        spatial_kernel: The electrode weights, `(channels, filters, depth_multiplier)`.

    Shape: `(batch, channels, samples)` to `(batch, steps, filters * depth_multiplier)`.

    References:
        - Lawhern and colleagues (2018). Journal of Neural Engineering. <https://doi.org/10.1088/1741-2552/aace8c>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> layer = kb.layers.TemporalSpatialConv(8, 65, sinc={"sfreq": 250, "band": (4, 40)}, pool_size=4)
        >>> tuple(layer(np.zeros((5, 22, 500))).shape), layer.sinc_conv.cutoffs.shape
        ((5, 109, 16), (8, 2))
    """

    def __init__(
        self,
        filters: int,
        kernel_size: int,
        depth_multiplier: int = 2,
        padding: str = "valid",
        sinc: dict[str, Any] | None = None,
        pool_size: int = 1,
        pool_stride: int | None = None,
        max_norm: float | None = 1.0,
        seed: int | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.filters = checks.positive_int("filters", filters)
        self.kernel_size = checks.positive_int("kernel_size", kernel_size)
        self.depth_multiplier = checks.positive_int("depth_multiplier", depth_multiplier)
        self.padding = checks.one_of("padding", padding, ("valid", "same"))
        self.pool_size = checks.positive_int("pool_size", pool_size)
        self.pool_stride = checks.positive_int(
            "pool_stride", pool_size if pool_stride is None else pool_stride
        )
        self.max_norm = None if max_norm is None else checks.positive_float("max_norm", max_norm)
        self.seed = None if seed is None else checks.positive_int("seed", seed, minimum=0)
        self.sinc = self.sinc_conv = None
        if sinc is not None:
            arguments = {"seed": self.seed, **self._inherited(), **sinc}
            self.sinc_conv = SincConv(filters, kernel_size, padding=padding, name="sinc", **arguments)
            self.sinc = {name: getattr(self.sinc_conv, name) for name in sinc}
        # These hold the weights and settings. Their arithmetic is folded into `call`.
        self.temporal_norm = keras.layers.BatchNormalization(name="temporal_norm", **self._inherited())
        self.spatial_norm = keras.layers.BatchNormalization(name="spatial_norm", **self._inherited())
        self.input_spec = keras.InputSpec(ndim=3)

    def build(self, input_shape: tuple) -> None:
        lost = self.kernel_size - 1 if self.padding == "valid" else 0
        self._n_filtered = static_length(self, input_shape, minimum=lost + self.pool_size) - lost
        if self.sinc_conv is None:
            shape = (self.filters, self.kernel_size)
            self.temporal_kernel = self._add_kernel(
                "temporal_kernel", shape, self.kernel_size * (1 + self.filters)
            )
        else:
            self.sinc_conv.build(input_shape)
        self.spatial_kernel = self._add_kernel(
            "spatial_kernel",
            (input_shape[1], self.filters, self.depth_multiplier),
            input_shape[1] * (self.filters + self.depth_multiplier),
            None if self.max_norm is None else keras.constraints.MaxNorm(self.max_norm, axis=0),
        )
        self.temporal_norm.build((None, self.filters))
        self.spatial_norm.build((None, self.filters * self.depth_multiplier))
        self.input_spec = keras.InputSpec(shape=(None, *input_shape[1:]))

    def _add_kernel(self, name: str, shape: tuple, fans: int, constraint: Any = None) -> keras.Variable:
        """Glorot's uniform start, with the fan-in plus fan-out of the stock layer."""
        limit, seed = float(np.sqrt(6 / fans)), None if self.seed is None else self.seed + len(shape)
        initializer = keras.initializers.RandomUniform(-limit, limit, seed)
        return self.add_weight(shape=shape, initializer=initializer, constraint=constraint, name=name)

    def call(self, inputs: Any, training: bool = False) -> Any:
        n_channels, n_maps = inputs.shape[1], self.filters * self.depth_multiplier
        kernel = self.temporal_kernel if self.sinc_conv is None else self.sinc_conv.kernel
        if is_plain():
            return self._step_by_step(inputs, kernel, training)
        signals = ops.transpose(inputs, (1, 0, 2))
        signals = toeplitz.pad_end(signals, *toeplitz.padding_of(self.padding, self.kernel_size))
        block = toeplitz.block_size(self._n_filtered, self.kernel_size)
        framed = toeplitz.frames(signals, self.kernel_size, block)
        n_blocks, length = framed.shape[2:]

        moments = None
        if training and self.temporal_norm.trainable:
            rows = ops.reshape(framed, (-1, n_blocks, length))
            mean, gram = toeplitz.lagged_moments(rows, self.kernel_size, self._n_filtered)
            moments = ops.sum(kernel * mean, axis=1), ops.sum(ops.matmul(kernel, gram) * kernel, axis=1)
        gain, shift = gain_and_shift(self.temporal_norm, moments)
        mixing = ops.reshape(self.spatial_kernel * gain[:, None], (n_channels, n_maps))
        offset = ops.reshape(ops.sum(self.spatial_kernel, axis=0) * shift[:, None], (n_maps,))

        mixed = ops.matmul(ops.transpose(mixing), ops.reshape(framed, (n_channels, -1)))
        maps = toeplitz.filter_each(ops.reshape(mixed, (self.filters, -1, length)), kernel, training)
        maps = toeplitz.span(ops.reshape(maps, (n_maps, -1, n_blocks * block)), 0, self._n_filtered)
        maps = norm_and_elu(self.spatial_norm, ops.reshape(maps, (n_maps, -1)), offset, training)
        pooled = mean_pool(ops.reshape(maps, (-1, self._n_filtered)), self.pool_size, self.pool_stride)
        return ops.transpose(ops.reshape(pooled, (n_maps, -1, pooled.shape[-1])), (1, 2, 0))

    def _step_by_step(self, inputs: Any, kernel: Any, training: bool) -> Any:
        kernel, last = ops.transpose(kernel)[None, :, None], {"data_format": "channels_last"}
        n_maps = self.filters * self.depth_multiplier
        maps = ops.conv(inputs[..., None], kernel, padding=self.padding, **last)
        maps = self.temporal_norm(ops.reshape(maps, (-1, self.filters)), training=training)
        maps = ops.reshape(maps, (-1, inputs.shape[1], self._n_filtered, self.filters))
        maps = ops.reshape(ops.einsum("bctf,cfd->btfd", maps, self.spatial_kernel), (-1, n_maps))
        maps = ops.reshape(
            ops.elu(self.spatial_norm(maps, training=training)), (-1, self._n_filtered, n_maps)
        )
        return ops.average_pool(maps, self.pool_size, self.pool_stride, **last)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        n_filtered = input_shape[-1] - (self.kernel_size - 1 if self.padding == "valid" else 0)
        n_steps = (n_filtered - self.pool_size) // self.pool_stride + 1
        return (input_shape[0], n_steps, self.filters * self.depth_multiplier)
