"""Every feature set with every classifier, on the same folds."""

import copy
import numbers
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import joblib
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone

from keras_biosig import _checks
from keras_biosig._files import PathLike
from keras_biosig.evaluation import _classifiers, _display, _estimators, _fold
from keras_biosig.evaluation._fold_cache import FoldCache
from keras_biosig.evaluation._running import following
from keras_biosig.evaluation._splits import GROUP_NOUN, Fold, make_folds
from keras_biosig.evaluation.cross_validation import _checked, _untrained_classes
from keras_biosig.evaluation.report import Report
from keras_biosig.trials import Trials, group_ids, source_ids

_Cell = tuple[str, str]


class FeatureGrid(Mapping[tuple[str, str], Report]):
    """What `feature_grid` returns: `grid[feature_set, classifier]` is a `Report`. Print it for the table.

    Attributes:
        table: A DataFrame of accuracies, a row a feature set and a column a classifier.
        chance: The commonest class's share of the test labels.
        leaky: Whether some source was on both sides of a fold.
    """

    def __init__(self, reports: Mapping[tuple[str, str], Report]) -> None:
        self._reports = dict(reports)
        rows, columns = (list(dict.fromkeys(names)) for names in zip(*reports, strict=True))
        accuracies = [[reports[row, column].accuracy for column in columns] for row in rows]
        self.table = pd.DataFrame(accuracies, rows, columns)
        self._first = reports[rows[0], columns[0]]
        self.chance, self.leaky = self._first.chance, self._first.leaky

    def __getitem__(self, key: tuple[str, str]) -> Report:
        return self._reports[key]

    def __iter__(self) -> Iterator[tuple[str, str]]:
        return iter(self._reports)

    def __len__(self) -> int:
        return len(self._reports)

    def _page(self) -> _display.Page:
        page = self._first._page()
        facts = [fact for fact in page.facts if fact[0] in ("Data", "Split", "Note")]
        facts += [("Chance", f"{self.chance:.3f}"), ("Leaky", "yes" if self.leaky else "no")]
        return _display.Page(page.alert, facts, {"Accuracy": self.table}, page.footer)

    def __repr__(self) -> str:
        return self._page().as_text()

    def _repr_html_(self) -> str:
        return self._page().as_html()


def feature_grid(
    trials: Trials,
    feature_sets: Iterable[str] | Mapping[str, Any] | None = None,
    classifiers: Iterable[str] | Mapping[str, Any] | None = None,
    split: str = "trial",
    *,
    per_subject: bool = False,
    n_splits: int = 5,
    test_size: float | None = None,
    calibrate: bool = False,
    n_jobs: int = 1,
    seed: int = 0,
    verbose: int = 1,
    cache: PathLike | None = None,
) -> FeatureGrid:
    """Scores each feature set with each classifier, as `evaluate` would score their pipeline.

    Within a fold, preprocessing and features that several sets share are computed once. The best cell of a
    grid is chosen on test data, so it overstates what that pair scores on new data.

    Args:
        trials: Labelled trials or windows.
        feature_sets: Names from `keras_biosig.features.FEATURE_SETS`, or a dict of your names and `FeatureSet`s.
            Defaults to all. Sets given by name take `align=calibrate`.
        classifiers: Names from `classifiers()`, or a dict of your names and classifiers. Defaults to all.
        split: As in `evaluate`, like the remaining arguments.
        per_subject: Whether each subject gets models of their own.
        n_splits: The number of folds or hold-outs.
        test_size: The share to test on, for hold-outs in place of folds.
        calibrate: Whether features are standardised by each test subject and session's unlabelled signals.
        n_jobs: Folds run at once; -1 uses every core.
        seed: Fixes the splits, whatever is given by name, and any `random_state` that is None.
        verbose: 0 hides the progress of folds and training.
        cache: A folder that keeps each cell of each fold as the fold finishes. Any later grid reuses the cells
            that it has in common with this one, whatever their names.

    Example:
        >>> import keras_biosig as kb
        >>> grid = kb.evaluation.feature_grid(kb.datasets.simulate_eeg(), ["dwt"], ["pnn", "lda"], n_splits=2)
        >>> grid.table.shape, grid["dwt", "lda"].leaky
        ((1, 2), False)
    """
    # Imported here, since the rest of the evaluation needs no TensorFlow.
    from keras_biosig.features import FEATURE_SETS, FeatureSet

    split = _checks.one_of("split", split, GROUP_NOUN)
    calibrate = _checks.one_of("calibrate", calibrate, (False, True))
    if _checks.one_of("per_subject", per_subject, (False, True)) and split == "subject":
        raise ValueError('`split` cannot be "subject" with `per_subject=True`.')
    if test_size is not None:
        _checks.fraction("test_size", _checks.positive_float("test_size", test_size))
    if not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise ValueError(f"`n_jobs` must be a whole number other than 0. Received: {n_jobs!r}")
    n_splits = _checks.positive_int("n_splits", n_splits, minimum=2 if test_size is None else 1)
    models = _named("classifiers", classifiers, _classifiers.classifiers(seed))
    usual = {name: FeatureSet(name, align=calibrate, seed=seed) for name in FEATURE_SETS}
    sets = _named("feature_sets", feature_sets, usual)
    for name, features in sets.items():
        if not isinstance(features, FeatureSet):
            raise ValueError(f"`feature_sets[{name!r}]` must be a FeatureSet. Received: {features!r}")
    for model in models.values():
        _estimators.check(model, calibrate=False)
    trials = _checked(trials)

    folds = make_folds(trials, split, per_subject, n_splits, test_size, seed)
    notes = _untrained_classes(trials, folds)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    n_workers = min(joblib.effective_n_jobs(n_jobs), len(folds))
    templates = [
        {name: _estimators.prepared(item, seed, not verbose or n_workers > 1) for name, item in group.items()}
        for group in (sets, models)
    ]
    cells = [(row, column) for row in sets for column in models]
    stores = {}
    if cache is not None:
        shared = FoldCache(cache, BaseEstimator(), trials, {"calibrate": calibrate}, seed, bool(verbose))
        stores = {(row, column): shared.of_cell(sets[row], models[column]) for row, column in cells}
    results = _run_folds(templates, cells, stores, trials, folds, calibrate, n_workers, bool(verbose))
    return FeatureGrid(
        {
            (row, column): Report(
                trials,
                folds,
                [result[row, column] for result in results],
                estimator=f"{_estimators.describe(sets[row])}, then {_estimators.describe(models[column])}",
                split=split,
                calibrated=calibrate,
                seed=seed,
                notes=notes,
            )
            for row, column in cells
        }
    )


