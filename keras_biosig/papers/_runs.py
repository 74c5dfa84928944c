"""The fits that a table or figure needs, and how long they will take."""

import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from keras_biosig._base import doubts
from keras_biosig._base.progress import progress
from keras_biosig.evaluation import RBFSVM
from keras_biosig.evaluation.runner.cache import data_digest
from keras_biosig.evaluation.splits import Fold, block_folds, make_folds
from keras_biosig.trials import Trials

PAPER, LEAK_FREE = PROTOCOLS = ("paper", "leak_free")
#: Of fits that are scored under each protocol.
BOTH = "both"
_TIMED_EPOCHS, _TIMED_WINDOWS, _GAP = 3, 512, 2.0


class Run(NamedTuple):
    """One evaluation of one model."""

    model: str
    protocol: str
    #: None for a model that is too quick to be worth timing.
    estimator: Any
    trials: Trials
    #: The arguments of `evaluate`.
    options: dict[str, Any]
    #: What else tells it from other runs of the model.
    variant: Any = None
    #: Those of a study that makes its own.
    own_folds: Sequence[Fold] = ()
    #: What is really fitted, where `estimator` only stands in for it in the timing.
    fitted: Any = None

    def folds(self, seed: int) -> Sequence[Fold]:
        if self.own_folds:
            return self.own_folds
        split, per_subject = self.options.get("split", "trial"), self.options.get("per_subject", False)
        if split == "blocks":
            return block_folds(self.trials, per_subject, self.options["n_splits"], _GAP)
        return make_folds(
            self.trials, split, per_subject, self.options["n_splits"], self.options.get("test_size"), seed
        )


class _Pace(NamedTuple):
    """Seconds for a fit's start, for an epoch of so many windows, and for predicting as many."""

    start: float
    epoch: float
    prediction: float
    n_windows: int


def plan(runs: Sequence[Run], seed: int, timed: bool, show: bool) -> pd.DataFrame:
    """The `fits` and `seconds` of each model and protocol. A run that several tables share counts once."""
    distinct: dict[str, Run] = {}
    for run in runs:
        distinct.setdefault(_work(run), run)
    paces: dict[str, _Pace] = {}
    rows = []
    for run in progress(list(distinct.values()), "Timing a few steps", show=show and timed, unit="run"):
        folds, seconds = run.folds(seed), np.nan
        if timed and run.estimator is not None:
            kind = repr((run.estimator.get_params(), run.trials.shape[1:]))
            if kind not in paces:
                paces[kind] = _measured(run.estimator, run.trials[folds[0].train])
            seconds = sum(_seconds(run, fold, paces[kind]) for fold in folds)
        rows.append((run.model, run.protocol, len(folds), seconds))
    table = pd.DataFrame(rows, columns=["model", "protocol", "fits", "seconds"])
    return table.groupby(["model", "protocol"], sort=False).sum(min_count=1)


def _work(run: Run) -> str:
    """Equal for runs that share their cached folds, whatever each table calls them."""
    what = run.fitted or (type(run.estimator), run.estimator.get_params())
    data = len(run.trials), data_digest(run.trials[:: max(1, len(run.trials) // 16)], False)
    folds = [(fold.train.tolist(), fold.test.tolist()) for fold in run.own_folds]
    return repr((what, data, run.options, folds))


def _measured(estimator: Any, train: Trials) -> _Pace:
    model = clone(estimator)
    with doubts.collected():
        if _is_network(model):
            some, start, epoch = _timed_steps(model, train)
        else:
            some, started = _sample(train, min(_TIMED_WINDOWS, len(train))), time.perf_counter()
            model.fit(some)
            start, epoch = 0.0, time.perf_counter() - started
        model.predict(some[:1])  # This traces the graph.
        started = time.perf_counter()
        model.predict(some)
    return _Pace(start, epoch, time.perf_counter() - started, len(some))


def _timed_steps(decoder: Any, train: Trials) -> tuple[Trials, float, float]:
    """Fits on two batches. An epoch's first step is left out, since it may trace a graph."""
    import keras

    recipe, marks = _recipe(decoder), []
    size = min(recipe.batch_size, len(train))
    decoder.set_params(epochs=_TIMED_EPOCHS, batch_size=size, verbose=0)
    if recipe.procedure == "two_phase":
        decoder.set_params(procedure="anneal")
    clock = keras.callbacks.LambdaCallback(
        on_train_batch_end=lambda step, logs: marks.append((step, float(logs["loss"]), time.perf_counter()))
    )
    some, started = _sample(train, 2 * size), time.perf_counter()
    decoder.fit(some, callbacks=[clock])
    total, (steps, _, times) = time.perf_counter() - started, np.transpose(marks)
    epoch = np.diff(times)[steps[1:] > 0].mean() * len(steps) / _TIMED_EPOCHS
    # Later folds share the graphs of the first, except for a GAN's.
    return some, max(0.0, total - _TIMED_EPOCHS * epoch) if recipe.procedure == "adversarial" else 0.0, epoch


def _seconds(run: Run, fold: Fold, pace: _Pace) -> float:
    share, tested = len(fold.train) / pace.n_windows, pace.prediction * len(fold.test) / pace.n_windows
    if not _is_network(run.estimator):
        # A kernel machine compares each window with every other.
        return (share if isinstance(run.estimator, RBFSVM) else 1) * (share * pace.epoch + tested)
    recipe = _recipe(run.estimator).for_size(len(fold.train))
    # Two phases run on 80% and on all of the windows, unless they stop early.
    epochs = recipe.epochs * (1.8 if recipe.procedure == "two_phase" else 1)
    n_scores = 1 + (math.ceil(epochs) if run.options.get("curves") else 0)
    return pace.start + epochs * share * pace.epoch + n_scores * tested


def _sample(train: Trials, count: int) -> Trials:
    """The classes take turns, so that each has some windows."""
    turns = pd.Series(train.targets).groupby(train.targets).cumcount()
    return train[np.resize(np.argsort(turns.to_numpy(), kind="stable"), count)]


def _is_network(estimator: Any) -> bool:
    return "epochs" in estimator.get_params() and not _recipe(estimator).is_solved


def _recipe(decoder: Any) -> Any:
    from keras_biosig.training.recipes import recipe_for

    return recipe_for(decoder.get_params(deep=False))
