"""The task of predicting continuous values."""

import dataclasses
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import keras
import numpy as np

from keras_biosig._task import linear
from keras_biosig._task.base import Task
from keras_biosig.layers import InUnits, WeightedMean
from keras_biosig.models import before_softmax, means_and_scales, with_regression_head
from keras_biosig.trials import (
    Trials,
    checked_value_names,
    numbered_values,
    strata_of,
    values_in_order,
    values_of,
)

_FEWEST_TRIALS = 4
#: With a mean of this many standard deviations, float32 rounds an output by about a hundredth of its spread.
_LARGEST_OFFSET = 1e5


@dataclasses.dataclass(frozen=True, eq=False)
class Regression(Task):
    """Targets and outputs are z-scores `(trials, outputs)`, so that every output counts equally in the loss."""

    value_names: list[str]
    value_means: np.ndarray
    value_scales: np.ndarray
    #: Whether the targets came as `(trials,)`.
    is_flat: bool = False

    output = "values"

    @classmethod
    def of(cls, trials: Trials) -> Self:
        is_flat = trials.values is None
        trials.values, trials.y = values_of(trials), None
        if len(trials) < _FEWEST_TRIALS:
            raise ValueError(f"Fitting needs {_FEWEST_TRIALS} trials or more. Received: {len(trials)}")
        if not np.ptp(trials.values, axis=0).any():
            raise ValueError("The targets are constant, so there is nothing to learn.")
        names = trials.value_names or numbered_values(trials.values.shape[1])
        task = cls(names, *means_and_scales(trials.values), is_flat)
        if (is_far := np.abs(task.value_means) > _LARGEST_OFFSET * task.value_scales).any():
            warnings.warn(
                f"The target {task.value_names[is_far.argmax()]!r} varies so little around its mean that the model's "
                "float32 output will round it coarsely. Subtract the mean first.",
                stacklevel=4,
            )
        return task

    @classmethod
    def named(cls, names: Iterable[str] | None, count: int) -> Self:
        """For a model that was trained elsewhere."""
        checked = checked_value_names(names, np.empty((0, count)))
        return cls(checked or numbered_values(count), np.zeros(count), np.ones(count))

    @property
    def n_outputs(self) -> int:
        return len(self.value_names)

    def encode(self, trials: Trials, name: str = "y") -> np.ndarray:
        return self.as_outputs(values_in_order(trials, self.value_names, name)).astype(np.float32)

    def strata(self, targets: np.ndarray) -> np.ndarray:
        return strata_of(targets)

    def network(self, build: Callable[[int], keras.Model]) -> keras.Model:
        network = build(max(2, self.n_outputs))
        if before_softmax(network) is not None:
            return with_regression_head(network, self.n_outputs)
        if getattr(network.layers[-1], "activation", None) not in (None, keras.activations.linear):
            raise ValueError(
                "The model learns z-scores of the targets, so its last layer must have no activation."
            )
        return network if self.n_outputs > 1 else build(1)

    def blend(self, powers: Sequence[float], targets: np.ndarray, weights: Any) -> keras.Layer:
        return WeightedMean(powers, name="blend")

    def last_layers(self) -> list[keras.Layer]:
        return [InUnits(self.value_means, self.value_scales, name="in_units")]

    def as_outputs(self, answers: np.ndarray) -> np.ndarray:
        return (answers - self.value_means) / self.value_scales

    def loss(self, smoothing: float) -> keras.Loss:
        return keras.losses.MeanSquaredError()

    def solve(
        self,
        procedure: str,
        C: float,
        features: np.ndarray,
        targets: np.ndarray,
        weights: np.ndarray,
        start: linear.Linear | None = None,
    ) -> linear.Linear:
        """By ridge regression, whatever the procedure. With `start`, the penalty pulls toward that."""
        if start is None:
            return linear.ridge_regression(features, targets, weights, C)
        change = linear.ridge_regression(features, targets - features @ start.kernel - start.bias, weights, C)
        return linear.Linear(start.kernel + change.kernel, start.bias + change.bias)

    def scores(self, outputs: np.ndarray, targets: np.ndarray, weights: Any = None) -> dict[str, float]:
        return {"loss": float(np.average(np.mean((outputs - targets) ** 2, axis=1), weights=weights))}

    def magnitude(self, answers: np.ndarray) -> np.ndarray:
        farthest = np.nan_to_num(np.abs(self.as_outputs(answers))).max(axis=1, keepdims=True)
        return self.value_scales * np.maximum(1, farthest) + 0.01 * np.abs(self.value_means)

    def described(self) -> dict[str, Any]:
        return {"value_names": self.value_names}