def _named(argument: str, given: Any, known: dict[str, Any]) -> dict[str, Any]:
    if given is None:
        return known
    if isinstance(given, str):
        given = [given]
    if not isinstance(given, Iterable) or not (given := given if isinstance(given, Mapping) else list(given)):
        raise ValueError(f"`{argument}` must be a list of one or more names, or a dict. Received: {given!r}")
    if isinstance(given, Mapping):
        return dict(given)
    return {name: known[_checks.one_of(argument, name, known)] for name in given}


def _run_folds(
    templates: list[dict[str, Any]],
    cells: list[_Cell],
    stores: Mapping[_Cell, FoldCache],
    trials: Trials,
    folds: list[Fold],
    calibrate: bool,
    n_workers: int,
    show: bool,
) -> list[dict[_Cell, _fold.Outcome]]:
    """Each fold's outcomes. Only the cells that are not stored are computed."""
    results = [
        {cell: outcome for cell, store in stores.items() if (outcome := store.load(fold)) is not None}
        for fold in folds
    ]
    missing = [[cell for cell in cells if cell not in result] for result in results]
    due = [index for index in range(len(folds)) if missing[index]]
    if due:
        running = joblib.Parallel(min(n_workers, len(due)), batch_size=1, return_as="generator")(
            joblib.delayed(_run_fold)(*templates, missing[index], trials, folds[index], calibrate)
            for index in due
        )
        finished: list[int] = []
        with following(finished, len(due), show):
            for index, outcomes in zip(due, running, strict=True):
                for cell in outcomes.keys() & stores.keys():
                    stores[cell].store(folds[index], outcomes[cell])
                results[index] |= outcomes
                finished.append(index)
    return results


def _run_fold(
    sets: dict[str, Any],
    models: dict[str, Any],
    cells: list[_Cell],
    trials: Trials,
    fold: Fold,
    calibrate: bool,
) -> dict[_Cell, _fold.Outcome]:
    train, test = trials[fold.train], copy.copy(trials[fold.test])
    test.y = test.classes = None
    sets = {row: clone(sets[row]) for row, _ in cells}
    done: dict = {}
    training = {name: features._fit(train, None, done) for name, features in sets.items()}

    testing = {name: np.empty((len(test), values.shape[1])) for name, values in training.items()}
    sittings = group_ids(test.subject, test.session) if calibrate else np.zeros(len(test), dtype=int)
    for sitting in np.unique(sittings):
        rows, done = sittings == sitting, {}
        for name, features in sets.items():
            if calibrate:
                features._calibrate(test[rows], done)
            testing[name][rows] = features._transform(test[rows], done)

    outcomes = {}
    for row, column in cells:
        model = clone(models[column])
        # Copies, since classifiers may write into their input.
        model.fit(training[row].copy(), train.y, **_estimators._keep_sources_apart(model, source_ids(train)))
        predicted = _fold._class_indices(model.predict(testing[row].copy()), train, len(test))
        probabilities = _fold.class_probabilities(model, testing[row].copy(), train)
        outcomes[row, column] = _fold.Outcome(
            np.array(predicted), _fold.history_of(model), False, probabilities
        )
    return outcomes
