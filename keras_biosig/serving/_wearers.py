"""The `calibrated` signature, in which each row brings its wearer's calibration, and the vector that holds one."""

import dataclasses
import hashlib
import math
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import keras
import numpy as np
import tensorflow as tf

from keras_biosig.serving._signature import Run, Signature

_FORMAT_VERSION, _HEADER = 1, 3


class Wearer(NamedTuple):
    """The parts of a calibration vector after its header, in their order."""

    amplitude: Any
    gains: Any
    order: Any
    #: The model's variables that depend on the wearer, end to end.
    weights: Any


def vector_of(model: keras.Model, variables: Sequence[keras.Variable], wearer: Wearer) -> np.ndarray:
    """It starts with the format's version, and two numbers that only this trained model gives."""
    own = set(map(id, variables))
    shared = [np.asarray(weight.numpy()) for weight in model.weights if id(weight) not in own]
    digest = hashlib.sha256(
        b"".join(sorted(hashlib.sha256(part.tobytes()).digest() for part in shared))
    ).digest()
    # Six digits survive any client's way of writing a float.
    marks = [int.from_bytes(part) % 10**6 for part in (digest[:8], digest[8:16])]
    return np.hstack([_FORMAT_VERSION, *marks, *wearer]).astype(np.float32)


def parts_of(vector: Any, n_channels: int) -> Wearer:
    gains, order, weights = (_HEADER + 1 + count * n_channels for count in range(3))
    return Wearer(vector[_HEADER], vector[gains:order], vector[order:weights], vector[weights:])


def checked_vector(given: Any, own: np.ndarray, n_channels: int) -> Wearer:
    vector = np.asarray(given, np.float32)
    if vector.ndim != 1 or len(vector) < _HEADER or not np.isfinite(vector).all():
        raise ValueError("A calibration must be one row of finite numbers, as `calibration_` gives it.")
    if vector[0] > _FORMAT_VERSION:
        raise ValueError("This is no calibration, or one that a newer keras_biosig wrote.")
    if vector.shape != own.shape or (vector[:_HEADER] != own[:_HEADER]).any():
        raise ValueError(
            "This calibration is of another model. Fitting again and fine-tuning each give another."
        )
    wearer = parts_of(vector, n_channels)
    if sorted(wearer.order) != list(range(n_channels)) or min(wearer.amplitude, *wearer.gains) <= 0:
        raise ValueError("This calibration is damaged: its gains or its order of channels are impossible.")
    return wearer


@dataclasses.dataclass(frozen=True, eq=False)
class Calibrated:
    """`vector` is the calibration in force, and `variables` are those whose values it holds."""

    plain: Signature
    variables: Sequence[keras.Variable]
    vector: np.ndarray

    name: ClassVar[str] = "calibrated"

    def described(self) -> dict[str, Any]:
        return {"calibration_size": len(self.vector)}

    def request(self, signals: np.ndarray) -> dict[str, np.ndarray]:
        return {"signal": signals, "calibration": np.tile(self.vector, (len(signals), 1))}

    def traced(self, model: keras.Model, plain_graph: Any) -> Any:
        shapes = {"signal": (None, *self.plain.window_shape), "calibration": (None, len(self.vector))}
        specs = tf.TensorSpec([self.plain.task.n_outputs]), tf.TensorSpec([], tf.bool)

        def serve(**inputs: tf.Tensor) -> dict[str, tf.Tensor]:
            rows = tuple(tf.ensure_shape(inputs[name], shapes[name], name=f"{name}_shape") for name in shapes)
            answers = tf.map_fn(lambda row: self._one_row(model, *row), rows, fn_output_signature=specs)
            return self.plain.answer(*answers)

        return tf.function(serve).get_concrete_function(
            **{name: tf.TensorSpec(shape, name=name) for name, shape in shapes.items()}
        )

    def _one_row(
        self, model: keras.Model, signal: tf.Tensor, vector: tf.Tensor
    ) -> tuple[tf.Tensor, tf.Tensor]:
        # An error would also fail the other clients' rows, which a server has put into the same batch.
        n_channels = self.plain.window_shape[0]
        is_own = tf.reduce_all(vector[:_HEADER] == self.vector[:_HEADER]) & tf.reduce_all(
            tf.abs(vector) < np.inf
        )
        wearer = parts_of(tf.where(is_own, vector, self.vector), n_channels)
        parts = tf.split(wearer.weights, [math.prod(variable.shape) for variable in self.variables])
        values = [
            (variable, tf.cast(tf.reshape(part, variable.shape), variable.dtype))
            for variable, part in zip(self.variables, parts, strict=True)
        ]
        with keras.StatelessScope(values):
            output = self.plain.compute(model, {"signal": signal[None]})
        output, monitor = tf.where(is_own, output, np.nan), self.plain.monitor
        order: Any = tf.clip_by_value(tf.cast(wearer.order, tf.int32), 0, n_channels - 1)
        monitor = monitor and dataclasses.replace(monitor, gains=wearer.gains, order=order)
        return output[0], dataclasses.replace(self.plain, monitor=monitor).usable(signal[None], output)[0]

    def agrees(self, run: Run, signals: np.ndarray, expected: np.ndarray, tolerance: np.ndarray) -> bool:
        """With the model's own calibration it answers as the model does, and with a foreign one not at all."""
        request = self.request(signals)
        request["calibration"][0, 1] += 1
        found = run(self.name, request)[self.plain.task.output]
        return bool(np.isnan(found[0]).all()) and np.allclose(found[1:], expected[1:], 0, tolerance[1:], True)
