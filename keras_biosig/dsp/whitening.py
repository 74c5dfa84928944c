"""The mathematics of removing a recording's scale, and of Euclidean alignment."""

from collections.abc import Iterable

import numpy as np

# Directions with less of the largest variance than this hold only rounding noise.
_RANK_TOLERANCE = 1e-7


def principal_axes(batches: Iterable[np.ndarray], shrinkage: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """The variances and `(channels, rank)` directions of the mean covariance of `(trials, channels, samples)`."""
    total, count = np.zeros(()), 0
    for batch in batches:
        centred = batch - batch.mean(axis=-1, keepdims=True, dtype=np.float64)
        total = total + (centred @ centred.transpose(0, 2, 1)).sum(axis=0)
        count += len(batch) * batch.shape[-1]
    variances, directions = np.linalg.eigh(total / count)
    kept = variances > _RANK_TOLERANCE * variances.max()
    variances = (1 - shrinkage) * variances + shrinkage * variances.mean()
    return variances[kept], directions[:, kept]


def whitener(batches: Iterable[np.ndarray], shrinkage: float = 0.0) -> np.ndarray:
    """The mean covariance to the power of -0.5. Directions without variance are mapped to zero."""
    variances, directions = principal_axes(batches, shrinkage)
    return (directions / np.sqrt(variances)) @ directions.T


def typical_amplitude(batches: Iterable[np.ndarray]) -> float:
    """The median deviation of the signals that are not flat, or 0. Artefacts and offsets do not move it."""
    deviations = np.concatenate([_deviations(batch) for batch in batches])
    return float(np.median(deviations[deviations > 0])) if deviations.any() else 0.0


def _deviations(signals: np.ndarray) -> np.ndarray:
    """Exactly 0 for a flat signal. Unlike `std`, it makes no copies in double precision."""
    shifted = signals - signals[..., :1]
    powers = np.einsum("...t,...t->...", shifted, shifted, dtype=np.float64) / signals.shape[-1]
    return np.sqrt(np.maximum(powers - shifted.mean(axis=-1, dtype=np.float64) ** 2, 0))
