"""Runs a written export as a server would, and compares it with the Keras model."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import keras
import numpy as np
import tensorflow as tf

from keras_biosig.serving._signature import Further, Served, Signature, signature_of
from keras_biosig.serving.saved_model import as_served

# One probe each, from volts to converter counts: far from its own unit a model's output hides mistakes.
_AMPLITUDES = (1e-5, 1e-4, 1e-2, 1.0, 10.0, 100.0, 1000.0)
TOLERANCE = 1e-4


class Reference(NamedTuple):
    """Synthetic signals, Keras's answers, and how far from each row of them an export may be."""

    signals: np.ndarray
    probabilities: np.ndarray
    tolerance: np.ndarray


def reference(model: keras.Model, window_shape: Served) -> Reference:
    signature = signature_of(window_shape)
    noise, jitter = np.random.default_rng(0).normal(size=(2, len(_AMPLITUDES), *signature.window_shape))
    signals = (noise * np.reshape(_AMPLITUDES, (-1, 1, 1))).astype(np.float32)
    expected = _answers(model, signature, signals)
    signature.task.check_served({signature.task.output: expected})
    # The loader fuses and reorders sums. Where the model magnifies rounding errors, allow for that.
    nudged = _answers(model, signature, (signals * (1 + 1e-6 * jitter)).astype(np.float32))
    magnitude = signature.task.magnitude(expected)
    sensitivity = np.nan_to_num(np.abs(nudged - expected) / magnitude).max(axis=1, keepdims=True)
    return Reference(signals, expected, magnitude * np.minimum(TOLERANCE + 10 * sensitivity, 1e-2))


def _answers(model: keras.Model, signature: Signature, signals: np.ndarray) -> np.ndarray:
    # Recent GPUs multiply in TF32, whose rounding alone would exceed the tolerance.
    with as_served(model), tf.device("/CPU:0"):
        return signature.compute(
            model, tf.nest.map_structure(tf.constant, signature.request(signals))
        ).numpy()


def verify(
    folder: Path, expected: Reference, labels: Signature | list[str], further: Sequence[Further] = ()
) -> None:
    signature = labels if isinstance(labels, Signature) else signature_of(expected.signals.shape[1:], labels)
    with tf.Graph().as_default(), tf.compat.v1.Session(config=_cpu_only()) as session:
        stored = _load(session, folder).signature_def

        def run(which: str, inputs: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
            fetches = {name: tensor.name for name, tensor in stored[which].outputs.items()}
            return session.run(
                fetches, {stored[which].inputs[name].name: own for name, own in inputs.items()}
            )

        for rows in (slice(None), *(slice(row, row + 1) for row in range(len(expected.signals)))):
            signals, wanted, tolerance = (array[rows] for array in expected)
            answers = run(signature.name, signature.request(signals))
            found = answers[signature.task.output]
            if found.shape != wanted.shape or not np.allclose(found, wanted, 0, tolerance, equal_nan=True):
                raise ValueError(
                    "`model` must treat each trial alone and give the same answer every time, but its export "
                    f"differs from it on a batch of {len(signals)}. Is a layer called with training=True?"
                )
            if len(signals) > 1:
                signature.task.check_served(answers)
        for own in further:
            if not own.agrees(run, *expected):
                raise ValueError(
                    f"The export's signature {own.name!r} differs from `model`, so nothing was written."
                )


def _load(session: tf.compat.v1.Session, folder: Path) -> Any:
    """By the graph loader, as a server does. `tf.saved_model.load` would hide missing variables."""
    try:
        from tensorflow.python.saved_model.loader_impl import SavedModelLoader
    except ImportError:
        # The public form does the same, but logs that it is deprecated.
        return tf.compat.v1.saved_model.load(session, ["serve"], str(folder))
    return SavedModelLoader(str(folder)).load(session, ["serve"])


def _cpu_only() -> tf.compat.v1.ConfigProto:
    return tf.compat.v1.ConfigProto(device_count={"GPU": 0}, allow_soft_placement=True)
