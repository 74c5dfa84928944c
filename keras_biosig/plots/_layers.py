"""Finding the layers that a plot shows."""

from collections.abc import Iterator
from typing import Any


def layers_of(source: Any) -> list[Any]:
    """All layers of a fitted decoder, a model or a layer, from input to output."""
    # Imported here, since the other plots need no TensorFlow.
    import keras

    from keras_biosig.decoder import Decoder

    if isinstance(source, Decoder):
        if not hasattr(source, "model_"):
            raise ValueError("`source` is a Decoder that is not fitted yet. Call `fit` first.")
        source = source.model_
    if not isinstance(source, keras.Layer):
        raise ValueError(
            f"`source` must be a fitted Decoder, a Keras model or a layer. Received: {type(source).__name__}"
        )
    return list(dict.fromkeys(_walk(source)))


def _walk(layer: Any) -> Iterator[Any]:
    yield layer
    for inner in getattr(layer, "layers", ()):
        yield from _walk(inner)
    if getattr(layer, "sinc_conv", None) is not None:
        yield layer.sinc_conv
