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
    """

    def call(self, inputs: Any) -> Any:
        return centre(inputs)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return input_shape
