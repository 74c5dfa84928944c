"""What an evaluation will do, and what its report must say about that."""

import contextlib
import copy
import numbers
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from keras_biosig._base import checks
from keras_biosig._base.doubts import NOT_CALIBRATED
from keras_biosig.evaluation._leaks import SEEN, find_leak, with_copies_joined
from keras_biosig.evaluation._regression_report import RegressionReport
from keras_biosig.evaluation.report import Report
from keras_biosig.evaluation.runner import _estimators, n_workers
from keras_biosig.evaluation.runner._fold import Outcome
from keras_biosig.evaluation.splits import (
    AS_IT_IS,
    GROUP_NOUN,
    WEAKNESS,
    Fold,
    block_folds,
    make_folds,
    whole_folds,
)
from keras_biosig.trials import (
    Trials,
    check_classes,
    check_finite,
    copy_ids,
    digests,
    group_ids,
    source_ids,
    values_in_order,
    values_of,
)
from keras_biosig.trials.inputs import unpacked

_MOST_DOUBTS = 3
_SHARED_DRIFT = (
    "Time blocks put the same recording on both sides. No training window is near a test window, but electrode "
    "contact and slow drift are shared. Expect a lower score on new recordings."
)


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
        estimator: Any = None,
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
        self.trials = _checked(unpacked(trials), estimator)
        self._notes: list[str] = []
        if _estimators.is_frozen(estimator):
            self._as_it_is(estimator, per_subject)
        else:
            if estimator is not None and _estimators.is_fitted(estimator):
                self._notes.append(
                    "The estimator was already fitted, but each fold trained a fresh copy. To score it as it is, "
                    "pass sklearn.frozen.FrozenEstimator(estimator)."
                )
            self._divide(per_subject, n_splits, test_size, gap)
        for note in _untrained_classes(self.trials, self.folds, getattr(estimator, "classes_", ())):
            self._notes.append(note)
            warnings.warn(note, stacklevel=3)
        # Bars from several processes would overwrite each other.
        self._quiet = not verbose or min(n_workers(n_jobs), len(self.folds)) > 1

    def _divide(self, per_subject: bool, n_splits: int, test_size: float | None, gap: float) -> None:
        if (
            self.trials.y is None
            and self.split == "trial"
            and test_size is None
            and _has_one_source(self.trials, per_subject)
        ):
            self.split = "blocks"
            self._notes.append("There is only one recording to learn from, so it was split into time blocks.")
        copies, options = copy_ids(self.trials), (self.split, per_subject, n_splits, test_size, self.seed)
        if self.split == "blocks":
            self.folds = block_folds(self.trials, per_subject, n_splits, gap)
        else:
            self.folds = make_folds(self.trials, *options)
            if (joined := with_copies_joined(self.trials, copies)) is not self.trials:
                # If too few sources would be left, the copies stay apart and the report is marked.
                with contextlib.suppress(ValueError):
                    self.folds, self.trials = make_folds(joined, *options), joined
                    self._notes.append(
                        f"{len(copies) - len(np.unique(copies))} trials are copies of others, so the sources that "
                        "hold them were treated as one."
                    )
        self._leak = find_leak(self.trials, copies, self.folds)

    def _as_it_is(self, frozen: Any, per_subject: bool) -> None:
        if not (_estimators.is_fitted(frozen) and (self.trials.y is None or hasattr(frozen, "classes_"))):
            raise ValueError(
                f"A FrozenEstimator must hold a fitted classifier or regressor. Received: {frozen!r}"
            )
        if self.trials.y is not None:
            labels, known = np.asarray(self.trials.classes), np.array(np.asarray(frozen.classes_).tolist())
            if set(labels.tolist()).isdisjoint(known.tolist()):
                raise ValueError(
                    f"The estimator knows the classes {known.tolist()}, but `trials` has {labels.tolist()}."
                )
            self.trials.classes = np.union1d(labels, known)
        elif names := getattr(frozen, "value_names_", None):
            self.trials.values = values_in_order(self.trials, names, "trials.values")
            self.trials.value_names = names
        self.split, self.folds = AS_IT_IS, whole_folds(self.trials, per_subject)
        learned = getattr(getattr(_estimators.core(frozen), "_memory", None), "digests", ())
        self._leak = SEEN if learned and not set(learned).isdisjoint(digests(self.trials)) else None
        self._notes.append(
            "The estimator was scored as it is. The scores hold only if it never saw these recordings."
        )

    def prepared(self, estimator: Any) -> Any:
        return _estimators.prepared(estimator, self.seed, self._quiet)

    def report(self, outcomes: Sequence[Outcome], estimator: str, calibrated: bool) -> Any:
        """A `Report`, or for values a `RegressionReport`."""
        notes = self._notes + [WEAKNESS if self.trials.values is None else _SHARED_DRIFT] * (
            self.split == "blocks"
        )
        doubts = list(dict.fromkeys(doubt for outcome in outcomes for doubt in outcome.doubts))
        notes += doubts[:_MOST_DOUBTS]
        # To score without calibration is a choice, so that needs only its note.
        for doubt in [own for own in doubts if own != NOT_CALIBRATED][:1]:
            warnings.warn(doubt, stacklevel=3)
        if len(doubts) > _MOST_DOUBTS:
            notes.append(
                f"The folds gave {len(doubts) - _MOST_DOUBTS} more warnings about signals or calibration."
            )
        if any(outcome.flattened for outcome in outcomes):
            notes.append("The estimator takes two dimensions, so each trial's channels were laid end to end.")
        about: dict[str, Any] = {
            "split": self.split,
            "calibrated": calibrated,
            "seed": self.seed,
            "notes": notes,
            "leak": self._leak,
        }
        kind = Report if self.trials.values is None else RegressionReport
        return kind(self.trials, self.folds, outcomes, estimator=estimator, **about)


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


