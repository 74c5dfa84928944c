"""Which features tell the classes apart."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler
from sklearn.utils.validation import check_X_y


def fisher_ratio(features: ArrayLike, y: ArrayLike, names: Sequence[str] | None = None) -> pd.Series:
    """Each feature's `(mean_a - mean_b)^2 / (variance_a + variance_b)`, averaged over all pairs of classes.

    A constant feature scores 0. One that differs between classes and never within them scores infinity.

    Args:
        features: An array or DataFrame of shape `(trials, features)`.
        y: One label a trial.
        names: One name a feature, such as a transformer's `get_feature_names_out()`.

    Example:
        >>> import keras_biosig as kb
        >>> kb.evaluation.fisher_ratio([[0, 1], [2, 1], [4, 1], [6, 1]], [0, 0, 1, 1], ["a", "b"]).to_dict()
        {'a': 8.0, 'b': 0.0}
    """
    values, targets, index = _labelled(features, y, names)
    # Exact zeros for a constant feature, whose means would otherwise differ by rounding.
    values = values - values[0]
    groups = [values[targets == target] for target in range(targets.max() + 1)]
    ratios = []
    for a, b in itertools.combinations(groups, 2):
        gap, spread = (a.mean(axis=0) - b.mean(axis=0)) ** 2, a.var(axis=0) + b.var(axis=0)
        ratios.append(np.divide(gap, spread, out=np.where(gap > 0, np.inf, 0.0), where=spread > 0))
    return pd.Series(np.mean(ratios, axis=0), index, name="Fisher ratio")


def logistic_importance(features: ArrayLike, y: ArrayLike, names: Sequence[str] | None = None) -> pd.Series:
    """The size of each feature's weight in an L2 logistic regression on z-scores, averaged over classes.

    Correlated features share their weight.

    Args:
        features: An array or DataFrame of shape `(trials, features)`.
        y: One label a trial.
        names: One name a feature.

    Example:
        >>> import keras_biosig as kb
        >>> kb.evaluation.logistic_importance([[0, 1], [2, 0], [4, 0], [6, 1]], [0, 0, 1, 1], ["a", "b"]).idxmax()
        'a'
    """
    values, targets, index = _labelled(features, y, names)
    model = LogisticRegression(max_iter=5000).fit(StandardScaler().fit_transform(values), targets)
    return pd.Series(np.abs(model.coef_).mean(axis=0), index, name="Logistic-regression weight")


def _labelled(
    features: ArrayLike, y: ArrayLike, names: Sequence[str] | None
) -> tuple[np.ndarray, np.ndarray, pd.Index]:
    values, labels = check_X_y(features, y, dtype=np.float64)
    classes, targets = np.unique(labels, return_inverse=True)
    if len(classes) < 2:
        raise ValueError(f"`y` must hold two classes or more. Received: {classes.tolist()}")
    index = pd.Index(getattr(features, "columns", range(values.shape[1])) if names is None else names)
    if len(index) != values.shape[1]:
        raise ValueError(f"`names` must name all {values.shape[1]} features. Received {len(index)} names.")
    return values, targets, index
