"""The class of every builder's result."""

from typing import Any

import keras

from keras_biosig import _checks
from keras_biosig.layers.base import register


@register
class SignalModel(keras.Model):
    """A Functional model that recognises swapped axes in its input."""

    def __call__(self, inputs: Any, *args: Any, **kwargs: Any) -> Any:
        shape, expected = tuple(getattr(inputs, "shape", ())), self.input_shape[1:]
        if hint := _checks.transpose_hint(shape, *expected):
            raise ValueError(
                f"The model takes (trials, {expected[0]}, {expected[1]}). Received: {shape}.{hint}"
            )
        return super().__call__(inputs, *args, **kwargs)
