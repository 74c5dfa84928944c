"""Exporting any Keras classifier or regression model, or a fitted estimator."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from keras_biosig._base.files import PathLike
from keras_biosig._task import Classification, Regression, Task
from keras_biosig.layers import InUnits
from keras_biosig.layers.base import all_layers
from keras_biosig.serving import saved_model
from keras_biosig.serving._publishing import write_version
from keras_biosig.serving._signature import Signature


def export(
    model: Any,
    path: PathLike,
    *,
    format: str = "saved_model",
    classes: Iterable[Any] | None = None,
    sfreq: float | None = None,
    channel_names: Iterable[str] | None = None,
    unit: str | None = None,
    preprocess: Iterable[dict[str, Any]] = (),
    value_names: Iterable[str] | None = None,
) -> Path:
    """Writes a model as the next version under `path`, in TensorFlow Serving's layout.

    The `serving_default` signature takes `signal`, float32 `(batch, channels, samples)`, and returns
    `probabilities`, `(batch, classes)`, and `label`, one string per row. The label is empty for a row with NaN or
    infinity, and a `Decoder` also withholds it from a broken signal. The version appears only once it has
    been loaded back and found to match the Keras model. Earlier versions are never touched.

    A regression model returns `values`, `(batch, outputs)`, and `usable`, which is false where a label would be
    empty.

    The check runs on the CPU, because recent GPUs round matrix products to TF32. It uses seven windows of noise
    with amplitudes from 1e-5 to 1,000, together and one by one. Probabilities may differ by 1e-4, or by up to
    1e-2 where the model magnifies rounding errors. A LiteRT file must be within 1e-4, except on one window if
    Keras's own answer to it moves by over 1e-5 when the samples change by a millionth. For values, these
    limits are shares of their size.

    Args:
        model: A Keras model from `(batch, channels, samples)` to class probabilities, where a single output
            is the probability of the second of two classes. With `value_names`, a model to continuous values.
            Or a fitted `Decoder` or `Regressor`, which supplies the keyword arguments itself.
        path: The folder that holds the versions. It is created if need be.
        format: `"saved_model"`, or `"litert"` for a `model.tflite` that takes a batch of one and returns only
            `probabilities`. The versions under one `path` share a format.
        classes: The label of each output, in order. Defaults to 0, 1, 2, ...
        sfreq: The sampling rate in Hz.
        channel_names: The channels, in the order in which the model takes them.
        unit: The unit the model expects, such as `"uV"`.
        preprocess: JSON-ready descriptions of the steps that a client must apply to the continuous signal.
            Only the signature `stream` holds them, and only if all are steps of `kb.dsp`. A warning names them.
        value_names: The name of each output of a regression model. Giving them says that it is no classifier.

    Returns:
        The new folder, `path/<version>`.

    Examples:
        >>> import tempfile, keras, keras_biosig as kb
        >>> model = keras.Sequential(
        ...     [keras.Input((2, 100)), keras.layers.Flatten(), keras.layers.Dense(2, "softmax")]
        ... )
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     kb.export(model, folder, classes=["rest", "grasp"], sfreq=500).name
        '1'
    """
    if not isinstance(preprocess, Iterable):
        raise ValueError(f"`preprocess` must be a list of dicts. Received: {preprocess!r}")
    steps = list(preprocess)
    details: dict[str, Any] = {
        "classes": classes,
        "value_names": value_names,
        "sfreq": sfreq,
        "channel_names": channel_names,
        "unit": unit,
    }
    if not isinstance(model, keras.Model):
        if not hasattr(model, "export"):
            raise ValueError(f"`model` must be a Keras model or a fitted Decoder. Received: {model!r}")
        for name, value in (details | {"preprocess": steps or None}).items():
            if value is not None:
                raise ValueError(f"`{name}` must be left out, as a Decoder has its own. Received: {value!r}")
        return model.export(path, format=format)

    window_shape = _window_shape(model)
    noise = np.random.default_rng(0).normal(size=(2, *window_shape))
    task = _task_of(model, tf.constant(noise, tf.float32), details.pop("classes"), details.pop("value_names"))
    return write_version(model, Signature(window_shape, task), path, format, preprocess=steps, **details)


def _task_of(model: keras.Model, signal: tf.Tensor, classes: Any, value_names: Any) -> Task:
    if value_names is None and not any(isinstance(layer, InUnits) for layer in all_layers(model)):
        return Classification.named(classes, saved_model.probabilities(model, signal).shape[1])
    if classes is not None:
        raise ValueError("`classes` must be left out for a model of continuous values.")
    values = Signature(_window_shape(model), Regression.named(None, 1)).compute(model, {"signal": signal})
    return Regression.named(value_names, values.shape[1])


def _window_shape(model: keras.Model) -> tuple[int, int]:
    # A subclassed model has no symbolic input, but remembers the shape it was first called on.
    shape = getattr(model, "input_shape", None) or (model.get_build_config() or {}).get("input_shape")
    match shape:
        case [_, int(n_channels), int(n_samples)] | [[_, int(n_channels), int(n_samples)]]:
            return n_channels, n_samples
    raise ValueError(
        "`model` must be built, with one input of shape (batch, channels, samples) whose last two sizes are "
        f"fixed. Received input shape: {shape}"
    )