def _has_one_source(trials: Trials, per_subject: bool) -> bool:
    owners = group_ids(trials.subject) * per_subject
    return bool(np.bincount(owners[np.unique(source_ids(trials), return_index=True)[1]]).min() < 2)


def _checked(trials: Trials, estimator: Any) -> Trials:
    """The trials with either values or labels, as the estimator needs. They list only the classes that occur."""
    if not isinstance(trials, Trials):
        raise ValueError(f"`trials` must be kb.Trials(X, y, sfreq). Received: {type(trials).__name__}")
    if trials.y is None and trials.values is None:
        raise ValueError("`trials` must have labels or values to be scored, but its `y` is None.")
    if not len(trials):
        raise ValueError("`trials` is empty.")
    check_finite(trials)
    trials = copy.copy(trials)
    if _estimators.predicts_values(estimator, trials):
        trials.values, trials.y = values_of(trials), None
        if not np.ptp(values_of(trials), axis=0).any():
            raise ValueError("The targets are constant, so there is nothing to score.")
        return trials
    if not _estimators.is_frozen(estimator) or trials.y is None:
        check_classes(trials, stacklevel=4)
    trials.values, trials.classes = None, np.unique(np.asarray(trials.y))
    return trials


def _untrained_classes(trials: Trials, folds: list[Fold], known: Any) -> list[str]:
    """`known` are the classes of an estimator that is not trained here."""
    if trials.y is None:
        return []
    targets, labels = trials.targets, np.asarray(trials.classes).tolist()
    before = [number for number, label in enumerate(labels) if label in np.asarray(known).tolist()]
    trained = [targets[fold.train] if len(fold.train) else before for fold in folds]
    missing = np.concatenate(
        [np.setdiff1d(targets[fold.test], own) for fold, own in zip(folds, trained, strict=True)]
    )
    return [
        f"Class {labels[target]!r} is tested but has no training trial in {count} of {len(folds)} folds; "
        "those trials count as errors."
        for target, count in zip(*np.unique(missing, return_counts=True), strict=True)
    ]
