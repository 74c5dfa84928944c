"""The classical classifiers that Hazra and colleagues compare."""

from typing import Any

from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from keras_biosig import _checks
from keras_biosig.evaluation._pnn import PNN


def classifiers(seed: int = 0) -> dict[str, Any]:
    """New classifiers of standardised features, by name. All but the SVM give probabilities.

    Args:
        seed: Fixes the forest and the tree.

    Example:
        >>> import keras_biosig as kb
        >>> list(kb.evaluation.classifiers())
        ['pnn', 'lda', 'random_forest', 'decision_tree', 'svm']
    """
    seed = _checks.positive_int("seed", seed, minimum=0)
    return {
        "pnn": PNN(),
        "lda": LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
        "random_forest": RandomForestClassifier(random_state=seed),
        "decision_tree": DecisionTreeClassifier(random_state=seed),
        "svm": SVC(),
    }
