"""A Keras model's inference graph as a LiteRT file of built-in ops, for one window at a time."""

import re
import tempfile
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from keras_biosig._base import checks
from keras_biosig.layers.burg_psd import without_float64
from keras_biosig.serving._signature import Served, Signature, signature_of
from keras_biosig.serving._stock_graphs import save_graphs
from keras_biosig.serving.saved_model import as_served
from keras_biosig.serving.verification import TOLERANCE, Reference

FILE_NAME = "model.tflite"
_WAY_OUT = 'Export it with format="saved_model".'


def interpreter_class() -> Any:
    try:
        from ai_edge_litert.interpreter import Interpreter
    except ImportError as error:
        raise ImportError(
            f"A LiteRT export is checked in LiteRT's own runtime. Install it with {checks.install_command('litert')}."
        ) from error
    return Interpreter


def write(model: keras.Model, folder: Path, window_shape: Served) -> None:
    signature = signature_of(window_shape)
    with tempfile.TemporaryDirectory() as source:
        # With every shape fixed, the converter can fold filter design into constants.
        with without_float64(), as_served(model):
            save_graphs({signature.name: signature.traced(model, batch=1)}, Path(source))
        converter = tf.lite.TFLiteConverter.from_saved_model(source)
        converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS]
        try:
            content = converter.convert()
        except Exception as error:  # The converter's own class of error is private.
            lacking = sorted(set(re.findall(r"'tf\.(\w+)' op", str(error))))
            reason = f"has no built-in op for its {', '.join(lacking)}" if lacking else "cannot convert it"
            raise ValueError(f"`model` cannot be exported: LiteRT {reason}. {_WAY_OUT}") from error
    (folder / FILE_NAME).write_bytes(content)


def verify(folder: Path, expected: Reference, signature: Signature | None = None) -> None:
    signature = signature or signature_of(expected.signals.shape[1:])
    requests = [signature.request(signal[None]) for signal in expected.signals]
    try:
        interpreter = interpreter_class()(model_content=(folder / FILE_NAME).read_bytes())
        run = interpreter.get_signature_runner(signature.name)
        found = np.concatenate([run(**request)[signature.task.output] for request in requests])
    except (RuntimeError, ValueError) as error:
        raise ValueError(
            f"`model` converts, but LiteRT cannot run it: {str(error).strip()} {_WAY_OUT}"
        ) from error
    allowed = TOLERANCE * signature.task.magnitude(expected.probabilities)
    agrees = np.isclose(found, expected.probabilities, 0, allowed, equal_nan=True).all(axis=1)
    # Far from the model's unit a probe can fall on a tie of huge logits, where Keras's own answer is unsteady.
    unsteady = (expected.tolerance > 2 * allowed)[:, 0]
    if not (agrees | unsteady).all() or (~agrees).sum() > 1:
        raise ValueError(
            f"`model` must give the same {signature.task.output} in LiteRT as in Keras, within {TOLERANCE:g}, but they "
            f"differ by {np.abs(found - expected.probabilities)[~agrees].max():.2g}. Is a layer random, or does "
            "it mix trials?"
        )
