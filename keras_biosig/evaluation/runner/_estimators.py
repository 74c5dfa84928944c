"""What differs between scikit-learn estimators: their input, their inner splits, what they wrap."""

import numbers
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import clone, is_classifier, is_regressor
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from keras_biosig.trials import Groups, Trials

_WANTS_A_TABLE = re.compile(r"dim 3|\b2-?d\b|(2|two)[- ]dimension", re.IGNORECASE)


def check(estimator: Any, calibrate: bool, curves: bool = False) -> None:
    needed = ("fit", "predict", "get_params")
    if isinstance(estimator, type) or not all(hasattr(estimator, method) for method in needed):
        raise ValueError(
            "`estimator` must be a scikit-learn classifier or regressor, such as kb.Decoder('multichannel_cnn') or "
            f"LinearDiscriminantAnalysis(). Received: {estimator!r}"
        )
    if calibrate and not hasattr(core(estimator), "calibrate"):
        raise ValueError(
            "`calibrate=True` needs an estimator with a `calibrate` method, such as kb.Decoder. "
            f"{type(core(estimator)).__name__} has none."
        )
    if curves and is_frozen(estimator):
        raise ValueError("`curves=True` needs training, but a FrozenEstimator is scored as it is.")
    if curves and not has_fit_parameter(estimator, "held_out"):
        raise ValueError(
            "`curves=True` needs an estimator whose `fit` takes `held_out`, such as kb.Decoder. "
            f"{type(estimator).__name__}'s does not."
        )


def core(estimator: Any) -> Any:
    """The estimator that is handed the signals, inside any search or any pipeline that takes Trials."""
    if is_frozen(estimator):
        return core(estimator.estimator)
    if _is_search(estimator):
        return core(getattr(estimator, "best_estimator_", estimator.estimator))
    if isinstance(estimator, Pipeline) and (len(estimator) == 1 or _accepts_trials(estimator[0])):
        return core(estimator[0])
    return estimator


def predicts_values(estimator: Any, trials: Trials) -> bool:
    """Only our own regressor is taken to mean labels that are numbers as values."""
    if not hasattr(estimator, "__sklearn_tags__"):
        return estimator is not None and trials.y is None and trials.values is not None
    if trials.values is None:
        return is_regressor(estimator) and _accepts_trials(estimator)
    return is_regressor(estimator) or (trials.y is None and not is_classifier(estimator))


def is_frozen(estimator: Any) -> bool:
    return isinstance(estimator, FrozenEstimator)


def is_fitted(estimator: Any) -> bool:
    try:
        check_is_fitted(estimator)
    except (AttributeError, TypeError):  # NotFittedError is the first, and so is a class without tags.
        return False
    return True


def takes_a_table(fitted: Any, trials: Trials) -> bool:
    return getattr(fitted, "n_features_in_", None) == trials.n_channels * trials.n_samples


def describe(estimator: Any) -> str:
    return " ".join(repr(estimator).split())


def prepared(estimator: Any, seed: int, quiet: bool) -> Any:
    """An unfitted copy that gives the same result each time."""
    if is_frozen(estimator):
        return estimator
    estimator = clone(estimator)
    parameters = estimator.get_params()
    unseeded = [
        name for name in parameters if name.split("__")[-1] == "random_state" and parameters[name] is None
    ]
    if unseeded:
        estimator.set_params(**dict.fromkeys(unseeded, seed))
    if quiet and _accepts_trials(estimator) and "verbose" in core(estimator).get_params():
        core(estimator).set_params(verbose=0)
    return estimator


def fit(estimator: Any, trials: Trials, sources: np.ndarray, **options: Any) -> tuple[Any, bool]:
    """Fits a clone. Also returns whether the signals had to be flattened for it."""

    # Many regressors take a single output only as a flat array.
    y = trials.values if trials.y is None else trials.y
    y = np.ravel(y) if np.shape(y)[1:] == (1,) and not _accepts_trials(estimator) else y

    def attempt(flatten: bool) -> Any:
        fresh = clone(estimator)
        fit_apart(fresh, as_input(fresh, trials, flatten), y, sources, **options)
        return fresh

    try:
        return attempt(flatten=False), False
    except ValueError as error:
        # Estimator tags cannot tell: many that need three dimensions leave them at the default.
        if _accepts_trials(estimator) or not _WANTS_A_TABLE.search(str(error)):
            raise
        return attempt(flatten=True), True


def fit_apart(estimator: Any, X: Any, y: Any, sources: np.ndarray, **options: Any) -> None:
    """Fits in place, so that any inner split keeps the sources apart."""
    arguments = _keep_sources_apart(estimator, y, sources)
    # The arguments are addressed to steps by name, which metadata routing refuses.
    with config_context(enable_metadata_routing=False if arguments else None):
        estimator.fit(X, y, **arguments, **options)


def as_input(estimator: Any, trials: Trials, flatten: bool) -> Trials | np.ndarray:
    if _accepts_trials(estimator):
        return trials
    # A copy, since estimators may write into their input; float64, which covariance methods need.
    signals = trials.X.astype(np.float64)
    return signals.reshape(len(trials), -1) if flatten else signals


def calibration(fitted: Any, flatten: bool) -> Callable[[Trials], Any]:
    """The function that calibrates the estimator in place."""
    return lambda trials: core(fitted).calibrate(as_input(fitted, trials, flatten))


def _accepts_trials(estimator: Any) -> bool:
    return bool(getattr(core(estimator), "_accepts_trials", False))


def _is_search(estimator: Any) -> bool:
    return all(hasattr(estimator, name) for name in ("estimator", "cv", "refit"))


def _keep_sources_apart(estimator: Any, y: Any, sources: np.ndarray) -> dict[str, np.ndarray]:
    """Arguments for `fit` that tell an inner split the sources. A search's default split is made to use them."""
    if isinstance(estimator, Pipeline):
        step, last = estimator.steps[-1]
        return {f"{step}__{name}": value for name, value in _keep_sources_apart(last, y, sources).items()}
    if not _is_search(estimator):
        wanted = not _accepts_trials(estimator) and has_fit_parameter(estimator, "groups")
        return {"groups": sources} if wanted else {}
    if estimator.cv is None or isinstance(estimator.cv, numbers.Integral):
        strata = (
            np.zeros(len(y), dtype=int) if is_regressor(estimator) else np.unique(y, return_inverse=True)[1]
        )
        groups = Groups(sources, strata)
        if 1 < len(groups) < len(sources):
            masks = groups.folds(min(int(estimator.cv or 5), len(groups)), np.random.default_rng(0))
            estimator.set_params(
                cv=[(np.flatnonzero(~mask), np.flatnonzero(mask)) for mask in masks if mask.any()]
            )
        return {}
    splitter = estimator.cv
    # scikit-learn's own splitters warn about groups that they do not use.
    if type(splitter).__module__.startswith("sklearn.") and "Group" not in type(splitter).__name__:
        return {}
    return {"groups": sources}
