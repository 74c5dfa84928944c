"""A Keras model's inference graph as a SavedModel that a stock CPU server can run."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import keras
import tensorflow as tf

from keras_biosig.layers.base import all_layers
from keras_biosig.serving._signature import Further, Served, Signature, signature_of
from keras_biosig.serving._stock_graphs import FILE_NAME, save_graphs  # noqa: F401

_CHANGING_SETTINGS = threading.Lock()


def probabilities(model: keras.Model, signal: Any) -> tf.Tensor:
    """The model's inference output as float32 `(batch, classes)`."""
    return signature_of(signal.shape[1:]).compute(model, {"signal": signal})


def write(
    model: keras.Model,
    folder: Path,
    window_shape: Served,
    labels: Sequence[str],
    further: Sequence[Further] = (),
) -> None:
    signature = signature_of(window_shape, labels)
    with as_served(model):
        graph = signature.traced(model, texts=True)
        save_graphs({signature.name: graph} | {own.name: own.traced(model, graph) for own in further}, folder)


def save_signature(model: keras.Model, serve: Callable, folder: Path, shape: tuple[int | None, ...]) -> None:
    """Saves `serve`, a function that calls the model on a signal of this shape, as `serving_default`."""
    with as_served(model):
        graph = tf.function(serve).get_concrete_function(tf.TensorSpec(shape, tf.float32, name="signal"))
    save_graphs({Signature.name: graph}, folder)


@contextmanager
def as_served(model: keras.Model) -> Iterator[None]:
    """Within this, the model uses only kernels that every CPU has: none of cuDNN's, and none in 16 bits.

    Under a mixed policy the weights are float32 already, so the export only loses rounding errors.
    """
    with _CHANGING_SETTINGS, ExitStack() as undo:

        def change(layer: keras.Layer, name: str, value: Any) -> None:
            undo.callback(setattr, layer, name, getattr(layer, name))
            setattr(layer, name, value)

        for layer in all_layers(model):
            if hasattr(layer, "use_cudnn"):
                change(layer, "use_cudnn", False)
            if layer.dtype_policy.name in ("mixed_float16", "mixed_bfloat16"):
                change(layer, "dtype_policy", "float32")
        yield
