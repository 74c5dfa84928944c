"""Trains and tests one fold. The result depends on the arguments alone, so folds can run anywhere."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from keras_biosig.evaluation import _estimators
from keras_biosig.evaluation._splits import Fold
from keras_biosig.trials import Trials, group_ids, source_ids


@dataclass(frozen=True)
class Outcome:
    """What a fold leaves behind. `predicted` holds indices into `Trials.classes`, one a test trial."""

    predicted: np.ndarray
    history: dict[str, list[float]]
    flattened: bool
    probabilities: np.ndarray | None = None


def run_fold(estimator: Any, trials: Trials, fold: Fold, calibrate: bool, curves: bool = False) -> Outcome:
    train = trials[fold.train]
    options = {"held_out": trials[fold.test]} if curves else {}
    fitted, flattened = _estimators.fit(estimator, train, source_ids(train), **options)
    core = _estimators.core(fitted)

    test = copy.copy(trials[fold.test])
    test.y = test.classes = None
    sittings = group_ids(test.subject, test.session) if calibrate else np.zeros(len(test), dtype=int)
    predicted = np.empty(len(test), dtype=int)
    probabilities: np.ndarray | None = np.empty((len(test), len(np.asarray(train.classes))))
    for sitting in np.unique(sittings):
        rows = sittings == sitting
        signals = _estimators.as_input(fitted, test[rows], flattened)
        if calibrate:
            core.calibrate(signals)
        own = class_probabilities(fitted, signals, train)
        if own is None or probabilities is None:
            probabilities = None
        else:
            probabilities[rows] = own
        if own is not None and _predicts_likeliest(fitted):
            predicted[rows] = own.argmax(axis=1)
        else:
            # Made again, since `predict_proba` may have written into its input.
            signals = _estimators.as_input(fitted, test[rows], flattened)
            predicted[rows] = _class_indices(fitted.predict(signals), train, int(rows.sum()))

    by_epoch = {name: list(values) for name, values in history_of(core).items()}
    return Outcome(predicted, by_epoch, flattened, probabilities)


def history_of(fitted: Any) -> dict[str, Any]:
    history = getattr(fitted, "history_", None)
    return history if isinstance(history, dict) else {}


def class_probabilities(fitted: Any, signals: Any, train: Trials) -> np.ndarray | None:
    """`(trials, classes)` in the order of `Trials.classes`, with 0 for a class that was not trained on."""
    if not (hasattr(fitted, "predict_proba") and hasattr(fitted, "classes_")):
        return None
    probabilities = np.zeros((len(signals), len(np.asarray(train.classes))))
    columns = _class_indices(fitted.classes_, train, len(fitted.classes_))
    probabilities[:, columns] = fitted.predict_proba(signals)
    return probabilities


def _predicts_likeliest(fitted: Any) -> bool:
    """Whether `predict` is the decoder's own, which would only run the network a second time."""
    method = type(fitted).predict
    return getattr(method, "__module__", None) == "keras_biosig.decoder"


def _class_indices(predictions: Any, train: Trials, n_trials: int) -> list[int]:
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
            f"`estimator` must be a classifier, but it predicted {error}, which is none of {list(index_of)}."
        ) from None
