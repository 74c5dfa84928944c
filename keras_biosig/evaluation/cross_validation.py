"""Scores a classifier on trials that it was not trained on."""

import copy
import numbers
import warnings
from collections.abc import Sequence
from typing import Any

import joblib
import numpy as np

from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig.evaluation.report import Report
from keras_biosig.evaluation.runner import Job, _estimators, run
from keras_biosig.evaluation.runner._fold import Outcome, run_fold
from keras_biosig.evaluation.runner.cache import Entry, FoldCache
from keras_biosig.evaluation.splits import GROUP_NOUN, WEAKNESS, Fold, block_folds, make_folds
from keras_biosig.trials import Trials, check_finite


def evaluate(
    estimator: Any,
    trials: Trials,
    split: str = "trial",
    per_subject: bool = False,
    n_splits: int = 5,
    test_size: float | None = None,
    calibrate: bool = False,
    n_jobs: int | None = 1,
    seed: int = 0,
    *,
    gap: float | None = None,
    verbose: int = 1,
    cache: PathLike | None = None,
    curves: bool = False,
) -> Report:
    """Trains a fresh clone of a classifier on each fold and scores it on the held-out trials.

    Args:
        estimator: Any scikit-learn classifier; it is left unchanged. A `Decoder`, alone or inside a search
            or pipeline, receives `Trials`. Others receive `(trials, channels, samples)` arrays, flattened
            if they take only two dimensions.
        trials: Labelled trials or windows.
        split: What stays on one side: `"trial"` (each source), `"session"`, `"subject"`, or nothing for
            `"shuffled"`, which leaks when a source has several windows. With too few sources, `"blocks"`
            holds out contiguous time blocks of each recording, which is a weaker test.
        per_subject: Whether each subject gets models of their own. Otherwise subjects are pooled.
        n_splits: The number of folds or hold-outs. With fewer sources, sessions or subjects than this,
            each is held out in turn.
        test_size: The share of sources, sessions or subjects to test on, in `n_splits` independent
            stratified hold-outs. By default there are folds, and each trial is tested once.
        calibrate: Whether to call the estimator's `calibrate` on the unlabelled test signals of each
            subject and session before predicting them.
        n_jobs: Folds run at once through joblib; -1 uses every core, or every worker of a Dask cluster.
        seed: Fixes the splits, and any `random_state` of the estimator that is None.
        gap: For `"blocks"`, the least time in seconds between a training and a test window. Defaults to 2.
        verbose: 0 hides all progress.
        cache: A folder that keeps each fold as it finishes. A later call reuses the folds whose data, rows,
            estimator, calibration, seed and package versions are the same.
        curves: Whether a `Decoder` also scores the test trials after each epoch, uncalibrated, for the
            report's `histories`. Training and the report's scores stay the same.

    Returns:
        A `Report`.

    Example:
        >>> import numpy as np, keras_biosig as kb
        >>> from sklearn.naive_bayes import GaussianNB
        >>> y = np.arange(40) % 2
        >>> X = np.random.default_rng(0).normal(size=(40, 2, 100)) * (1 + 4 * y[:, None, None])
        >>> report = kb.evaluate(GaussianNB(), kb.Trials(X, y, sfreq=100).windows(0.5))
        >>> report.accuracy, report.chance, report.leaky
        (1.0, 0.5, False)
    """
    options = {"calibrate": calibrate, "curves": curves}
    options = {name: checks.one_of(name, value, (False, True)) for name, value in options.items()}
    _estimators.check(estimator, **options)
    plan = Plan(trials, split, per_subject, n_splits, test_size, gap, n_jobs, seed, verbose)
    entries: Sequence[Entry | None] = [None] * len(plan.folds)
    if cache is not None:
        entries = FoldCache(cache, estimator, plan.trials, options, plan.seed, plan.show).entries(plan.folds)
    arguments = plan.prepared(estimator), options
    jobs = [
        Job([fold], [entry], plan.trials, arguments) for fold, entry in zip(plan.folds, entries, strict=True)
    ]
    outcomes = [outcome for (outcome,) in run(_run_folds, jobs, n_jobs, plan.show)]
    return plan.report(outcomes, _estimators.describe(estimator), options["calibrate"])


