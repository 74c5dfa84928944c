"""Turning an armband's channels back to where they were in training."""

from collections.abc import Iterable
from typing import Any

import keras
import numpy as np
from keras import ops

from keras_biosig.layers.base import Batches, SupervisedLayer, register

#: By how much the mean log distance must be lower for the band to count as upside down.
_FLIP_MARGIN = 0.1


@register
class RingRotation(SupervisedLayer):
    """Rolls the channels of `(batch, channels, samples)` by a whole number of places, and may reverse them.

    Training stores each class's profile, which is how the log amplitude is spread around the ring. Calibration
    tries every turn, and keeps the one whose windows have the least mean log Mahalanobis distance to their
    nearest class. Turns by part of an electrode are not tried: mixing neighbours changes the signal's spectrum.
    The reversed order, of a band that is worn upside down, is taken only if it fits clearly better.
    """

    def __init__(self, n_classes: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.n_classes = int(n_classes)

    def build(self, input_shape: tuple) -> None:
        size = input_shape[1]
        if size < 3:
            raise ValueError(f"`ring=True` needs three or more channels around a limb. There are {size}.")
        self.input_spec = keras.InputSpec(ndim=3, axes={1: size})
        fixed: dict[str, Any] = {"initializer": "identity", "trainable": False}
        self.rotation = self.add_weight(shape=(size, size), name="rotation", **fixed)
        self.profiles = self.add_weight(shape=(self.n_classes, size), name="profiles", **fixed)
        self.precision = self.add_weight(shape=(size, size), name="precision", **fixed)

    @property
    def turn(self) -> int:
        """How many places later in the channel order the first training channel's muscles now lie."""
        size = self.rotation.shape[0]
        return (int(self.rotation.numpy()[0].argmax()) + (size - 1) // 2) % size - (size - 1) // 2

    @property
    def is_flipped(self) -> bool:
        """Whether the channels now run around the limb in the other direction."""
        first, second = self.rotation.numpy()[:2].argmax(axis=1)
        return bool((first - second) % self.rotation.shape[0] == 1)

    def learn(self, batches: Batches, targets: np.ndarray, sessions: np.ndarray) -> list[list[np.ndarray]]:
        """Turns each session to match those before it, by its labels."""
        profiles = _profiles(batches())
        orders = [np.arange(profiles.shape[1])]
        for session in range(1, sessions.max() + 1):
            own, earlier = sessions == session, sessions < session
            known = own & np.isin(targets, targets[earlier])
            classes = self._classes(profiles[earlier], targets[earlier])
            orders.append(
                _best_order(profiles[known], *classes, targets[known]) if known.any() else orders[0]
            )
            profiles[own] = profiles[own][:, orders[-1]]
        classes = self._classes(profiles, targets)
        return [[np.eye(len(order))[order], *classes] for order in orders]

    def _classes(self, profiles: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        members = np.eye(self.n_classes)[targets]
        means = members.T @ profiles / np.maximum(members.sum(axis=0), 1)[:, None]
        residuals = profiles - means[targets]
        return means, np.linalg.inv(
            residuals.T @ residuals / len(profiles) + 1e-3 * np.eye(profiles.shape[1])
        )

    def estimate(self, batches: Iterable[np.ndarray]) -> list[np.ndarray]:
        _, means, precision = self.get_weights()
        return [np.eye(len(precision))[_best_order(_profiles(batches), means, precision)], means, precision]

    def transform(self, inputs: Any, *weights: Any) -> Any:
        return ops.matmul(weights[0], inputs)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return input_shape


def _profiles(batches: Iterable[np.ndarray]) -> np.ndarray:
    """`(trials, channels)`, the same at any gain and effort."""
    levels = np.concatenate([np.abs(b - b.mean(axis=-1, keepdims=True)).mean(axis=-1) for b in batches])
    # The floor keeps one loose electrode from outweighing all the others.
    logs = np.log(np.maximum(levels, 0.05 * levels.mean(axis=1, keepdims=True)) + 1e-30, dtype=np.float64)
    return logs - logs.mean(axis=1, keepdims=True)


def _best_order(
    profiles: np.ndarray, means: np.ndarray, precision: np.ndarray, targets: Any = None
) -> np.ndarray:
    """Where each training channel now is."""

    def cost(order: np.ndarray) -> float:
        gaps = profiles[:, None, order] - means
        distances = np.sum(gaps @ precision * gaps, axis=-1)
        own = distances.min(axis=1) if targets is None else distances[np.arange(len(gaps)), targets]
        return np.log(own + 1e-6).mean()

    places = np.arange(len(precision))
    turned, flipped = (
        min(((turn + way * places) % len(places) for turn in places), key=cost) for way in (1, -1)
    )
    return flipped if cost(flipped) < cost(turned) - _FLIP_MARGIN else turned
