"""Checks a model, writes it as a new version, and publishes that once it is verified."""

import json
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import keras

from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig.serving import litert, metadata, saved_model, verification, versions, warmup

_MODEL_FILES = {"saved_model": saved_model.FILE_NAME, "litert": litert.FILE_NAME}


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
) -> Path:
    """Writes a model as the next version under `path`, in TensorFlow Serving's layout.

    The `serving_default` signature takes `signal`, float32 `(batch, channels, samples)`, and returns
    `probabilities`, `(batch, classes)`, and `label`, one string per row. The version appears only once it has
    been loaded back and found to match the Keras model. Earlier versions are never touched.

    The check runs on the CPU, because recent GPUs round matrix products to TF32. It uses seven windows of noise
    with amplitudes from 1e-5 to 1,000, together and one by one. Probabilities may differ by 1e-4, or by up to
    1e-2 where the model magnifies rounding errors. A LiteRT file must be within 1e-4, except on one window if
    Keras's own answer to it moves by over 1e-5 when the samples change by a millionth.

    Args:
        model: A Keras model from `(batch, channels, samples)` to class probabilities, where a single output
            is the probability of the second of two classes. Or a fitted `Decoder`, which supplies the
            keyword arguments itself.
        path: The folder that holds the versions. It is created if need be.
        format: `"saved_model"`, or `"litert"` for a `model.tflite` that takes a batch of one and returns only
            `probabilities`. The versions under one `path` share a format.
        classes: The label of each output, in order. Defaults to 0, 1, 2, ...
        sfreq: The sampling rate in Hz.
        channel_names: The channels, in the order in which the model takes them.
        unit: The unit the model expects, such as `"uV"`.
        preprocess: JSON-ready descriptions of the steps that a client must apply to the continuous signal.
            They are not part of the graph, so a warning names them.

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
    format = checks.one_of("format", format, _MODEL_FILES)
    if not isinstance(preprocess, Iterable):
        raise ValueError(f"`preprocess` must be a list of dicts. Received: {preprocess!r}")
    steps = list(preprocess)
    details: dict[str, Any] = {
        "classes": classes,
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

    _check_same_format(path, format)
    if format == "litert":
        litert.interpreter_class()
    window_shape = _window_shape(model)
    reference = verification.reference(model, window_shape)
    description = metadata.describe(
        window_shape, reference.probabilities.shape[1], preprocess=steps, **details
    )
    labels = [str(label) for label in description["classes"]]
    if steps:
        warnings.warn(
            "The export does not include the model's continuous preprocessing. Before cutting windows, the "
            f"client must apply, in order: {json.dumps(description['preprocess'], ensure_ascii=False)}",
            stacklevel=2,
        )
    with versions.staging_folder(path) as folder:
        if format == "litert":
            litert.write(model, folder, window_shape)
            metadata.write(folder, description)
            litert.verify(folder, reference)
        else:
            saved_model.write(model, folder, window_shape, labels)
            metadata.write(folder, description)
            warmup.write(folder, window_shape)
            verification.verify(folder, reference, labels)
        return versions.publish(folder)


def _check_same_format(path: PathLike, format: str) -> None:
    """A server loads the highest version, and would fail on one of another format."""
    for other, name in _MODEL_FILES.items():
        if other != format and any(Path(path).expanduser().glob(f"[0-9]*/{name}")):
            raise ValueError(f"`path` must hold versions of one format, but {path} has {other!r} ones.")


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