def _run_folds(folds: list[Fold], trials: Trials, estimator: Any, options: dict[str, bool]) -> list[Outcome]:
    return [run_fold(estimator, trials, fold, **options) for fold in folds]


class Plan:
    """The checked arguments of an evaluation, and the folds that they ask for."""

    def __init__(
        self,
        trials: Trials,
        split: str,
        per_subject: bool,
        n_splits: int,
        test_size: float | None,
        gap: float | None,
        n_jobs: int | None,
        seed: int,
        verbose: int,
    ) -> None:
        self.split = checks.one_of("split", split, [*GROUP_NOUN, "blocks"])
        gap = _checked_gap(gap, split, test_size)
        if checks.one_of("per_subject", per_subject, (False, True)) and split == "subject":
            raise ValueError('`per_subject=True` trains within each subject, so `split` cannot be "subject".')
        if test_size is not None and not (isinstance(test_size, numbers.Real) and 0 < float(test_size) < 1):
            raise ValueError(
                f"`test_size` must be a share above 0 and below 1, or None. Received: {test_size!r}"
            )
        if n_jobs is not None and (not isinstance(n_jobs, numbers.Integral) or n_jobs == 0):
            raise ValueError(
                f"`n_jobs` must be a whole number other than 0; -1 is every core. Received: {n_jobs!r}"
            )
        n_splits = checks.positive_int("n_splits", n_splits, minimum=2 if test_size is None else 1)
        self.seed, self.show = checks.positive_int("seed", seed, minimum=0), bool(verbose)
        self.trials = _checked(trials)
        if split == "blocks":
            self.folds = block_folds(self.trials, per_subject, n_splits, gap)
        else:
            self.folds = make_folds(self.trials, split, per_subject, n_splits, test_size, self.seed)
        self._notes = _untrained_classes(self.trials, self.folds)
        for note in self._notes:
            warnings.warn(note, stacklevel=3)
        # Bars from several processes would overwrite each other.
        self._quiet = not verbose or min(joblib.effective_n_jobs(n_jobs), len(self.folds)) > 1

    def prepared(self, estimator: Any) -> Any:
        return _estimators.prepared(estimator, self.seed, self._quiet)

    def report(self, outcomes: Sequence[Outcome], estimator: str, calibrated: bool) -> Report:
        notes = self._notes + [WEAKNESS] * (self.split == "blocks")
        if any(outcome.flattened for outcome in outcomes):
            notes.append("The estimator takes two dimensions, so each trial's channels were laid end to end.")
        about: dict[str, Any] = {
            "split": self.split,
            "calibrated": calibrated,
            "seed": self.seed,
            "notes": notes,
        }
        return Report(self.trials, self.folds, outcomes, estimator=estimator, **about)


def _checked_gap(gap: float | None, split: str, test_size: float | None) -> float:
    if split == "blocks" and test_size is not None:
        raise ValueError('split="blocks" tests every block in turn, so it takes no `test_size`.')
    if gap is None:
        return 2.0
    if split != "blocks":
        raise ValueError(f'`gap` applies to split="blocks" alone. Received it with split={split!r}.')
    if checks.finite_float("gap", gap) < 0:
        raise ValueError(f"`gap` must be 0 seconds or more. Received: {gap!r}")
    return float(gap)


def _checked(trials: Trials) -> Trials:
    """The trials, listing only the classes that occur in them."""
    if not isinstance(trials, Trials):
        raise ValueError(f"`trials` must be kb.Trials(X, y, sfreq). Received: {type(trials).__name__}")
    if trials.y is None:
        raise ValueError("`trials` must have labels to be scored, but its `y` is None.")
    if not len(trials):
        raise ValueError("`trials` is empty.")
    check_finite(trials)
    trials = copy.copy(trials)
    trials.classes = np.unique(np.asarray(trials.y))
    return trials


def _untrained_classes(trials: Trials, folds: list[Fold]) -> list[str]:
    targets = trials.targets
    missing = np.concatenate([np.setdiff1d(targets[fold.test], targets[fold.train]) for fold in folds])
    labels = np.asarray(trials.classes).tolist()
    return [
        f"Class {labels[target]!r} is tested but has no training trial in {count} of {len(folds)} folds; "
        "those trials count as errors."
        for target, count in zip(*np.unique(missing, return_counts=True), strict=True)
    ]
