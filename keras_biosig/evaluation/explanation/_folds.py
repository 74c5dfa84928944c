"""Explains the models of an evaluation while they exist, so that none has to be trained again."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from keras_biosig._base import doubts
from keras_biosig.evaluation.explanation import Explanation, summarise
from keras_biosig.evaluation.explanation._measure import measure
from keras_biosig.evaluation.explanation._walks import default_bands
from keras_biosig.evaluation.runner import _estimators
from keras_biosig.evaluation.runner._fold import class_probabilities
from keras_biosig.evaluation.splits import Fold
from keras_biosig.trials import Trials, calibrated_lots


def explainable_lots(trials: Trials, fold: Fold, calibrate: bool) -> list[np.ndarray]:
    """Masks over a fold's test trials, for the lots that are predicted together and hold several classes."""
    test = trials[fold.test]
    lots = calibrated_lots(test, (lambda lot: None) if calibrate else None)
    return [rows for rows, _ in lots if np.ptp(test.targets[rows])]


def explain_fold(
    fitted: Any, flattened: bool, trials: Trials, fold: Fold, calibrate: bool, n_pairs: int, seed: int
) -> list[list[float]]:
    """The result of `measure` on the fold's test trials, as lists for the cache."""

    def predict(signals: Trials) -> np.ndarray:
        return np.asarray(
            class_probabilities(fitted, _estimators.as_input(fitted, signals, flattened), trials)
        )

    rng = np.random.default_rng([seed, int(fold.test.sum())])
    test = trials[fold.test]
    # Two pairs or more, so that a bias toward one class cancels.
    n_each, falls = max(2, round(n_pairs / len(explainable_lots(trials, fold, calibrate)))), []
    calibration = _estimators.calibration(fitted, flattened) if calibrate else None
    with doubts.collected():  # The fold's scores have told them.
        for rows, _ in calibrated_lots(trials, calibration, fold.test):
            if np.ptp(test.targets[rows]):
                falls += measure(predict, test[rows], default_bands(trials), n_each, rng, False).tolist()
    return falls


def of_folds(falls: Sequence[list[list[float]]], trials: Trials) -> Explanation | None:
    if not falls:
        return None
    # Folds that an earlier release cached have no time spans.
    width = min(len(own[0]) for own in falls)
    return summarise(
        np.concatenate([np.array(own)[:, :width] for own in falls]), trials, default_bands(trials)
    )
