"""Checks a model, writes it as a new version, and publishes that once it is verified."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import keras

from keras_biosig._files import PathLike
from keras_biosig.serving import metadata, saved_model, verification, versions


def export(
    model: Any,
    path: PathLike,
    *,
    classes: Iterable[Any] | None = None,
    sfreq: float | None = None,
    channel_names: Iterable[str] | None = None,
    unit: str | None = None,
    preprocess: Iterable[dict[str, Any]] = (),
) -> Path:
    """Writes a model as the next version under `path`, in TensorFlow Serving's layout.

    The `serving_default` signature takes `signal`, float32 `(batch, channels, samples)`, and returns
    `probabilities`, `(batch, classes)`, and `label`, a string a row. The version appears only once it has
    been loaded back and found to match the Keras model. Earlier versions are never touched.

    Args:
        model: A Keras model from `(batch, channels, samples)` to class probabilities, where a single output
            is the probability of the second of two classes. Or a fitted `Decoder`, which supplies the
            keyword arguments itself.
        path: The folder that holds the versions. It is created if need be.
        classes: The label of each output, in order. Defaults to 0, 1, 2, ...
        sfreq: Sampling rate in Hz.
        channel_names: The channels, in the order in which the model takes them.
        unit: The unit the model expects, such as `"uV"`.
        preprocess: JSON-ready descriptions of the steps that a client must apply to the continuous signal.

    Returns:
        The new folder, `path/<version>`.

    Example:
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
        return model.export(path)

    window_shape = _window_shape(model)
    reference = verification.reference(model, window_shape)
    description = metadata.describe(
        window_shape, reference.probabilities.shape[1], preprocess=steps, **details
    )
    labels = [str(label) for label in description["classes"]]
    with versions.staging_folder(path) as folder:
        saved_model.write(model, folder, window_shape, labels)
        metadata.write(folder, description)
        verification.verify(folder, reference, labels)
        return versions.publish(folder)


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
