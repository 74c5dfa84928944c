"""What the core needs to know about a kind of target."""

import abc
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import keras
import numpy as np

from keras_biosig._task.linear import Linear
from keras_biosig.trials import Trials
from keras_biosig.trials.inputs import sample_weighted


class Task(abc.ABC):
    """A subclass is a dataclass. Its fields are saved, and a fitted estimator has each as an attribute.

    `targets` are what `encode` returns, and `outputs` are what a member returns.
    """

    #: What an export calls the model's output.
    output: ClassVar[str]
    #: What Keras reports after each epoch, besides the loss.
    metrics: ClassVar[tuple[str, ...]] = ()

    @classmethod
    @abc.abstractmethod
    def of(cls, trials: Trials) -> Self:
        """The task that these trials pose, which it may note in them. It refuses those that cannot be learned from."""

    @property
    @abc.abstractmethod
    def n_outputs(self) -> int:
        """The number of values that the model gives for one window."""

    @abc.abstractmethod
    def encode(self, trials: Trials, name: str = "y") -> np.ndarray:
        """The trials' targets, as the loss takes them. `name` is what an error calls them."""

    def strata(self, targets: np.ndarray) -> np.ndarray:
        """A number from 0 for each target. Every side of a split gets its share of each number."""
        return np.zeros(len(targets), dtype=int)

    def check_tuning(self, trials: Trials) -> None:
        """As `of`, for the trials that a fitted model is trained further on."""
        self.encode(trials)

    def weighted(self, trials: Trials, settings: dict[str, Any], sample_weight: Any) -> tuple[Trials, Any]:
        """The trials that count, and their weights or None."""
        return sample_weighted(trials, sample_weight)

    @abc.abstractmethod
    def network(self, build: Callable[[int], keras.Model]) -> keras.Model:
        """A network with this task's last layer. `build` gives one that classifies so many classes."""

    @abc.abstractmethod
    def blend(self, powers: Sequence[float], targets: np.ndarray, weights: Any) -> keras.Layer:
        """The layer that joins the outputs of a committee's members, which train on these weighted targets."""

    def last_layers(self) -> list[keras.Layer]:
        """Those from the members' outputs to the model's."""
        return []

    def as_outputs(self, answers: np.ndarray) -> np.ndarray:
        """The inverse of `last_layers`."""
        return answers

    @abc.abstractmethod
    def loss(self, smoothing: float) -> keras.Loss:
        """What gradient descent lowers."""

    @abc.abstractmethod
    def solve(
        self,
        procedure: str,
        C: float,
        features: np.ndarray,
        targets: np.ndarray,
        weights: np.ndarray,
        start: Linear | None = None,
    ) -> Linear:
        """The last layer's weights, without gradient descent. With `start`, a few trials adjust those."""

    def activate(self, values: np.ndarray) -> np.ndarray:
        """The outputs for the last layer's linear values."""
        return values

    @abc.abstractmethod
    def scores(self, outputs: np.ndarray, targets: np.ndarray, weights: Any = None) -> dict[str, float]:
        """The `"loss"`, and each of `metrics`."""

    def standard_form(self, output: Any) -> Any:
        """A model's output tensor as it is served."""
        return output

    def texts(self, output: Any) -> dict[str, Any]:
        """The further outputs of a SavedModel, from the served tensor. LiteRT has no text."""
        return {}

    def magnitude(self, answers: np.ndarray) -> Any:
        """What the rounding errors of these served answers are measured against."""
        return 1.0

    def check_served(self, answers: dict[str, np.ndarray]) -> None:
        """Refuses answers that this task cannot have. They hold `output`, and may hold `texts`."""
        if not np.isfinite(answers[self.output]).all(axis=1).any():
            raise ValueError(
                f"`model` must return {self.output}, but it returns NaN or infinity for every signal."
            )

    @abc.abstractmethod
    def described(self) -> dict[str, Any]:
        """What an export's metadata says about the outputs, in plain JSON values."""
