"""Continuous targets, as estimators and evaluations take them. Nothing here needs TensorFlow."""

import warnings

import numpy as np
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from keras_biosig.trials._columns import as_values
from keras_biosig.trials._container import Trials

_MOST_STRATA, _ROWS_A_STRATUM, _MOST_CLUSTERED = 8, 20, 2048
#: Flicker and other codes come in up to this many evenly spaced rates, and in fewer uneven ones.
_MOST_EVEN_CLASSES, _MOST_UNEVEN_CLASSES = 64, 20
USE_REGRESSOR = "For a quantity such as a force or a rating, use kb.Regressor, which predicts numbers."


def values_of(trials: Trials, name: str = "y") -> np.ndarray:
    """The `values`, or else labels that are numbers. `name` is what an error calls them."""
    if trials.values is not None:
        return trials.values
    if trials.y is None:
        raise ValueError(
            f"Continuous targets are needed, but `{name}` is None and the trials have no `values`."
        )
    return as_values(name, trials.y, len(trials))


def numbered_values(count: int) -> list[str]:
    """The names of outputs that have none."""
    return [f"value_{number}" for number in range(1, count + 1)]


def values_in_order(trials: Trials, names: list[str], name: str = "y") -> np.ndarray:
    """The columns for a fitted estimator's outputs, matched by name where both sides have names."""
    values, own = values_of(trials, name), trials.value_names
    if own is not None and set(names) <= set(own):
        return values[:, [own.index(each) for each in names]]
    if values.shape[1] != len(names) or (own is not None and names != numbered_values(len(names))):
        raise ValueError(f"`{name}` must hold the outputs {names}. It has {own or values.shape[1]}.")
    return values


def strata_of(targets: np.ndarray) -> np.ndarray:
    """Class indices as they are. Rows of values are sorted into a few clusters, such as postures or levels of force."""
    if targets.ndim == 1:
        return targets
    points = (targets - targets.mean(axis=0)) / np.where(np.ptp(targets, axis=0), targets.std(axis=0), 1)
    count = int(np.clip(len(points) // _ROWS_A_STRATUM, 1, _MOST_STRATA))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # Of fewer distinct rows than clusters.
        clusters = KMeans(count, n_init=1, random_state=0).fit(points[:: 1 + len(points) // _MOST_CLUSTERED])
    return np.unique(clusters.predict(points), return_inverse=True)[1]


def check_classes(trials: Trials, stacklevel: int) -> None:
    """Refuses labels that can only be measurements, and warns of those that probably are."""
    if trials.y is None and trials.values is not None:
        raise ValueError(f"A classifier needs labels, but these trials have only `values`. {USE_REGRESSOR}")
    if trials.y is None or trials.y.dtype.kind not in "iuf":
        return
    classes, counts = np.unique(trials.y, return_counts=True)
    doubt = f"The labels look continuous: they are {len(classes)} different numbers. {USE_REGRESSOR}"
    is_many, is_fractional = len(classes) > _MOST_UNEVEN_CLASSES, bool(np.any(classes % 1))
    if len(classes) > 5 and np.median(counts) < 2:
        raise ValueError(doubt)
    steps = np.diff(classes)
    if is_many and is_fractional and (len(classes) > _MOST_EVEN_CLASSES or np.ptp(steps) > 0.1 * steps.max()):
        warnings.warn(f"{doubt} Here each number is taken as a class.", stacklevel=stacklevel + 1)
