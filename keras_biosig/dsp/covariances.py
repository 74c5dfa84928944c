"""The mathematics of covariance matrices: their functions, their mean, and filters for evoked responses."""

from collections.abc import Callable

import numpy as np

#: Eigenvalues are raised by this share of their sum. Below it, float32 holds only rounding noise.
RANGE = 1e-6


def logarithm(matrices: np.ndarray, eigh: Callable = np.linalg.eigh) -> np.ndarray:
    """The matrix logarithm of positive semi-definite `(..., n, n)`."""
    return spectral(
        matrices, lambda values: np.log(values.clip(1e-30) + RANGE * values.sum(-1, keepdims=True)), eigh
    )


def spectral(
    matrices: np.ndarray, function: Callable[[np.ndarray], np.ndarray], eigh: Callable = np.linalg.eigh
) -> np.ndarray:
    """Symmetric `(..., n, n)` with `function` applied to their eigenvalues."""
    values, vectors = eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)


def upper_triangle(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Where its entries lie in a flattened matrix, and the weights under which they keep the matrix's norm."""
    rows, columns = np.triu_indices(size)
    return rows * size + columns, np.where(rows == columns, 1, np.sqrt(2)).astype(np.float32)


def xdawn(response: np.ndarray, whiten: np.ndarray, n_filters: int) -> np.ndarray:
    """The `(n_filters, channels)` filters under which a `(channels, samples)` response stands out most.

    `whiten` is the `whitener` of all trials, so each filter's output has unit variance.
    """
    return (
        np.linalg.svd(whiten @ response, full_matrices=response.shape[1] < n_filters)[0][:, :n_filters].T
        @ whiten
    )
