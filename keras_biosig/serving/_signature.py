"""What an export takes and returns. SavedModel, LiteRT, verification, warm-up and `Stream` all ask this."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Protocol

import keras
import numpy as np
import tensorflow as tf

from keras_biosig._task import Classification, Task
from keras_biosig.trials import BAD, NOTHING, Monitor


@dataclasses.dataclass(frozen=True)
class Signature:
    """From raw windows to the task's outputs."""

    window_shape: tuple[int, int]
    task: Task
    #: Without one, only windows with NaN or infinity are known to be bad.
    monitor: Monitor | None = None
    withhold: str = BAD
    #: The first sample and the end of the baseline, whose mean is subtracted from each window.
    baseline: tuple[int, int] | None = None

    name: ClassVar[str] = "serving_default"

    def request(self, signals: np.ndarray) -> dict[str, np.ndarray]:
        """Every input by name, with a row for each of these windows."""
        return {"signal": signals}

    def compute(self, model: keras.Model, inputs: dict[str, Any]) -> tf.Tensor:
        """The numbers that are served, as float32 `(batch, outputs)`."""
        signal = self._corrected(inputs["signal"])
        # Some models declare their one input as a list.
        signal = [signal] if isinstance(getattr(model, "input", None), list) else signal
        outputs = keras.tree.flatten(model(signal, training=False))
        if len(outputs) != 1 or len(outputs[0].shape) != 2:
            shapes = ", ".join(str((None, *output.shape[1:])) for output in outputs)
            raise ValueError(
                f"`model` must have one output of shape (batch, classes) or (batch, values). Received: {shapes}"
            )
        return self.task.standard_form(tf.cast(outputs[0], tf.float32))

    def _corrected(self, signal: tf.Tensor) -> tf.Tensor:
        if self.baseline is None:
            return signal
        return signal - tf.reduce_mean(signal[:, :, self.baseline[0] : self.baseline[1]], 2, keepdims=True)

    def usable(self, signal: tf.Tensor, output: tf.Tensor) -> tf.Tensor:
        """For each row, whether its answer may be used."""
        is_usable = _is_finite(signal, [1, 2]) & _is_finite(output, [1])
        if self.monitor is None or self.withhold == NOTHING:
            return is_usable
        return is_usable & self.monitor.is_usable(self._corrected(signal), self.withhold, keras.ops)

    def answer(self, output: tf.Tensor, is_usable: tf.Tensor) -> dict[str, tf.Tensor]:
        """A SavedModel's outputs by name."""
        words = {name: tf.where(is_usable, text, "") for name, text in self.task.texts(output).items()}
        return {self.task.output: output, **(words or {"usable": is_usable})}

    def traced(self, model: keras.Model, batch: int | None = None, texts: bool = False) -> Any:
        """A graph from the inputs by name to the outputs by name. `texts` is for a SavedModel."""
        example = self.request(np.zeros((1, *self.window_shape), np.float32))
        specs = {
            name: tf.TensorSpec((batch, *row.shape[1:]), row.dtype, name) for name, row in example.items()
        }

        def serve(**inputs: tf.Tensor) -> dict[str, tf.Tensor]:
            if not texts:
                output = self.compute(model, inputs)
                is_checked = self.monitor is not None and self.withhold != NOTHING
                checks = {"usable": self.usable(inputs["signal"], output)} if is_checked else {}
                return {self.task.output: output, **checks}
            # Without this check, a reshape would turn swapped axes or a wrong length into confident answers.
            shape, name = specs["signal"].shape, "signal_as_batch_channels_samples"
            signal = tf.ensure_shape(inputs["signal"], shape, name=name)
            output = tf.ensure_shape(
                self.compute(model, inputs | {"signal": signal}), (None, self.task.n_outputs)
            )
            return self.answer(output, self.usable(signal, output))

        return tf.function(serve).get_concrete_function(**specs)


#: Runs a written export: from a signature's name and its inputs to its outputs.
Run = Callable[[str, dict[str, np.ndarray]], dict[str, np.ndarray]]


class Further(Protocol):
    """A signature that a SavedModel has beside `serving_default`."""

    name: ClassVar[str]

    def described(self) -> dict[str, Any]:
        """Its entries in the metadata."""

    def request(self, signals: np.ndarray) -> dict[str, np.ndarray]: ...

    def traced(self, model: keras.Model, plain_graph: Any) -> Any: ...

    def agrees(self, run: Run, signals: np.ndarray, expected: np.ndarray, tolerance: np.ndarray) -> bool:
        """Whether the written signature is right, given the model's answers to some windows."""


def _is_finite(values: tf.Tensor, axes: list[int]) -> tf.Tensor:
    # LiteRT has no test for this, but NaN fails every comparison.
    return tf.reduce_all(tf.abs(values) <= np.finfo(np.float32).max, axes)


#: The released functions took a window's shape and the labels, which stand for a classifier's signature.
Served = Signature | tuple[int, int]


def signature_of(served: Any, labels: Sequence[str] = ()) -> Signature:
    return (
        served
        if isinstance(served, Signature)
        else Signature(served, Classification(np.array(labels, object)))
    )
