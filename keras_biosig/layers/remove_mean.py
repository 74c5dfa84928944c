"""The first layer of every builder."""

from typing import Any

from keras import ops

from keras_biosig.layers.base import FixedLayer, register


def centre(signals: Any) -> Any:
    # Taking the first sample off first is exact, so a large offset costs no float32 precision.
    signals = signals - signals[..., :1]
    return signals - ops.mean(signals, axis=-1, keepdims=True)


@register
class RemoveMean(FixedLayer):
    """Subtracts each channel's mean over the window, so an electrode's offset changes nothing.

    Shape: `(..., samples)` in and out.

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> kb.layers.RemoveMean()(np.array([[101.0, 102.0, 103.0]])).numpy().tolist()
        [[-1.0, 0.0, 1.0]]
    """

    def call(self, inputs: Any) -> Any:
        return centre(inputs)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return input_shape
