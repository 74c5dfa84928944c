"""Every feature set with every classifier, on the same folds."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone

from keras_biosig._base import checks, doubts
from keras_biosig._base.files import PathLike
from keras_biosig.evaluation._plan import Plan
from keras_biosig.evaluation.baselines import _classifiers
from keras_biosig.evaluation.display import Page
from keras_biosig.evaluation.report import Report
from keras_biosig.evaluation.runner import Job, _estimators, _fold, run
from keras_biosig.evaluation.runner.cache import Entry, FoldCache
from keras_biosig.evaluation.splits import Fold
from keras_biosig.trials import Trials, calibrated_lots, source_ids

_Cell = tuple[str, str]


class FeatureGrid(Mapping[tuple[str, str], Report]):
    """Holds the results of `feature_grid`, in which `grid[feature_set, classifier]` is a `Report`.

    Attributes:
        table: A DataFrame of accuracies, a row a feature set and one column per classifier.
        chance: The commonest class's share of the test labels.
        leaky: As in a `Report`.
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

    def _page(self) -> Page:
        page = self._first.page()
        facts = [fact for fact in page.facts if fact[0] in ("Data", "Split", "Note")]
        facts += [("Chance", f"{self.chance:.3f}"), ("Leaky", "yes" if self.leaky else "no")]
        return Page(page.alert, facts, {"Accuracy": self.table}, page.footer)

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
    gap: float | None = None,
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
        n_jobs: The number of folds that run at once; -1 uses every core.
        seed: Fixes the splits, whatever is given by name, and any `random_state` that is None.
        verbose: 0 hides the progress of folds and training.
        cache: A folder that keeps each cell of each fold as the fold finishes. Any later grid reuses the cells
            that it has in common with this one, whatever their names.
        gap: For `split="blocks"`, the least time in seconds between a training and a test window.

    References:
        - Hazra, Pratap, Agrawal and Nandy (2021). On effective cognitive state classification using novel feature
          extraction strategies. <https://doi.org/10.1007/s11571-021-09688-9>

    Examples:
        >>> import keras_biosig as kb
        >>> grid = kb.evaluation.feature_grid(kb.datasets.simulate_eeg(), ["dwt"], ["pnn", "lda"], n_splits=2)
        >>> grid.table.shape, grid["dwt", "lda"].leaky
        ((1, 2), False)
    """
    # Imported here, since the rest of the evaluation needs no TensorFlow.
    from keras_biosig.features import FEATURE_SETS, FeatureSet

    calibrate = checks.one_of("calibrate", calibrate, (False, True))
    models = _named("classifiers", classifiers, _classifiers.classifiers(seed))
    usual = {name: FeatureSet(name, align=calibrate, seed=seed) for name in FEATURE_SETS}
    sets = _named("feature_sets", feature_sets, usual)
    for name, features in sets.items():
        if not isinstance(features, FeatureSet):
            raise ValueError(f"`feature_sets[{name!r}]` must be a FeatureSet. Received: {features!r}")
    for model in models.values():
        _estimators.check(model, calibrate=False)
    plan = Plan(trials, split, per_subject, n_splits, test_size, gap, n_jobs, seed, verbose)
    cells = [(row, column) for row in sets for column in models]
    entries: list[Sequence[Entry | None]] = [[None] * len(plan.folds)] * len(cells)
    if cache is not None:
        store = FoldCache(cache, BaseEstimator(), plan.trials, {"calibrate": calibrate}, seed, plan.show)
        entries = [store.entries(plan.folds, sets[row], models[column]) for row, column in cells]
    templates = [{name: plan.prepared(item) for name, item in group.items()} for group in (sets, models)]
    jobs = [
        Job(cells, own, plan.trials, (*templates, fold, calibrate))
        for fold, own in zip(plan.folds, zip(*entries, strict=True), strict=True)
    ]
    reports = {}
    for (row, column), *outcomes in zip(cells, *run(_run_cells, jobs, n_jobs, plan.show), strict=True):
        estimator = f"{_estimators.describe(sets[row])}, then {_estimators.describe(models[column])}"
        reports[row, column] = plan.report(outcomes, estimator, calibrate)
    return FeatureGrid(reports)


def _named(argument: str, given: Any, known: dict[str, Any]) -> dict[str, Any]:
    if given is None:
        return known
    if isinstance(given, str):
        given = [given]
    if not isinstance(given, Iterable) or not (given := given if isinstance(given, Mapping) else list(given)):
        raise ValueError(f"`{argument}` must be a list of one or more names, or a dict. Received: {given!r}")
    if isinstance(given, Mapping):
        return dict(given)
    return {name: known[checks.one_of(argument, name, known)] for name in given}


def _run_cells(
    cells: list[_Cell],
    trials: Trials,
    sets: dict[str, Any],
    models: dict[str, Any],
    fold: Fold,
    calibrate: bool,
) -> list[_fold.Outcome]:
    from keras_biosig.features import SharedSteps

    train, test = trials[fold.train], trials[fold.test]
    together = SharedSteps({row: clone(sets[row]) for row, _ in cells})
    training = together.fit_transform(train)
    testing = {name: np.empty((len(test), values.shape[1])) for name, values in training.items()}
    with doubts.collected() as found:
        for rows, lot in calibrated_lots(trials, together.calibrate if calibrate else None, fold.test):
            for name, values in together.transform(lot).items():
                testing[name][rows] = values

    outcomes = []
    for row, column in cells:
        model = clone(models[column])
        # Copies, since classifiers may write into their input.
        _estimators.fit_apart(model, training[row].copy(), train.y, source_ids(train))
        predicted = _fold.class_indices(model.predict(testing[row].copy()), train, len(test))
        probabilities = _fold.class_probabilities(model, testing[row].copy(), train)
        outcomes.append(
            _fold.Outcome(
                np.array(predicted), _fold.history_of(model), False, probabilities, None, tuple(found)
            )
        )
    return outcomes
