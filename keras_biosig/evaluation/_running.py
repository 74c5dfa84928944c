"""Runs the folds that are not stored yet, on whichever backend joblib is set to."""

import threading
from collections.abc import Iterator, Sized
from contextlib import contextmanager
from typing import Any

import joblib

from keras_biosig._progress import progress
from keras_biosig.evaluation._fold import Outcome, run_fold
from keras_biosig.evaluation._fold_cache import FoldCache
from keras_biosig.evaluation._splits import Fold
from keras_biosig.trials import Trials


class _Shared:
    """Trials that state their size, since joblib sends a Dask cluster each large argument only once."""

    def __init__(self, trials: Trials) -> None:
        self.trials = trials

    def __sizeof__(self) -> int:
        return sum(recording.nbytes for recording in self.trials._recordings)


def run_folds(
    estimator: Any,
    trials: Trials,
    folds: list[Fold],
    options: dict[str, bool],
    n_workers: int,
    cache: FoldCache | None,
    show: bool,
) -> list[Outcome]:
    """The outcomes, in the order of `folds`. `options` are those of `run_fold`."""
    stored = [cache.load(fold) for fold in folds] if cache else []
    done = {index: outcome for index, outcome in enumerate(stored) if outcome is not None}
    due = [index for index in range(len(folds)) if index not in done]
    if due:
        shared = _Shared(trials)
        # Unbatched and unordered, no finished fold waits for another. Workers need not see the folder.
        parallel = joblib.Parallel(min(n_workers, len(due)), batch_size=1, return_as="generator_unordered")
        running = parallel(joblib.delayed(_run)(i, estimator, shared, folds[i], options) for i in due)
        with following(done, len(folds), show):
            for index, outcome in running:
                if cache:
                    cache.store(folds[index], outcome)
                done[index] = outcome
    return [done[index] for index in range(len(folds))]


def _run(
    index: int, estimator: Any, shared: _Shared, fold: Fold, options: dict[str, bool]
) -> tuple[int, Outcome]:
    return index, run_fold(estimator, shared.trials, fold, **options)


@contextmanager
def following(done: Sized, total: int, show: bool) -> Iterator[None]:
    """Shows a bar whose clock keeps going during a long fold."""
    finished = threading.Event()
    options = {"unit": "fold", "initial": len(done), "miniters": 0, "smoothing": 0}
    with progress(None, "Evaluating", total, show, **options) as bar:

        def follow() -> None:
            while not finished.wait(0.5):
                bar.update(len(done) - bar.n)

        clock = threading.Thread(target=follow, daemon=True)
        clock.start()
        try:
            yield
        finally:
            finished.set()
            clock.join()
