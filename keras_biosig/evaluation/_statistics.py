"""The statistics and feature importances of Hazra and colleagues' tables. They are numbers, not verdicts."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler
from sklearn.utils.validation import check_X_y

from keras_biosig.evaluation.report import Report


def feature_statistics(first: ArrayLike, second: ArrayLike) -> pd.Series:
    """Compares the pooled values of two sets of features.

    The p-values assume independent values, which features of one trial are not. A large one does not show
    that the sets are alike: any two sets of z-scores have equal means.

    Args:
        first: One set of values, of shape `(trials, features)` or `(trials,)`.
        second: The other set, in the same form.

    Returns:
        Welch's `t` and `t_p`, Kolmogorov-Smirnov's `ks` and `ks_p`, `energy_distance`, `pearson_r` and
        `pearson_p`. Pearson's pairs are the values if the shapes agree, and else each trial's means; it is NaN
        if the numbers of trials differ.

    Examples:
        >>> import keras_biosig as kb
        >>> kb.evaluation.feature_statistics([1, 2, 4, 5], [6, 9, 7, 8])[["t", "ks"]].round(2).to_dict()
        {'t': -4.02, 'ks': 1.0}
    """
    a, b = _values("first", first), _values("second", second)
    t, ks = stats.ttest_ind(a.ravel(), b.ravel(), equal_var=False), stats.ks_2samp(a.ravel(), b.ravel())
    pairs = (a.ravel(), b.ravel()) if a.shape == b.shape else (a.mean(axis=1), b.mean(axis=1))
    r, r_p = stats.pearsonr(*pairs) if len(a) == len(b) else (np.nan, np.nan)
    return pd.Series(
        {
            "t": t.statistic,
            "t_p": t.pvalue,
            "ks": ks.statistic,
            "ks_p": ks.pvalue,
            "energy_distance": stats.energy_distance(a.ravel(), b.ravel()),
            "pearson_r": r,
            "pearson_p": r_p,
        }
    )


def prediction_statistics(report: Report) -> pd.Series:
    """Compares a report's test predictions with the true labels.

    Returns:
        `chi2`, `chi2_p` and `dof` of the predicted against the true class counts, which say nothing of accuracy;
        NaN if a predicted class was never tested. `mae` and `mse` of the probabilities against one-hot labels;
        NaN if the estimator gives no probabilities.

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> from sklearn.dummy import DummyClassifier
        >>> report = kb.evaluate(DummyClassifier(), kb.Trials(np.zeros((20, 1, 10)), [0, 1] * 10, sfreq=10))
        >>> kb.evaluation.prediction_statistics(report)[["chi2", "mae", "mse"]].to_dict()
        {'chi2': 20.0, 'mae': 0.5, 'mse': 0.25}
    """
    if not isinstance(report, Report):
        raise ValueError(f"`report` must be the result of kb.evaluate. Received: {type(report).__name__}")
    result = pd.Series(np.nan, ["chi2", "chi2_p", "dof", "mae", "mse"])
    predicted, true = report.confusion.sum(axis=0), report.confusion.sum(axis=1)
    if not predicted[true == 0].any():
        test = stats.chisquare(predicted[true > 0], true[true > 0])
        result[["chi2", "chi2_p", "dof"]] = test.statistic, test.pvalue, np.count_nonzero(true) - 1
    if report.probabilities is not None:
        errors = report.probabilities.to_numpy() - (report.predictions[["true"]].to_numpy() == report.classes)
        result[["mae", "mse"]] = np.abs(errors).mean(), np.square(errors).mean()
    return result


def _values(name: str, values: ArrayLike) -> np.ndarray:
    array = np.asarray(values, dtype=np.float64)
    if array.ndim not in (1, 2) or len(array) < 2 or not array.size:
        raise ValueError(
            f"`{name}` must be (trials, features) with two trials or more. Received: {array.shape}"
        )
    if not np.isfinite(array).all():
        raise ValueError(f"`{name}` must be finite, but it holds NaN or infinity.")
    return array.reshape(len(array), -1)


def fisher_ratio(features: ArrayLike, y: ArrayLike, names: Sequence[str] | None = None) -> pd.Series:
    """Returns each feature's `(mean_a - mean_b)^2 / (variance_a + variance_b)`, averaged over pairs of classes.

    A constant feature scores 0. One that differs between classes and never within them scores infinity.

    Args:
        features: An array or DataFrame of shape `(trials, features)`.
        y: One label for each trial.
        names: One name for each feature, such as a transformer's `get_feature_names_out()`.

    References:
        - Hazra, Pratap, Agrawal and Nandy (2021). On effective cognitive state classification using novel feature
          extraction strategies. <https://doi.org/10.1007/s11571-021-09688-9>

    Examples:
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
    """Returns the size of each feature's weight in an L2 logistic regression on z-scores, averaged over classes.

    Correlated features share their weight.

    Args:
        features: An array or DataFrame of shape `(trials, features)`.
        y: One label for each trial.
        names: One name for each feature.

    References:
        - Hazra, Pratap, Agrawal and Nandy (2021). On effective cognitive state classification using novel feature
          extraction strategies. <https://doi.org/10.1007/s11571-021-09688-9>

    Examples:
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
