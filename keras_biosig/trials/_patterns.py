"""How strong each channel was under each training class: a Gaussian of the log amplitudes for every class."""

import dataclasses
import functools
from typing import Any, Self

import numpy as np
from scipy import stats

_MOST_AXES = 16
#: A class's covariance moves toward the common one as if it had this many more windows for each axis.
_PRIOR_WINDOWS = 3
#: How much a channel's log amplitude varies between recordings, beyond what it does in training.
_DRIFT = 0.3
#: The share of the variance that must lie between the classes, for their patterns to tell anything.
_DISTINCT = 0.3
#: A window is unfamiliar beyond this multiple of the squared distance that holds this share of the training windows.
_REACH, _WITHIN = 1.5, 0.98


@dataclasses.dataclass(frozen=True, eq=False)
class Patterns:
    """`logs` are `(windows, channels)` log amplitudes, in training's channel order and at its gain."""

    #: `(channels,)` and `(channels, axes)`, from logs to points.
    centre: np.ndarray
    axes: np.ndarray
    #: For each class: its mean point, the matrix that whitens its points, and its share of the windows.
    means: np.ndarray
    whiteners: np.ndarray
    shares: np.ndarray
    #: The squared distance from every class at which a window is unfamiliar.
    reach: float
    #: Whether the amplitudes tell the classes apart, as in EMG.
    are_distinct: bool = False

    @classmethod
    def of(cls, logs: np.ndarray, targets: np.ndarray) -> Self:
        targets, centre = np.unique(targets, return_inverse=True)[1], logs.mean(axis=0, dtype=np.float64)
        axes = np.linalg.svd(logs - centre, full_matrices=False)[2][:_MOST_AXES].T
        points, counts, size = (logs - centre) @ axes, np.bincount(targets), axes.shape[1]
        means = np.array([points[targets == target].mean(axis=0) for target in range(len(counts))])
        residuals = points - means[targets]
        common, prior = residuals.T @ residuals / max(1, len(logs) - len(counts)), _PRIOR_WINDOWS * size
        whiteners = []
        for target, count in enumerate(counts):
            own = residuals[targets == target]
            covariance = (own.T @ own + prior * common) / (count + prior) + _DRIFT**2 * np.eye(size)
            whiteners.append(np.linalg.cholesky(np.linalg.inv(covariance)))
        patterns = cls(centre, axes, means, np.array(whiteners), counts / len(logs), np.inf)
        between, within = patterns.variances
        are_distinct = bool(between > _DISTINCT * (between + within + _DRIFT**2 * size))
        # Few windows lie nearer to their own Gaussian than new ones will.
        optimism = len(logs) / max(len(logs) - len(counts) - size, len(logs) / 10)
        seen = np.quantile(patterns.distances(logs).min(axis=1), _WITHIN)
        return dataclasses.replace(
            patterns,
            are_distinct=are_distinct,
            reach=float(_REACH * optimism * max(seen, stats.chi2.median(size))),
        )

    @property
    def variances(self) -> tuple[float, float]:
        """Of the log amplitudes in training: between the classes, and within them."""
        within = np.sum(np.linalg.inv(self.whiteners) ** 2, axis=(1, 2)) - _DRIFT**2 * self.axes.shape[1]
        return float(self.shares @ np.sum(self.means**2, axis=1)), float(self.shares @ within)

    @functools.cached_property
    def amplitudes(self) -> np.ndarray:
        """`(classes, channels)`: the typical ones."""
        return np.exp(self.centre + self.means @ self.axes.T)

    def strength(self, logs: np.ndarray, target: int, rest: int) -> float:
        """How far one window lies along the way from rest's amplitudes to this class's, from 0 to 1."""
        way = self.amplitudes[target] - self.amplitudes[rest]
        share = (np.exp(logs) - self.amplitudes[rest]) @ way / (way @ way or 1.0)
        return min(max(float(share), 0.0), 1.0)

    def distances(self, logs: Any, xp: Any = np) -> Any:
        """`(windows, classes)` squared Mahalanobis distances. `xp` is `numpy` or `keras.ops`."""
        kernel = np.concatenate(self.axes @ self.whiteners, axis=1).astype(np.float32)
        bias = np.einsum("ka,kab->kb", self.centre @ self.axes + self.means, self.whiteners).astype(
            np.float32
        )
        gaps = xp.reshape(xp.matmul(logs, kernel), (-1, *bias.shape)) - bias
        return xp.sum(gaps * gaps, axis=-1)
