"""Trains and tests one fold. The result depends on the arguments alone, so folds can run anywhere."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from keras_biosig._base import doubts
from keras_biosig.evaluation.runner import _estimators
from keras_biosig.evaluation.splits import Fold
from keras_biosig.trials import Trials, calibrated_lots, source_ids, values_of
from keras_biosig.trials.inputs import TrialsClassifier

Lots = Iterable[tuple[np.ndarray, Trials]]


@dataclass(frozen=True)
class Outcome:
    """What a fold leaves behind. `predicted` holds indices into `Trials.classes`, or a row of values, for
    each test trial.
    """

    predicted: np.ndarray
    history: dict[str, list[float]]
    flattened: bool
    probabilities: np.ndarray | None = None
    #: What `"auto"` fitted, in words.
    choice: str | None = None
    #: What calibrating and predicting would have warned of.
    doubts: tuple[str, ...] = ()


def run_fold(estimator: Any, trials: Trials, fold: Fold, calibrate: bool, curves: bool = False) -> Outcome:
    return score_fold(*fit_fold(estimator, trials, fold, curves), trials, fold, calibrate)


def fit_fold(estimator: Any, trials: Trials, fold: Fold, curves: bool) -> tuple[Any, bool]:
    """A fitted clone, and whether the signals had to be flattened for it."""
    if _estimators.is_frozen(estimator):
        # A copy, since calibration would change it.
        return copy.deepcopy(estimator.estimator), _estimators.takes_a_table(estimator, trials)
    train = trials[fold.train]
    options = {"held_out": trials[fold.test]} if curves else {}
    return _estimators.fit(estimator, train, source_ids(train), **options)


def score_fold(fitted: Any, flattened: bool, trials: Trials, fold: Fold, calibrate: bool) -> Outcome:
    lots = calibrated_lots(
        trials, _estimators.calibration(fitted, flattened) if calibrate else None, fold.test
    )
    with doubts.collected() as found:
        predicted, probabilities = (_values if trials.y is None else _classes)(
            fitted, flattened, trials, fold, lots
        )
    core = _estimators.core(fitted)
    by_epoch = {name: list(values) for name, values in history_of(core).items()}
    return Outcome(predicted, by_epoch, flattened, probabilities, choice_of(core), tuple(found))


def _values(fitted: Any, flattened: bool, trials: Trials, fold: Fold, lots: Lots) -> tuple[np.ndarray, None]:
    predicted = np.empty(values_of(trials)[fold.test].shape)
    for rows, lot in lots:
        own = np.asarray(fitted.predict(_estimators.as_input(fitted, lot, flattened)), dtype=float)
        if own.size != predicted[rows].size or not np.isfinite(own).all():
            raise ValueError(
                f"`estimator` must predict finite values of shape {predicted[rows].shape}. Received: {own.shape}"
            )
        predicted[rows] = own.reshape(len(lot), -1)
    return predicted, None


def _classes(
    fitted: Any, flattened: bool, trials: Trials, fold: Fold, lots: Lots
) -> tuple[np.ndarray, np.ndarray | None]:
    train, test = trials[fold.train], trials[fold.test]
    predicted = np.empty(len(test), dtype=int)
    probabilities: np.ndarray | None = np.empty((len(test), len(np.asarray(train.classes))))
    for rows, lot in lots:
        signals = _estimators.as_input(fitted, lot, flattened)
        own = class_probabilities(fitted, signals, train)
        if own is None or probabilities is None:
            probabilities = None
        else:
            probabilities[rows] = own
        # Our own `predict` would only run the model a second time.
        if own is not None and type(fitted).predict is TrialsClassifier.predict:
            predicted[rows] = own.argmax(axis=1)
        else:
            # Made again, since `predict_proba` may have written into its input.
            signals = _estimators.as_input(fitted, lot, flattened)
            predicted[rows] = class_indices(fitted.predict(signals), train, int(rows.sum()))
    return predicted, probabilities


def choice_of(fitted: Any) -> str | None:
    """The members of what `Decoder("auto")` fitted, with their shares of the vote. None for other estimators."""
    selection: Any = getattr(fitted, "selection_", None)
    if "weight" not in getattr(selection, "columns", ()):
        return None
    shares = selection["weight"][selection["weight"] > 0].sort_values(ascending=False, kind="stable")
    return " + ".join(f"{name} ({share:.0%})" if share < 1 else name for name, share in shares.items())


def history_of(fitted: Any) -> dict[str, Any]:
    history = getattr(fitted, "history_", None)
    return history if isinstance(history, dict) else {}


def class_probabilities(fitted: Any, signals: Any, train: Trials) -> np.ndarray | None:
    """`(trials, classes)` in the order of `Trials.classes`, with 0 for a class that was not trained on."""
    if not (hasattr(fitted, "predict_proba") and hasattr(fitted, "classes_")):
        return None
    probabilities = np.zeros((len(signals), len(np.asarray(train.classes))))
    columns = class_indices(fitted.classes_, train, len(fitted.classes_))
    probabilities[:, columns] = fitted.predict_proba(signals)
    return probabilities


def class_indices(predictions: Any, train: Trials, n_trials: int) -> list[int]:
    labels = np.asarray(predictions)
    if labels.shape != (n_trials,):
        raise ValueError(
            f"`estimator` must predict one label for each of {n_trials} trials. Received: {labels.shape}"
        )
    index_of = {label: index for index, label in enumerate(np.asarray(train.classes).tolist())}
    try:
        return [index_of[label] for label in labels.tolist()]
    except KeyError as error:
        raise ValueError(
            f"`estimator` must be a classifier, but it predicted {error}, which is none of {list(index_of)}. "
            "To score a regressor, give the trials `values`."
        ) from None
