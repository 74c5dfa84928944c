"""The classical classifiers that Hazra and colleagues compare, with Specht's probabilistic neural network."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.neighbors import NearestNeighbors
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils import gen_batches
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from keras_biosig._base import checks

_MOST_DISTANCES = 2**22


class PNN(ClassifierMixin, BaseEstimator):
    """Classifies by a probabilistic neural network, which puts a Gaussian window on every training row.

    All features share one width, so standardise them first.

    Args:
        width: The windows' standard deviation. By default Scott's rule, or a third of the median distance
            between nearest neighbours if that is more, as it is with many features.

    Attributes:
        width_: The width in use.
        classes_: The labels, in the order of `predict_proba`'s columns.

    References:
        - Specht (1990). <https://doi.org/10.1016/0893-6080(90)90049-Q>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.evaluation.PNN().fit([[0], [1], [8], [9]], ["low", "low", "high", "high"]).predict([[7]]).tolist()
        ['high']
    """

    def __init__(self, width: float | None = None) -> None:
        self.width = width

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Stores features of shape `(rows, features)` and their labels."""
        rows, labels = validate_data(self, X, y, dtype=np.float64, copy=True)
        check_classification_targets(labels)
        self.width_ = _usual_width(rows) if self.width is None else checks.positive_float("width", self.width)
        self.classes_, self._targets = np.unique(labels, return_inverse=True)
        self._rows = rows
        return self

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Probabilities of shape `(rows, classes)`."""
        check_is_fitted(self)
        rows = validate_data(self, X, dtype=np.float64, reset=False)
        membership = np.eye(len(self.classes_))[self._targets]
        # Softmax divides by the nearest window's value, so the sum cannot underflow far from all of them.
        shares = [
            softmax(cdist(rows[batch], self._rows, "sqeuclidean") / (-2 * self.width_**2), axis=1)
            @ membership
            for batch in gen_batches(len(rows), max(1, _MOST_DISTANCES // len(self._rows)))
        ]
        return np.minimum(np.concatenate(shares), 1.0)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Returns one label for each row."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]


def _usual_width(rows: np.ndarray) -> float:
    distinct = np.unique(rows - rows.mean(axis=0), axis=0)
    if len(distinct) < 2:
        return 1.0
    scott = np.sqrt(rows.var(axis=0).mean()) * len(rows) ** (-1 / (rows.shape[1] + 4))
    nearest = NearestNeighbors(n_neighbors=1).fit(distinct).kneighbors()[0]
    return float(max(scott, np.median(nearest) / 3))


def classifiers(seed: int = 0) -> dict[str, Any]:
    """Returns new classifiers of standardised features, by name. All but the SVM give probabilities.

    Args:
        seed: Fixes the forest and the tree.

    References:
        - Hazra, Pratap, Agrawal and Nandy (2021). On effective cognitive state classification using novel feature
          extraction strategies. <https://doi.org/10.1007/s11571-021-09688-9>

    Examples:
        >>> import keras_biosig as kb
        >>> list(kb.evaluation.classifiers())
        ['pnn', 'lda', 'random_forest', 'decision_tree', 'svm']
    """
    seed = checks.positive_int("seed", seed, minimum=0)
    return {
        "pnn": PNN(),
        "lda": LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
        "random_forest": RandomForestClassifier(random_state=seed),
        "decision_tree": DecisionTreeClassifier(random_state=seed),
        "svm": SVC(),
    }
