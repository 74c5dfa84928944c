"""Adapting a builder's front end on its first `fit`, if it has a layer that is of no use without that."""

from typing import Any

import keras
import numpy as np
import tensorflow as tf

from keras_biosig.layers.base import FittedLayer, SupervisedLayer

_MOST_VALUES = 2**25


def adapt_if_blank(model: keras.Model, x: Any, y: Any, validation_split: float) -> None:
    layers = [layer for layer in model.layers if isinstance(layer, FittedLayer) and layer.trainable]
    if not any(layer.is_blank for layer in layers):
        return
    if validation_split and hasattr(x, "shape"):
        # Keras validates on the end of the arrays, which the front end must not see either.
        x, y = (array[: int(len(x) * (1 - validation_split))] for array in (x, y))
    signals, targets = _sample(x, y, max(256, _MOST_VALUES // int(np.prod(model.input_shape[1:]))))
    for layer in layers:
        before = keras.Model(model.input, keras.ops.cast(layer.input, "float32"))
        inputs = np.concatenate(
            [before(signals[first : first + 128]) for first in range(0, len(signals), 128)]
        )
        if isinstance(layer, SupervisedLayer):
            layer.adapt(inputs, targets)
        else:
            layer.adapt(inputs)


def _sample(x: Any, y: Any, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Up to `most` of the training examples, drawn from all of them, with class indices."""
    rng = np.random.default_rng(0)
    if isinstance(x, tf.data.Dataset):
        # An endless pipeline, or one that may be, is read only so far.
        count = int(x.cardinality())
        x, y, kept = [], [], (x if count >= 0 else x.unbatch().take(most).batch(128)).as_numpy_iterator()
        for signals, targets, *_ in kept:
            rows = rng.permutation(len(signals))[: -(-most // count) if count > 0 else None]
            x.append(signals[rows])
            y.append(targets[rows])
        x, y = np.concatenate(x), np.concatenate(y)
    if y is None or not hasattr(x, "shape"):
        raise ValueError(
            "This model's front end learns from the data of its first `fit`, which must be arrays or a tf.data "
            f"pipeline of signals and labels. Otherwise call `adapt` on its layers first. Received: {type(x).__name__}"
        )
    rows, y = np.sort(rng.permutation(len(x))[:most]), np.asarray(y)
    targets = y.argmax(axis=1) if y.ndim == 2 and y.shape[1] > 1 else y.ravel().astype(int)
    return np.asarray(x, dtype=np.float32)[rows], targets[rows]
