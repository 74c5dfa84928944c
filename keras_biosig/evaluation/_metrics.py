"""Scores of a confusion matrix whose rows are true classes and whose columns are predictions.

They stay defined, and silent, for the lopsided folds that group splits produce.
"""

import numpy as np


def confusion(true: np.ndarray, predicted: np.ndarray, n_classes: int) -> np.ndarray:
    return np.bincount(true * n_classes + predicted, minlength=n_classes**2).reshape(n_classes, n_classes)


def scores(matrix: np.ndarray) -> dict[str, float]:
    """Balanced accuracy covers the classes that were tested. Kappa is NaN where chance agreement is 1."""
    support, total = matrix.sum(axis=1), matrix.sum()
    tested = support > 0
    accuracy = np.trace(matrix) / total
    agreement = (support / total) @ (matrix.sum(axis=0) / total)
    return {
        "accuracy": float(accuracy),
        "chance": float(support.max() / total),
        "balanced_accuracy": float(np.mean(np.diag(matrix)[tested] / support[tested])),
        "balanced_chance": float(1 / tested.sum()),
        "kappa": float((accuracy - agreement) / (1 - agreement)) if agreement < 1 else np.nan,
    }


def class_scores(matrix: np.ndarray) -> dict[str, np.ndarray]:
    """A ratio with nothing to count is 0."""
    right, support, chosen = np.diag(matrix), matrix.sum(axis=1), matrix.sum(axis=0)
    return {
        "precision": right / np.maximum(chosen, 1),
        "recall": right / np.maximum(support, 1),
        "f1": 2 * right / np.maximum(support + chosen, 1),
        "support": support,
    }
