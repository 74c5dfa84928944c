"""What the layers share that are nothing without the training labels."""

from collections.abc import Iterable, Iterator

import keras
import numpy as np
from scipy import linalg

from keras_biosig.layers.base import SupervisedLayer


class TaughtLayer(SupervisedLayer):
    """Its weights start as zeros, and calibration leaves them alone."""

    calibrated = False

    @property
    def is_blank(self) -> bool:
        return not any(weight.any() for weight in self.get_weights())

    def estimate(self, batches: Iterable[np.ndarray]) -> list[np.ndarray]:
        raise ValueError(f"{type(self).__name__} learns from labels, so `adapt` needs the class indices `y`.")

    def _add_blank(self, name: str, *shape: int) -> keras.Variable:
        return self.add_weight(shape=shape, initializer="zeros", trainable=False, name=name)


def with_targets(batches: Iterable[np.ndarray], *columns: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    """Each batch, with its own rows of each column."""
    first = 0
    for batch in batches:
        yield batch, *(column[first : first + len(batch)] for column in columns)
        first += len(batch)


def strongest_filters(signal: np.ndarray, total: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The `(count, channels)` filters under which one covariance has the largest share of another, and the shares."""
    floor = 1e-4 * np.trace(total) / len(total) + 1e-30
    shares, filters = linalg.eigh(signal, total + floor * np.eye(len(total)))
    return filters.T[::-1][:count].copy(), shares[::-1][:count].clip(0)
