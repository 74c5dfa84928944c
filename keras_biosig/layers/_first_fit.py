"""Adapting a builder's front end to the data of its first `fit`."""

import math
import warnings
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from keras_biosig.layers.base import FittedLayer, SupervisedLayer, all_layers

_MOST_VALUES, _MOST_BATCHES = 2**25, 2048


def adapt_if_blank(model: keras.Model, x: Any, y: Any, validation_split: float) -> None:
    """Leaves alone adapted or frozen layers, and a trained model, whose weights rely on them as they are."""
    fitted = [layer for layer in model.layers if isinstance(layer, FittedLayer) and layer.trainable]
    is_new = _is_untrained(model)
    layers = [layer for layer in fitted if layer.is_blank or (is_new and _is_as_built(layer))]
    if not layers:
        return
    if (found := training_sample(x, y, validation_split, model.input_shape)) is None:
        return _give_up(
            layers, f"`fit` can read arrays or a tf.data pipeline, but received a {type(x).__name__}."
        )
    signals, labels = found
    model(signals[:1])  # It explains a wrong shape.
    for layer in layers:
        before = keras.Model(model.input, keras.ops.cast(layer.input, "float32"))
        rows = _some(len(signals), _most_rows(layer.input.shape))
        inputs = np.concatenate(
            [before(signals[part]) for part in np.array_split(rows, -(-len(rows) // 128))]
        )
        if not isinstance(layer, SupervisedLayer):
            layer.adapt(inputs)
            continue
        try:
            layer.adapt(inputs, _class_indices(labels)[rows])
        except ValueError as error:
            _give_up([layer], str(error))


def training_sample(x: Any, y: Any, validation_split: float, shape: tuple) -> tuple[np.ndarray, Any] | None:
    """Inputs and labels from all over the data of a `fit`, in bounded memory. None if reading would use them up."""
    most = _most_rows(shape)
    if isinstance(x, keras.utils.PyDataset) and x.num_batches:
        batches = [x[int(index)] for index in _some(x.num_batches, max(1, most // len(_unpacked(x[0])[0])))]
        return _joined([_unpacked(batch) for batch in batches])
    if isinstance(x, tf.data.Dataset):
        return _of_pipeline(x, most)
    inputs = keras.tree.flatten(x)
    if len(inputs) != 1 or not hasattr(inputs[0], "shape"):
        return None
    # Keras validates on the end of the arrays, which the front end must not see either.
    rows = _some(int(len(inputs[0]) * (1 - validation_split)), most)
    labels = np.asarray(y)[rows] if np.shape(y)[:1] == (len(inputs[0]),) else None
    return np.asarray(np.asarray(inputs[0])[rows], dtype=np.float32), labels


def _of_pipeline(pipeline: tf.data.Dataset, most: int) -> tuple[np.ndarray, Any] | None:
    """A share of each batch. A pipeline that is endless, or may be, is read only so far."""
    count, rng, parts, n_rows = (
        min(int(pipeline.cardinality()), _MOST_BATCHES),
        np.random.default_rng(0),
        [],
        0,
    )
    for batch in pipeline.take(_MOST_BATCHES).as_numpy_iterator():
        signals, labels = _unpacked(batch)
        rows = rng.permutation(len(signals))[: -(-most // count) if count > 0 else None]
        parts.append((signals[rows], None if labels is None else labels[rows]))
        n_rows += len(rows)
        if count < 0 and n_rows >= most:
            break
    return _joined(parts) if parts else None


def _unpacked(batch: Any) -> tuple[np.ndarray, Any]:
    x, y, _ = keras.utils.unpack_x_y_sample_weight(batch)
    return np.asarray(keras.tree.flatten(x)[0], np.float32), None if y is None else np.asarray(
        keras.tree.flatten(y)[0]
    )


def _joined(batches: list[tuple[np.ndarray, Any]]) -> tuple[np.ndarray, Any]:
    signals, labels = zip(*batches, strict=True)
    return np.concatenate(signals), None if labels[0] is None else np.concatenate(labels)


def _most_rows(shape: tuple) -> int:
    return int(np.clip(_MOST_VALUES // math.prod(shape[1:]), 256, 16384))


def _some(count: int, most: int) -> np.ndarray:
    return np.sort(np.random.default_rng(0).permutation(count)[:most])


def _class_indices(labels: Any) -> np.ndarray:
    if labels is None:
        raise ValueError("It learns from labels, and `fit` received none.")
    return labels.argmax(axis=1) if labels.ndim == 2 and labels.shape[1] > 1 else labels.ravel().astype(int)


def _is_untrained(model: keras.Model) -> bool:
    """Every builder has a batch norm, which any step of training moves."""
    norms = [layer for layer in all_layers(model) if isinstance(layer, keras.layers.BatchNormalization)]
    return bool(norms) and not any(np.any(norm.moving_mean.numpy()) for norm in norms)


def _is_as_built(layer: FittedLayer) -> bool:
    fresh = type(layer).from_config(layer.get_config())
    fresh.build(layer.input.shape)
    return all(map(np.array_equal, layer.get_weights(), fresh.get_weights()))


def _give_up(layers: list[FittedLayer], reason: str) -> None:
    names = [layer.name for layer in layers]
    message = (
        f"The layers {names} must be adapted to the training data. {reason} Before `fit`, call "
        f"`model.get_layer({names[0]!r}).adapt(...)` on what each layer receives, or train with `kb.Decoder`."
    )
    if any(layer.is_blank for layer in layers):
        raise ValueError(message)
    warnings.warn(message, stacklevel=4)
