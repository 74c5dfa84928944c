"""The area under the ROC curve of a cross-validation."""

import numpy as np
from scipy import stats


def mean_auc(true: np.ndarray, probabilities: np.ndarray, folds: np.ndarray) -> float:
    """The mean over classes, each against the rest, and over folds. `true` holds column numbers."""
    tested = np.unique(true)
    if len(tested) < 2:
        return np.nan
    fold_rows = [np.flatnonzero(folds == fold) for fold in np.unique(folds)]
    areas = []
    for column in tested[1:] if probabilities.shape[1] == 2 else tested:
        is_class, scores = true == column, probabilities[:, column]
        # Each fold's model has its own scale of probabilities, so ranks are compared within a fold.
        usable = [rows for rows in fold_rows if 0 < is_class[rows].sum() < len(rows)]
        if 2 * sum(is_class[rows].sum() for rows in usable) <= is_class.sum():
            # Most of the class was tested alone, so only other folds have anything to rank it against.
            usable = [np.arange(len(true))]
        areas.append(np.mean([_area(is_class[rows], scores[rows]) for rows in usable]))
    return float(np.mean(areas))


def _area(is_class: np.ndarray, scores: np.ndarray) -> float:
    """Mann and Whitney's U over the number of pairs. Unlike scikit-learn's, it passes NaN on."""
    n_class = is_class.sum()
    wins = stats.rankdata(scores)[is_class].sum() - n_class * (n_class + 1) / 2
    return wins / (n_class * (len(scores) - n_class))
