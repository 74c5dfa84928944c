"""The one rule for a report's scores: each is a mean over folds, and then over subjects with models of their own.

A fold may lack classes. So a class's recall and ROC curve are averaged over the folds that can give them.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.metrics import roc_curve

METRICS = ("accuracy", "balanced_accuracy", "kappa", "auc")


class Curve(NamedTuple):
    false_rate: np.ndarray
    true_rate: np.ndarray
    area: float


class Answers(NamedTuple):
    """One entry for each prediction. Classes are column numbers."""

    true: np.ndarray
    predicted: np.ndarray
    probabilities: np.ndarray | None
    folds: np.ndarray
    #: Whose models gave it.
    owners: np.ndarray

    def at(self, rows: np.ndarray) -> "Answers":
        return Answers._make(None if column is None else column[rows] for column in self)

    def scores(self) -> dict[str, float]:
        each = [self.at(rows).over_folds() for rows in _groups(self.owners)]
        areas = [curve.area for curve in self.curves().values()]
        return pd.DataFrame(each).mean().to_dict() | {"auc": float(np.mean(areas)) if areas else np.nan}

    def curves(self) -> dict[int, Curve]:
        """Each tested class against the rest."""
        if self.probabilities is None:
            return {}
        owners, curves = [self.at(rows) for rows in _groups(self.owners)], {}
        for column in np.unique(self.true).tolist():
            if each := [own.curve(column) for own in owners if 0 < np.mean(own.true == column) < 1]:
                curves[column] = _mean_curve(each)
        return curves

    def over_folds(self) -> dict[str, float]:
        size = max(self.true.max(), self.predicted.max()) + 1
        counts = [confusion(self.true[rows], self.predicted[rows], size) for rows in _groups(self.folds)]
        shares = np.array([matrix / matrix.sum() for matrix in counts])
        support, right = shares.sum(axis=2), shares.diagonal(axis1=1, axis2=2)
        tested = np.flatnonzero(support.any(axis=0))
        recalls = [
            np.mean(own[has > 0] / has[has > 0])
            for own, has in zip(right.T[tested], support.T[tested], strict=True)
        ]
        # Kappa says nothing in a fold of one class, so then the folds' matrices are averaged first.
        has_several = (np.count_nonzero(support, axis=1) > 1).all()
        return {
            "accuracy": float(np.mean([matrix.trace() / matrix.sum() for matrix in counts])),
            "chance": float(support.mean(axis=0).max()),
            "balanced_accuracy": float(np.mean(recalls)),
            "balanced_chance": 1 / len(tested),
            "kappa": float(
                np.mean([_kappa(own) for own in (shares if has_several else [shares.mean(axis=0)])])
            ),
        }

    def curve(self, column: int) -> Curve:
        probabilities, is_class = np.asarray(self.probabilities), self.true == column
        is_pair = probabilities.shape[1] == 2
        # Of two columns one is used, since they are rounded differently near 0 and 1.
        scores = (2 * column - 1) * probabilities[:, 1] if is_pair else probabilities[:, column]
        if not np.isfinite(scores).all():
            return Curve(np.array([0.0, 1.0]), np.full(2, np.nan), np.nan)
        counted = self.true == 1 if is_pair else is_class
        # Each fold's model has its own scale of probabilities, so ranks are compared within a fold.
        usable = [rows for rows in _groups(self.folds) if 0 < is_class[rows].sum() < len(rows)]
        if 2 * sum(counted[rows].sum() for rows in usable) <= counted.sum():
            # Most of the class was tested alone, so only other folds have anything to rank it against.
            usable = [np.arange(len(scores))]
        rates = [roc_curve(is_class[rows], scores[rows])[:2] for rows in usable]
        return _mean_curve([Curve(x, y, float(np.diff(x) @ (y[1:] + y[:-1]) / 2)) for x, y in rates])


def confusion(true: np.ndarray, predicted: np.ndarray, n_classes: int) -> np.ndarray:
    """Rows are true classes."""
    return np.bincount(true * n_classes + predicted, minlength=n_classes**2).reshape(n_classes, n_classes)


def class_scores(matrix: np.ndarray) -> dict[str, np.ndarray]:
    """A ratio with nothing to count is 0."""
    right, support, chosen = np.diag(matrix), matrix.sum(axis=1), matrix.sum(axis=0)
    return {
        "precision": right / np.maximum(chosen, 1),
        "recall": right / np.maximum(support, 1),
        "f1": 2 * right / np.maximum(support + chosen, 1),
        "support": support,
    }


def _kappa(shares: np.ndarray) -> float:
    agreement = shares.sum(axis=1) @ shares.sum(axis=0)
    return (shares.trace() - agreement) / (1 - agreement) if agreement < 1 - 1e-12 else np.nan


def _mean_curve(curves: list[Curve]) -> Curve:
    """The mean true rate just before and just after each false rate, so that its area is the mean area."""
    if len(curves) == 1:
        return curves[0]
    grid = np.unique(np.concatenate([curve.false_rate for curve in curves]))
    before = np.mean([np.interp(-grid, -x[::-1], y[::-1]) for x, y, _ in curves], axis=0)
    after = np.mean([np.interp(grid, x, y) for x, y, _ in curves], axis=0)
    area = float(np.mean([curve.area for curve in curves]))
    return Curve(np.repeat(grid, 2), np.column_stack([before, after]).ravel(), area)


def _groups(values: np.ndarray) -> list[np.ndarray]:
    return list(pd.Series(values).groupby(values).indices.values())
