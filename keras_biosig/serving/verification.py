"""Runs a written export as a server would, and compares it with the Keras model."""

from pathlib import Path
from typing import NamedTuple

import keras
import numpy as np
import tensorflow as tf
from tensorflow.python.saved_model.loader_impl import SavedModelLoader

from keras_biosig.serving.saved_model import as_served, probabilities

# One probe each, from volts to converter counts: far from its own unit a model's output hides mistakes.
_AMPLITUDES = (1e-5, 1e-4, 1e-2, 1.0, 10.0, 100.0, 1000.0)
TOLERANCE = 1e-4


class Reference(NamedTuple):
    """Synthetic signals, Keras's answers, and how far from each row of them an export may be."""

    signals: np.ndarray
    probabilities: np.ndarray
    tolerance: np.ndarray


def reference(model: keras.Model, window_shape: tuple[int, int]) -> Reference:
    noise, jitter = np.random.default_rng(0).normal(size=(2, len(_AMPLITUDES), *window_shape))
    signals = (noise * np.reshape(_AMPLITUDES, (-1, 1, 1))).astype(np.float32)
    expected = _answers(model, signals)
    finite = expected[np.isfinite(expected).all(axis=1)]
    if not finite.size:
        raise ValueError(
            "`model` must return probabilities, but it returns NaN or infinity for every signal."
        )
    if finite.min() < -1e-3 or finite.max() > 1 + 1e-3:
        raise ValueError(
            "`model` must return probabilities: end it with a softmax. "
            f"Received values from {finite.min():.3g} to {finite.max():.3g}"
        )
    # The loader fuses and reorders sums. Where the model magnifies rounding errors, allow for that.
    nudged = _answers(model, signals * (1 + 1e-6 * jitter))
    sensitivity = np.nan_to_num(np.abs(nudged - expected)).max(axis=1, keepdims=True)
    return Reference(signals, expected, np.minimum(TOLERANCE + 10 * sensitivity, 1e-2))


def _answers(model: keras.Model, signals: np.ndarray) -> np.ndarray:
    # Recent GPUs multiply in TF32, whose rounding alone would exceed the tolerance.
    with as_served(model), tf.device("/CPU:0"):
        return probabilities(model, tf.constant(signals, tf.float32)).numpy()


def verify(folder: Path, expected: Reference, labels: list[str]) -> None:
    # This is the graph loader, without its deprecation notice. `tf.saved_model.load` hides missing variables.
    with tf.Graph().as_default(), tf.compat.v1.Session(config=_cpu_only()) as session:
        signature = SavedModelLoader(str(folder)).load(session, ["serve"]).signature_def["serving_default"]
        fetches = [signature.outputs[name].name for name in ("probabilities", "label")]
        for rows in (slice(None), *(slice(row, row + 1) for row in range(len(expected.signals)))):
            signals, wanted, tolerance = (array[rows] for array in expected)
            found, label = session.run(fetches, {signature.inputs["signal"].name: signals})
            if found.shape != wanted.shape or not np.allclose(found, wanted, 0, tolerance, equal_nan=True):
                raise ValueError(
                    "`model` must treat each trial alone and give the same answer every time, but its export "
                    f"differs from it on a batch of {len(signals)}. Is a layer called with training=True?"
                )
            for row, text in zip(found, label, strict=True):
                if row[labels.index(text.decode())] < row.max():
                    raise RuntimeError(f"The export's label {text.decode()!r} is not its likeliest class.")


def _cpu_only() -> tf.compat.v1.ConfigProto:
    return tf.compat.v1.ConfigProto(device_count={"GPU": 0}, allow_soft_placement=True)
