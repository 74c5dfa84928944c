"""Linear classifiers and regressions that are solved at once."""

import functools
import warnings
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, special
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from threadpoolctl import ThreadpoolController


class Linear(NamedTuple):
    """`kernel` is `(features, outputs)`."""

    kernel: np.ndarray
    bias: np.ndarray

    def log_probabilities(self, features: np.ndarray) -> np.ndarray:
        return special.log_softmax(features @ self.kernel + self.bias, axis=1)


def solve(procedure: str, C: float, features: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> Linear:
    """Every class from 0 to the highest must occur in `targets`."""
    # The solvers alternate between NumPy's and SciPy's thread pools, which then starve each other.
    with warnings.catch_warnings(), _thread_pools().limit(limits=1):
        if procedure == "lda":
            return _discriminant(features.astype(np.float64), targets, weights)
        if procedure == "ridge":
            return _ridge(features, targets, weights, C)
        # Where the classes are far apart the last digits never settle, and do not matter.
        warnings.simplefilter("ignore", ConvergenceWarning)
        fitted = LogisticRegression(C=C, max_iter=500).fit(features, targets, weights)
    kernel, bias = fitted.coef_.T, fitted.intercept_
    return Linear(kernel * [-0.5, 0.5], bias * [-0.5, 0.5]) if len(bias) == 1 else Linear(kernel, bias)


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _discriminant(features: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> Linear:
    """Linear discriminant analysis with Ledoit and Wolf's shrinkage. scikit-learn's own takes no weights."""
    members = np.eye(targets.max() + 1)[targets] * (weights / weights.sum())[:, None]
    priors = members.sum(axis=0)
    means = members.T @ features / priors[:, None]
    residuals = (features - means[targets]) * np.sqrt(members.sum(axis=1))[:, None]
    # A feature that never varies within a class keeps a little of the spread that all features have.
    scale = np.sqrt(np.sum(residuals**2, axis=0) + 1e-4 * features.var(axis=0).mean() + 1e-12)
    residuals, scaled = residuals / scale, (means / scale).T
    is_wide = residuals.shape[1] > len(residuals)
    products = residuals @ residuals.T if is_wide else residuals.T @ residuals
    shrinkage = float(np.clip(_ledoit_wolf(residuals, products), 1e-3, 0.999))
    factor = linalg.cho_factor((1 - shrinkage) * products + shrinkage * np.eye(len(products)))
    if is_wide:
        # Woodbury's identity, which never forms the features' covariance.
        inner = linalg.cho_solve(factor, residuals @ scaled)
        kernel = (scaled - (1 - shrinkage) * (residuals.T @ inner)) / shrinkage
    else:
        kernel = linalg.cho_solve(factor, scaled)
    return Linear(kernel / scale[:, None], np.log(priors) - np.sum(scaled * kernel, axis=0) / 2)


def _ledoit_wolf(rows: np.ndarray, products: np.ndarray) -> float:
    """The shrinkage for centred rows, from their inner products. scikit-learn's would compute those twice more."""
    norms, squares = np.einsum("ij,ij->i", rows, rows), np.vdot(products, products)
    noise, distance = norms @ norms - squares / len(rows), squares - norms.sum() ** 2 / rows.shape[1]
    return min(noise / distance, 1.0) if distance > 0 and rows.shape[1] > 1 else 0.0


def _ridge(features: np.ndarray, targets: np.ndarray, weights: np.ndarray, C: float) -> Linear:
    """A regression on the one-hot labels.

    Its predictions become logits as a discriminant's would, given the variance that they explain out of sample.
    """
    kernel, mean, priors, unexplained = _regressed(features, np.eye(targets.max() + 1)[targets], weights, C)
    unexplained = np.clip(unexplained, 0.02, 1)
    kernel, own_means = kernel / priors / unexplained, (1 - priors) / priors * (1 - unexplained) / unexplained
    return Linear(kernel, np.log(priors) - own_means / 2 - mean @ kernel)


def ridge_regression(features: np.ndarray, values: np.ndarray, weights: np.ndarray, C: float) -> Linear:
    with _thread_pools().limit(limits=1):
        kernel, mean, centre, _ = _regressed(features, values, weights, C)
    return Linear(kernel, centre - mean @ kernel)


def _regressed(
    features: np.ndarray, values: np.ndarray, weights: np.ndarray, C: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Ridge regression, whose penalty is the features' mean squared norm over `C`.

    Returns the kernel, the means of the features and of the values, and the unexplained share of the variance.
    """
    weights = weights / weights.mean()
    mean, centre = weights.astype(features.dtype) @ features / len(weights), weights @ values / len(weights)
    roots = np.sqrt(weights)[:, None]
    rows, values = features - mean.astype(features.dtype), (values - centre) * roots
    rows *= roots.astype(rows.dtype)
    is_wide = rows.shape[1] > len(rows)
    # The condition number is at most `C` times the number of rows, and float32 takes half the time.
    dtype = rows.dtype if C * len(rows) < 1e4 else np.float64
    products = (rows @ rows.T if is_wide else rows.T @ rows).astype(dtype, copy=False)
    penalty = np.trace(products) / len(rows) / C + 1e-30
    products[np.diag_indices_from(products)] += penalty
    invert = linalg.get_lapack_funcs("trtri", (products,))
    root = invert(linalg.cholesky(products.T, overwrite_a=True), overwrite_c=True)[0]
    sides = values.astype(dtype) if is_wide else rows.T @ values.astype(rows.dtype)
    kernel = (root @ (root.T @ sides)).astype(rows.dtype)
    kernel = rows.T @ kernel if is_wide else kernel
    # Generalised cross-validation: the residuals, over the share of the degrees of freedom that is left.
    left = 1 - (len(root) - penalty * np.einsum("ij,ij->j", root, root).sum(dtype=np.float64)) / len(rows)
    return kernel, mean, centre, np.sum((values - rows @ kernel) ** 2) / left**2 / (np.sum(values**2) or 1)


def adjusted(start: Linear, features: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> Linear:
    """A logistic regression whose penalty pulls toward `start`, so that a few trials do not erase it.

    One further parameter lowers the trust in `start`, whose errors may be too confident to correct otherwise.
    """
    logits, one_hot = start.log_probabilities(features), np.eye(len(start.bias))[targets]
    inputs, unit = np.column_stack([features, np.ones(len(features))]), 1 + np.abs(logits).mean()

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        doubt, change = flat[0] / unit, flat[1:].reshape(-1, one_hot.shape[1])
        logs = special.log_softmax((1 - doubt) * logits + inputs @ change, axis=1)
        errors = (np.exp(logs) - one_hot) * weights[:, None]
        penalty = (doubt**2 + np.sum(change**2)) / 2
        gradient = np.r_[(doubt - np.sum(errors * logits)) / unit, (change + inputs.T @ errors).ravel()]
        return penalty - weights @ np.sum(one_hot * logs, axis=1), gradient

    size = start.kernel.size + len(start.bias)
    bounds = optimize.Bounds(np.r_[0, np.full(size, -np.inf)], np.r_[unit, np.full(size, np.inf)])
    with _thread_pools().limit(limits=1):
        flat = optimize.minimize(loss, np.zeros(1 + size), jac=True, bounds=bounds).x
    trust, change = 1 - flat[0] / unit, flat[1:].reshape(-1, len(start.bias))
    return Linear(trust * start.kernel + change[:-1], trust * start.bias + change[-1])
