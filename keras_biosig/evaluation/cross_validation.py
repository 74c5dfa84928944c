"""Scores a classifier or a regressor on trials that it was not trained on."""

import itertools
import math
from typing import Any

from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig.evaluation._plan import Plan
from keras_biosig.evaluation.explanation import default_pairs
from keras_biosig.evaluation.explanation._folds import explain_fold, explainable_lots, of_folds
from keras_biosig.evaluation.runner import Job, _estimators, run
from keras_biosig.evaluation.runner._fold import fit_fold, run_fold, score_fold
from keras_biosig.evaluation.runner.cache import Entry, FoldCache
from keras_biosig.evaluation.splits import Fold
from keras_biosig.trials import Trials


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
    explain: bool = False,
) -> Any:
    """Trains a fresh clone of an estimator on each fold and scores it on the held-out trials.

    A regressor is scored on the trials' `values`. Training windows that overlap a test window are then left out,
    and a single recording is split into time blocks.

    With `cache`, a fold is reused only if all of these are the same:

    - the data, which means every sample, label, subject, session and source, and the rate, unit, names and
      preprocessing;
    - the fold's rows, `calibrate`, `curves` and `seed`;
    - the estimator's settings, the revision of its recipe, and for your own builder or class also its code and
      the functions, global values and modules that it uses;
    - the versions of Python, of the numerical packages, and of any other package that the estimator names.

    An estimator that uses something with no readable state, such as an open file or a lock, cannot be cached. A
    cached fold is a JSON file with a format version, a checksum, predictions and learning curves. It holds no
    signals or weights, and reading it runs no code. A damaged file is computed again with a warning, and one in a
    newer format is an error.

    With `explain`, the pairs of `keras_biosig.explain` are shared among the folds, and each model is calibrated
    as for its scores. No model is trained twice, except that one fold is trained again if all were cached without
    an explanation. Folds that test a single class are left out, and so are such sessions when calibrating.

    Args:
        estimator: Any scikit-learn classifier or regressor; it is left unchanged. A `Decoder`, alone or inside a search
            or pipeline, receives `Trials`. Others receive `(trials, channels, samples)` arrays, flattened
            if they take only two dimensions. A fitted one inside `sklearn.frozen.FrozenEstimator` is not trained
            again: it is scored on all the trials, and the arguments about folds and `cache` do not apply.
        trials: Labelled trials or windows.
        split: What stays on one side: `"trial"` (each source), `"run"`, `"session"`, `"subject"`, or nothing for
            `"shuffled"`, which leaks when a source has several windows. With too few sources, `"blocks"`
            holds out contiguous time blocks of each recording, which is a weaker test.
        per_subject: Whether each subject gets models of their own. Otherwise subjects are pooled.
        n_splits: The number of folds or hold-outs. With fewer sources, sessions or subjects than this,
            each is held out in turn.
        test_size: The share of sources, sessions or subjects to test on, in `n_splits` independent
            stratified hold-outs. By default there are folds, and each trial is tested once.
        calibrate: Whether to call the estimator's `calibrate` before predicting for a subject and
            session. It gets all of that session's signals, without labels, whichever of them the fold tests.
        n_jobs: The number of folds that run at once through joblib; -1 uses every core, every GPU if there are any, or
            every worker of a Dask cluster.
        seed: Fixes the splits, and any `random_state` of the estimator that is None.
        gap: For `"blocks"`, the least time in seconds between a training and a test window. Defaults to 2.
        verbose: 0 hides all progress.
        cache: A folder that keeps each fold as it finishes. A later call reuses the folds whose data, rows,
            estimator, calibration, seed and package versions are the same.
        curves: Whether a `Decoder` also scores the test trials after each epoch, uncalibrated, for the
            report's `histories`. Training and the report's scores stay the same.
        explain: Whether to measure which channels and bands each fold's model relies on, on its test trials,
            for the report's `explanation`. The scores stay the same.

    Returns:
        A `Report`, or for a regressor a `RegressionReport`.

    Examples:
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
    plan = Plan(trials, split, per_subject, n_splits, test_size, gap, n_jobs, seed, verbose, estimator)
    if checks.one_of("explain", explain, (False, True)) and not hasattr(estimator, "predict_proba"):
        raise ValueError(f"`explain=True` needs `predict_proba`, which {type(estimator).__name__} lacks.")
    cache = (
        None if _estimators.is_frozen(estimator) else cache
    )  # Nothing is trained, so there is little to keep.
    store = None if cache is None else FoldCache(cache, estimator, plan.trials, options, plan.seed, plan.show)
    n_pairs, work = _work(plan, store, explain, options["calibrate"])
    jobs = [
        Job(
            list(own),
            list(own.values()),
            plan.trials,
            (fold, plan.prepared(estimator), options, n_pairs, plan.seed),
        )
        for fold, own in zip(plan.folds, work, strict=True)
    ]
    results = run(_run_fold, jobs, n_jobs, plan.show)
    report = plan.report([own[0] for own in results], _estimators.describe(estimator), options["calibrate"])
    if explain:
        report.explanation = of_folds([own[1] for own in results if len(own) > 1], plan.trials)
    return report


def _work(
    plan: Plan, store: FoldCache | None, explain: bool, calibrate: bool
) -> tuple[int, list[dict[str, Entry | None]]]:
    """The pairs of trials that explain a fold, and the results wanted of each fold with their cache entries."""
    nowhere = [None] * len(plan.folds)
    work: list[dict[str, Entry | None]] = [
        {"outcome": entry} for entry in (store.entries(plan.folds) if store else nowhere)
    ]
    if not explain:
        return 0, work
    usable = [bool(explainable_lots(plan.trials, fold, calibrate)) for fold in plan.folds]
    n_pairs = math.ceil(default_pairs(plan.trials) / max(1, sum(usable)))
    entries = store.companions(plan.folds, ["explanation", n_pairs]) if store else nowhere
    candidates = list(itertools.compress(zip(work, entries, strict=True), usable))
    # The cache holds no models. Of folds that were stored without an explanation, only one is trained again.
    free = [(own, entry) for own, entry in candidates if _stored(entry) or not _stored(own["outcome"])]
    for own, entry in free or candidates[:1]:
        own["explanation"] = entry
    return n_pairs, work


def _stored(entry: Entry | None) -> bool:
    return entry is not None and entry.path.exists()


def _run_fold(
    wanted: list[str],
    trials: Trials,
    fold: Fold,
    estimator: Any,
    options: dict[str, bool],
    n_pairs: int,
    seed: int,
) -> list[Any]:
    if "explanation" not in wanted:
        return [run_fold(estimator, trials, fold, **options)]
    model = fit_fold(estimator, trials, fold, options["curves"])
    arguments = *model, trials, fold, options["calibrate"]
    return [
        score_fold(*arguments) if part == "outcome" else explain_fold(*arguments, n_pairs, seed)
        for part in wanted
    ]
