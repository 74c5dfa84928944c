"""The task of telling classes apart."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import keras
import numpy as np
import tensorflow as tf
from scipy import special

from keras_biosig._base import checks
from keras_biosig._task import linear
from keras_biosig._task.base import Task
from keras_biosig.layers import Blend
from keras_biosig.trials import Trials
from keras_biosig.trials.inputs import class_indices, training_classes, weighted


@dataclasses.dataclass(frozen=True, eq=False)
class Classification(Task):
    """Targets are indices into `classes`, and outputs are their probabilities."""

    classes: np.ndarray

    output = "probabilities"
    metrics = ("accuracy",)

    @classmethod
    def of(cls, trials: Trials) -> Self:
        trials.classes = training_classes(trials)
        return cls(trials.classes)

    @classmethod
    def named(cls, classes: Iterable[Any] | None, n_classes: int) -> Self:
        """For a model that was trained elsewhere, with the labels that its user gives."""
        given = range(n_classes) if classes is None else classes
        labels = (
            list(map(_plain_label, given))
            if isinstance(given, Iterable) and not isinstance(given, str)
            else []
        )
        if not len(labels) == len(set(map(str, labels))) == n_classes:
            raise ValueError(
                f"`classes` must be {n_classes} distinct labels, one for each output. Received: {classes!r}"
            )
        return cls(np.array(labels, dtype=object))

    @property
    def n_outputs(self) -> int:
        return len(self.classes)

    def encode(self, trials: Trials, name: str = "y") -> np.ndarray:
        index_of = {label: index for index, label in enumerate(self.classes.tolist())}
        labels, rows = np.unique(np.asarray(trials.y), return_inverse=True)
        return np.array([index_of[checks.one_of(name, label, index_of)] for label in labels.tolist()])[rows]

    def strata(self, targets: np.ndarray) -> np.ndarray:
        return targets

    def check_tuning(self, trials: Trials) -> None:
        trials.y, trials.classes = (
            self.classes[class_indices(trials.y, len(trials), self.classes)],
            self.classes,
        )

    def weighted(self, trials: Trials, settings: dict[str, Any], sample_weight: Any) -> tuple[Trials, Any]:
        return weighted(trials, settings["class_weight"], sample_weight)

    def network(self, build: Callable[[int], keras.Model]) -> keras.Model:
        return build(self.n_outputs)

    def blend(self, powers: Sequence[float], targets: np.ndarray, weights: Any) -> keras.Layer:
        totals = np.bincount(targets, weights)
        return Blend(powers, totals / totals.sum(), name="blend")

    def loss(self, smoothing: float) -> keras.Loss:
        return _SmoothedCrossentropy(smoothing)

    def solve(
        self,
        procedure: str,
        C: float,
        features: np.ndarray,
        targets: np.ndarray,
        weights: np.ndarray,
        start: linear.Linear | None = None,
    ) -> linear.Linear:
        """A `start` that is wrong about most of the trials is given up."""
        if (
            start
            and np.average(start.log_probabilities(features).argmax(axis=1) == targets, weights=weights)
            >= 0.5
        ):
            return linear.adjusted(start, features, targets, weights)
        return linear.solve(procedure, C, features, targets, weights)

    def activate(self, values: np.ndarray) -> np.ndarray:
        return special.softmax(values, axis=1)

    def scores(self, outputs: np.ndarray, targets: np.ndarray, weights: Any = None) -> dict[str, float]:
        right = outputs[np.arange(len(outputs)), targets].clip(keras.config.epsilon())
        loss = -np.average(np.log(right), weights=weights)
        return {"loss": float(loss), "accuracy": float(np.mean(outputs.argmax(axis=1) == targets))}

    def standard_form(self, output: Any) -> Any:
        """A single output is the probability of the second of two classes."""
        return tf.concat([1 - output, output], axis=1) if output.shape[1] == 1 else output

    def texts(self, output: Any) -> dict[str, Any]:
        return {"label": tf.gather(tf.constant(self._texts()), tf.argmax(output, axis=1))}

    def check_served(self, answers: dict[str, np.ndarray]) -> None:
        outputs = answers[self.output]
        for row, text in zip(outputs, answers.get("label", ()), strict=False):
            if text and row[self._texts().index(text.decode())] < row.max():
                raise RuntimeError(f"The export's label {text.decode()!r} is not its likeliest class.")
        super().check_served(answers)
        finite = outputs[np.isfinite(outputs).all(axis=1)]
        if finite.min() < -1e-3 or finite.max() > 1 + 1e-3:
            raise ValueError(
                "`model` must return probabilities: end it with a softmax or, if it predicts continuous values, "
                "name them in `value_names`. "
                f"Received values from {finite.min():.3g} to {finite.max():.3g}"
            )

    def described(self) -> dict[str, Any]:
        return {"classes": list(map(_plain_label, self.classes))}

    def _texts(self) -> list[str]:
        return [str(label) for label in self.described()["classes"]]


def _plain_label(label: Any) -> Any:
    if isinstance(label, np.generic) and label.dtype.kind not in "Mm":  # A time's item may be a bare number.
        label = label.item()
    if isinstance(label, bytes):
        return label.decode()
    return (
        label if isinstance(label, int) or (isinstance(label, float) and np.isfinite(label)) else str(label)
    )


class _SmoothedCrossentropy(keras.losses.Loss):
    """Keras smooths only one-hot labels; ours are indices."""

    def __init__(self, smoothing: float) -> None:
        super().__init__(name="crossentropy")
        self.smoothing = smoothing

    def call(self, y_true: keras.KerasTensor, y_pred: keras.KerasTensor) -> keras.KerasTensor:
        one_hot = keras.ops.one_hot(
            keras.ops.cast(keras.ops.reshape(y_true, (-1,)), "int32"), y_pred.shape[-1]
        )
        return keras.losses.categorical_crossentropy(one_hot, y_pred, label_smoothing=self.smoothing)
