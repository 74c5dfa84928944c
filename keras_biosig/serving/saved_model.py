"""A Keras model's inference graph as a SavedModel that a stock CPU server can run."""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import keras
import tensorflow as tf
from tensorflow.core.protobuf import saved_model_pb2

from keras_biosig.layers.base import all_layers

FILE_NAME = "saved_model.pb"
_UNSERVABLE_OP = re.compile(r"PyFunc|Xla|Cudnn")
_CHANGING_SETTINGS = threading.Lock()


def probabilities(model: keras.Model, signal: Any) -> tf.Tensor:
    """The model's inference output as float32 `(batch, classes)`."""
    outputs = keras.tree.flatten(model(_as_input(model, signal), training=False))
    if len(outputs) != 1 or len(outputs[0].shape) != 2:
        shapes = ", ".join(str((None, *output.shape[1:])) for output in outputs)
        raise ValueError(f"`model` must have one output of shape (batch, classes). Received: {shapes}")
    output = tf.cast(outputs[0], tf.float32)
    return tf.concat([1 - output, output], axis=1) if output.shape[1] == 1 else output


def write(model: keras.Model, folder: Path, window_shape: tuple[int, int], labels: list[str]) -> None:
    def serve(signal: tf.Tensor) -> dict[str, tf.Tensor]:
        # Without this check, a reshape would turn swapped axes or a wrong length into confident answers.
        signal = tf.ensure_shape(signal, (None, *window_shape), name="signal_as_batch_channels_samples")
        output = tf.ensure_shape(probabilities(model, signal), (None, len(labels)))
        return {"probabilities": output, "label": tf.gather(tf.constant(labels), tf.argmax(output, axis=1))}

    save_signature(model, serve, folder, (None, *window_shape))


def save_signature(model: keras.Model, serve: Callable, folder: Path, shape: tuple[int | None, ...]) -> None:
    """Saves `serve`, a function that calls the model on a signal of this shape, as `serving_default`."""
    with as_served(model):
        signature = tf.function(serve).get_concrete_function(tf.TensorSpec(shape, tf.float32, name="signal"))
    # Tracking just what the graph reads, and not the model, leaves out optimizer, metric and seed variables.
    root = tf.Module()
    root.weights = list(signature.variables)
    options = tf.saved_model.SaveOptions(experimental_custom_gradients=False)
    tf.saved_model.save(root, str(folder), signatures={"serving_default": signature}, options=options)
    _keep_to_stock_ops(folder)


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


def _as_input(model: keras.Model, signal: Any) -> Any:
    """Wraps the signal in a list if the model declared its one input that way."""
    return [signal] if isinstance(getattr(model, "input", None), list) else signal


def _keep_to_stock_ops(folder: Path) -> None:
    """Refuses ops that a server lacks, and drops requests for XLA, which Keras makes for grouped convolutions."""
    file = folder / FILE_NAME
    saved = saved_model_pb2.SavedModel.FromString(file.read_bytes())
    graph = saved.meta_graphs[0].graph_def
    nodes = [*graph.node, *(node for function in graph.library.function for node in function.node_def)]
    if unservable := sorted({node.op for node in nodes if _UNSERVABLE_OP.search(node.op)}):
        raise ValueError(
            "`model` must not use Python callbacks, XLA calls or cuDNN-only ops, which a stock server cannot "
            f"run. It uses: {', '.join(unservable)}"
        )
    if compiled := [part for part in (*nodes, *graph.library.function) if "_XlaMustCompile" in part.attr]:
        for part in compiled:
            del part.attr["_XlaMustCompile"]
        file.write_bytes(saved.SerializeToString(deterministic=True))
        # The fingerprint is optional, and describes the file as it was.
        (folder / "fingerprint.pb").unlink(missing_ok=True)
