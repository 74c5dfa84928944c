"""How far a score can be trusted. Subjects or recordings are counted, since windows are not independent."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from keras_biosig.evaluation.splits import AS_IT_IS
from keras_biosig.trials import group_ids

# Fewer subjects than this cannot show an effect in people at large, even if all of them agree: 2 ** -4 > 0.05.
ENOUGH_SUBJECTS = 5
# For a linear classifier of noise, folds that train on each other add from 2 / pi of the variance (one decision
# for each recording) to all of it (the mean of many). benchmarks/null_scores.py checks this value between them.
_SHARED_VARIANCE = 0.75


class Basis(NamedTuple):
    """What was counted, and what limits the conclusion."""

    unit: str
    n_units: int
    remark: str = ""

    def __str__(self) -> str:
        counted = f"over {self.n_units} {self.unit}{'s' * (self.n_units != 1)}"
        return f"{counted}; {self.remark}" if self.remark else counted


class Uncertainty:
    """The interval and the p-value of a report.

    Args:
        predictions: A report's, with `true` and `predicted` as class numbers, and the `weight` that each row
            has in the accuracy.
        split: The report's split.
        per_subject: Whether each subject had models of their own.
        leaky: Whether some source was on both sides of a fold.
        n_trials: The number of trials in the data, whether tested or not.
    """

    def __init__(
        self, predictions: pd.DataFrame, split: str, per_subject: bool, leaky: bool, n_trials: int
    ) -> None:
        rows = {name: column.to_numpy() for name, column in predictions.sort_values("trial").items()}
        self._split, self._per_subject, self._leaky = split, per_subject, leaky
        self._true, self._predicted, self._weight = rows["true"], rows["predicted"], rows["weight"]
        self._fold, self._subject = pd.factorize(rows["fold"])[0], pd.factorize(rows["subject"])[0]
        sessions, sources = pd.factorize(rows["session"])[0], pd.factorize(rows["source"])[0]
        self._n_subjects = _count(self._subject)
        self._labelled_subjects = self._n_subjects > 1 and not _mostly_varies(self._true, self._subject)
        self._recording = group_ids(self._subject, sessions, sources)
        # Where a whole session or run has one label, its sources are no separate evidence.
        runs = pd.factorize(rows.get("run", sessions))[0]
        for whole in (group_ids(self._subject, sessions, runs), group_ids(self._subject, sessions)):
            if _count(whole) > self._n_subjects and not _mostly_varies(self._true, whole):
                self._recording = whole
        self._block = group_ids(self._recording, self._fold)
        self._tested_share = len(np.unique(rows["trial"])) / n_trials

        # A stretch is what was given one label: a whole recording, or a run of trials within a mixed one.
        order = np.argsort(self._recording, kind="stable")
        changes = np.diff(group_ids(self._recording, self._true)[order], prepend=-1) != 0
        self._stretch = np.empty_like(order)
        self._stretch[order] = np.cumsum(changes) - 1
        self._mixed_recordings = _mostly_varies(self._true, self._recording)
        if self._labelled_subjects and split == "subject":
            self._stretch = group_ids(self._subject, self._true)

    def interval(self) -> tuple[tuple[float, float], Basis]:
        """The 95% interval of the accuracy."""
        unit, units = "recording", self._recording
        stretches = self._stretch
        if self._split == "blocks":
            unit, units, stretches = "time block", self._block, group_ids(self._stretch, self._fold)
        right = self._true == self._predicted
        accuracy = float(np.clip(self._weight @ right, 0, 1))
        # Even if all agree, a kind of recording this rare may have been missed, and may be all right or all wrong.
        unseen = 1 - 0.05 ** (1 / _count(stretches))
        bounds = [accuracy * (1 - unseen), accuracy + (1 - accuracy) * unseen]
        about_people = self._split == "subject" or self._per_subject
        over_subjects = self._n_subjects >= (2 if about_people else ENOUGH_SUBJECTS)
        if _count(units) > 1 or not over_subjects:
            # A few subjects may agree by luck, so their interval is never narrower than their recordings'.
            quantile = 1 - 0.05 / (1 if over_subjects else 2)
            bounds += _wilson(right, self._weight, units, self._inflation(units), quantile)
        if over_subjects:
            bounds += _wilson(right, self._weight, self._subject, self._subject_inflation(), 0.975)
        basis = Basis("subject", self._n_subjects) if over_subjects else self._within_subjects(unit, units)
        return (float(max(min(bounds), 0)), float(min(max(bounds), 1))), basis

    def p_value(self, leak: str = "") -> tuple[float, Basis]:
        """The one-sided p-value of the balanced accuracy. It is 1 where the design can give no evidence."""
        if obstacle := self._obstacle() or leak:
            return 1.0, Basis("recording", _count(self._recording), obstacle)
        if self._labelled_subjects:
            stretches = group_ids(self._subject, self._true)
            everyone = self._relabelled(stretches, np.zeros_like(stretches))
            return _shuffle_test(everyone, self._inflation(self._subject)), Basis("subject", self._n_subjects)

        unit, units = "recording", self._recording
        if self._mixed_recordings and self._split == "blocks":
            unit, units = "time block", self._block
        subjects = self._relabelled(self._stretch, self._subject)
        p = _shuffle_test(subjects, self._inflation(self._subject if self._split == "subject" else units))
        if len(subjects) >= ENOUGH_SUBJECTS:
            return max(p, _t_test(subjects, self._subject_inflation())), Basis("subject", len(subjects))
        if self._mixed_recordings:
            # Neighbouring stretches may overlap or drift together, so the recordings must agree as well.
            each = self._relabelled(group_ids(self._stretch, units), units)
            p = max(p, _t_test(each, self._inflation(units)))
        return p, self._within_subjects(unit, units)

    def _obstacle(self) -> str:
        """Why a model could reach this score whatever the labels mean, if it could."""
        if _count(self._true) < 2:
            return "no test is possible, since only one class was tested"
        # Time blocks of a cued recording cut through only a few of its sources.
        shared = self._leaky and (self._split != "blocks" or _mostly_varies(self._fold, self._recording))
        if shared and not self._mixed_recordings:
            return "no test is possible, since recognising each recording would give this score too"
        known_people = self._split not in ("subject", AS_IT_IS) and _mostly_varies(
            self._recording, self._subject
        )
        if self._labelled_subjects and known_people:
            return 'no test is possible, since each subject has one class: use split="subject"'
        if self._mixed_recordings and self._split != "blocks" and _count(self._recording) < 2:
            return "no test is possible, since only one recording was tested"
        return ""

    def _within_subjects(self, unit: str, units: np.ndarray) -> Basis:
        remark = f"for these {self._n_subjects} subjects only" if self._n_subjects > 1 else ""
        return Basis(unit, _count(units), remark or "for this subject only" * (self._split == "subject"))

    def _subject_inflation(self) -> float:
        if self._per_subject:
            return 1.0
        return self._inflation(self._subject if self._split == "subject" else self._recording)

    def _inflation(self, units: np.ndarray) -> float:
        """The variance of the score, over what it would be if the units' results were independent.

        When A helps to predict B and B helps to predict A, a chance likeness between them counts twice. All pairs
        in folds are mutual in this way, some pairs in repeated hold-outs, and none in a single hold-out.
        """
        if self._leaky:
            return 1 + _SHARED_VARIANCE * (_count(self._fold) > 1)
        tested = np.zeros((_count(units), _count(self._fold)))
        tested[units, self._fold] = 1
        trained, never_tested = 1 - tested, len(tested) * (1 / self._tested_share - 1)
        pairs = np.sum((tested.T @ tested) * (trained.T @ trained + never_tested))
        crossed = trained.T @ tested
        return 1 + _SHARED_VARIANCE * np.sum(crossed * crossed.T) / max(pairs, 1)

    def _relabelled(self, stretches: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """A row of `_against_shuffles` for each group that has several classes."""
        votes = np.zeros((_count(stretches), max(self._true.max(), self._predicted.max()) + 1))
        np.add.at(votes, (stretches, self._predicted), 1)
        votes /= votes.sum(axis=1, keepdims=True)
        first = np.unique(stretches, return_index=True)[1]
        labels, members = self._true[first], pd.Series(first).groupby(groups[first]).indices.values()
        rows = [_against_shuffles(votes[own], labels[own]) for own in members if np.ptp(labels[own])]
        return np.reshape(rows, (-1, 3))


def _against_shuffles(votes: np.ndarray, labels: np.ndarray) -> tuple[float, float, float]:
    """Compares the balanced accuracy with that of every other order of the labels, without listing them.

    `votes` is the share of each stretch's windows that went to each class. Returns the excess over the orders'
    mean, their variance, and the logarithm of their number.
    """
    classes, own, counts = np.unique(labels, return_inverse=True, return_counts=True)
    credit = votes[:, classes] / (counts * len(classes))
    credit -= credit.mean(axis=0)
    credit -= (credit @ counts / len(labels))[:, None]
    variance = np.sum(credit**2 @ counts) / (len(labels) - 1)
    n_orders = special.gammaln(len(labels) + 1) - special.gammaln(counts + 1).sum()
    return credit[np.arange(len(labels)), own].sum(), variance, n_orders


def _shuffle_test(groups: np.ndarray, inflation: float) -> float:
    """A permutation test within groups, by its normal approximation. No order is rarer than one in all."""
    excess, variance, n_orders = groups.sum(axis=0)
    if variance < 1e-20:
        return 1.0
    p = stats.norm.sf(excess / np.sqrt(variance * inflation))
    return float(max(p, np.exp(-n_orders), np.finfo(float).tiny))


def _t_test(groups: np.ndarray, inflation: float) -> float:
    excess = groups[:, 0]
    if len(excess) < 2:
        return 1.0
    error = np.sqrt(excess.var(ddof=1) * inflation / len(excess))
    return float(stats.t.sf(excess.mean() / max(error, 1e-12), len(excess) - 1))


def _wilson(
    right: np.ndarray, weight: np.ndarray, units: np.ndarray, inflation: float, quantile: float
) -> list[float]:
    """Wilson's interval, for as many independent trials as would give the spread seen between the units."""
    n_units, accuracy = _count(units), weight @ right
    if n_units < 2:
        return [0.0, 1.0]
    if right.all() or not right.any():
        return [accuracy]
    variance = np.sum(np.bincount(units, weight * (right - accuracy)) ** 2) * n_units / (n_units - 1)
    ratio = stats.t.ppf(quantile, n_units - 1) ** 2 * variance * inflation / (accuracy * (1 - accuracy))
    reach = np.sqrt(ratio * accuracy * (1 - accuracy) + ratio**2 / 4)
    return [(accuracy + ratio / 2 + side * reach) / (1 + ratio) for side in (-1, 1)]


def r2_interval(errors: np.ndarray, spreads: np.ndarray, r2: np.ndarray, is_mutual: bool) -> np.ndarray:
    """The 95% intervals `(2, scores)` of R², by a jackknife on the logarithm of the unexplained share.

    `errors` and `spreads` are `(units, scores)` sums of squares, each without that unit. `is_mutual` says that the
    folds trained on each other's test data.
    """
    count = len(errors)
    if count < 2:
        return np.array([np.full_like(r2, -np.inf), np.ones_like(r2)])
    with np.errstate(all="ignore"):
        variance = (
            (count - 1) * np.log(errors / spreads + 1e-12).var(axis=0) * (1 + _SHARED_VARIANCE * is_mutual)
        )
        reach = stats.t.ppf(0.975, count - 1) * np.sqrt(np.nan_to_num(variance, nan=np.inf))
        return 1 - (1 - r2) * np.exp([reach, -reach])


def _count(values: np.ndarray) -> int:
    return len(np.unique(values))


def _mostly_varies(values: np.ndarray, groups: np.ndarray) -> bool:
    """Whether half of the rows or more are in groups that hold several values."""
    return bool((pd.Series(values).groupby(groups).transform("nunique") > 1).mean() >= 0.5)
