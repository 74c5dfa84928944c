"""ATCNet's head, with all of its windows in each operation."""

import math
from typing import Any

import keras
import tensorflow as tf
from keras import ops

from keras_biosig._base import checks
from keras_biosig.layers.base import PreciseLayer, register
from keras_biosig.layers.folded_norm import gain_and_shift
from keras_biosig.layers.toeplitz import span

_HEADS, _KEY_SIZE, _TAPS = 2, 8, 4
_DILATIONS = (1, 1, 2, 2)


@register
class AttendedWindows(PreciseLayer):
    """Shifted windows, each through its own layer norm, attention, causal residual blocks and dense layer.

    The windows are tiny, so a layer for each would spend its time starting operations. Here the weights of
    all windows are stacked along a first axis.

    Shape: `(batch, steps, maps)` to the mean logits, `(batch, n_classes)`.
    """

    def __init__(
        self,
        n_windows: int,
        n_classes: int,
        dropout: float,
        attention_dropout: float,
        seed: int | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.n_windows, self.n_classes, self.seed = int(n_windows), int(n_classes), seed
        self.dropout = checks.fraction("dropout", dropout)
        self.attention_dropout = checks.fraction("attention_dropout", attention_dropout)
        self.seed_generator = keras.random.SeedGenerator(seed)
        self.norms = [
            keras.layers.BatchNormalization(name=f"norm_{index}", **self._inherited())
            for index in range(len(_DILATIONS))
        ]

    def build(self, input_shape: tuple) -> None:
        n_maps, width = input_shape[2], _HEADS * _KEY_SIZE
        self.gamma = self.add_weight(shape=(self.n_windows, 1, n_maps), initializer="ones", name="gamma")
        self.beta = self.add_weight(shape=(self.n_windows, 1, n_maps), initializer="zeros", name="beta")
        sizes = {
            "projections": (n_maps, 3 * width, n_maps + width),
            "attended": (width, n_maps, width + n_maps),
        }
        for index, norm in enumerate(self.norms):
            sizes[f"conv_{index}"] = (_TAPS * n_maps, n_maps, 2 * _TAPS * n_maps)
            norm.build((None, self.n_windows * n_maps))
        sizes["logits"] = (n_maps, self.n_classes, n_maps + self.n_classes)
        for number, (name, (n_in, n_out, fans)) in enumerate(sizes.items()):
            limit, seed = math.sqrt(6 / fans), None if self.seed is None else self.seed + number
            for part, rows, initializer in (
                ("kernel", n_in, keras.initializers.RandomUniform(-limit, limit, seed)),
                ("bias", 1, "zeros"),
            ):
                shape = (self.n_windows, rows, n_out)
                setattr(
                    self,
                    f"{name}_{part}",
                    self.add_weight(shape=shape, initializer=initializer, name=f"{name}_{part}"),
                )

    def call(self, inputs: Any, training: bool = False) -> Any:
        n_steps, n_maps = inputs.shape[1] - self.n_windows + 1, inputs.shape[2]
        windows = ops.stack([span(inputs, first, n_steps, axis=1) for first in range(self.n_windows)])
        x = ops.reshape(windows, (self.n_windows, -1, n_maps))
        x = x + self._drop(self._attend(x, n_steps, training), self.dropout, training)
        for index in (0, 2):
            inner = self._causal(index + 1, self._causal(index, x, n_steps, training), n_steps, training)
            x = ops.elu(x + inner)
        last_steps = ops.reshape(x, (self.n_windows, -1, n_steps, n_maps))[:, :, -1]
        return ops.mean(self._dense("logits", last_steps), axis=0)

    def _attend(self, x: Any, n_steps: int, training: bool) -> Any:
        centred = x - ops.mean(x, axis=-1, keepdims=True)
        normed = centred * ops.rsqrt(ops.mean(ops.square(centred), axis=-1, keepdims=True) + 1e-6)
        projected = self._dense("projections", normed * self.gamma + self.beta)
        heads = ops.transpose(ops.reshape(projected, (-1, n_steps, 3 * _HEADS, _KEY_SIZE)), (0, 2, 1, 3))
        query, key, value = ops.split(heads, 3, axis=1)
        scores = tf.nn.softmax(ops.matmul(query, ops.swapaxes(key, 2, 3)) / math.sqrt(_KEY_SIZE))
        attended = ops.swapaxes(ops.matmul(self._drop(scores, self.attention_dropout, training), value), 1, 2)
        return self._dense("attended", ops.reshape(attended, (self.n_windows, -1, _HEADS * _KEY_SIZE)))

    def _causal(self, index: int, x: Any, n_steps: int, training: bool) -> Any:
        n_maps, dilation, norm = x.shape[2], _DILATIONS[index], self.norms[index]
        padded = ops.pad(ops.reshape(x, (-1, n_steps, n_maps)), ((0, 0), ((_TAPS - 1) * dilation, 0), (0, 0)))
        taps = ops.concatenate(
            [span(padded, tap * dilation, n_steps, axis=1) for tap in range(_TAPS)], axis=2
        )
        x = self._dense(f"conv_{index}", ops.reshape(taps, (self.n_windows, -1, _TAPS * n_maps)))
        moments = None
        if training and norm.trainable:
            moments = [ops.reshape(ops.mean(power, axis=1), (-1,)) for power in (x, ops.square(x))]
        gain, shift = (
            ops.reshape(part, (self.n_windows, 1, n_maps)) for part in gain_and_shift(norm, moments)
        )
        return self._drop(ops.elu(x * gain + shift), self.dropout, training)

    def _dense(self, name: str, x: Any) -> Any:
        return ops.matmul(x, getattr(self, f"{name}_kernel")) + getattr(self, f"{name}_bias")

    def _drop(self, x: Any, rate: float, training: bool) -> Any:
        return keras.random.dropout(x, rate, seed=self.seed_generator) if training and rate else x

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (input_shape[0], self.n_classes)
