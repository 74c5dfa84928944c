"""Ways besides a shared source in which a split lets a model score without learning the classes."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from keras_biosig.evaluation.splits import Fold
from keras_biosig.trials import Trials, group_ids, linked, run_ids, session_ids, source_ids

#: The share of the way from chance to a perfect score that knowing a trial's origin must give. In small studies some
#: comes by luck, so it must also be this many standard errors, unless it is nearly all.
_TELLING, _ERRORS, _NEARLY_ALL = 0.25, 3.0, 0.9


class Leak(NamedTuple):
    alert: str
    #: Why there is no p-value.
    reason: str


SEEN = Leak(
    "LEAKY: the estimator was trained on some of these trials, so these scores overstate accuracy on new recordings.",
    "no test is possible, since it was trained on these trials",
)
_COPIED = Leak(
    "LEAKY: some test trials are copies of training trials, so these scores overstate accuracy on new recordings. "
    "Remove the copies.",
    "no test is possible, since copies were on both sides",
)


_NEIGHBOURS = Leak(
    "LEAKY: consecutive rows have nearly the same values, as windows of one recording do, and they were in both "
    "training and test data. Give each repetition or stretch of time its own `source` in Trials.",
    "",
)


def with_copies_joined(trials: Trials, copies: np.ndarray) -> Trials:
    """Sources of one session that hold copies of each other's trials become one. Without any, the same object."""
    sources, twins = source_ids(trials), group_ids(session_ids(trials), copies)
    first_twin = np.unique(twins, return_index=True)[1][twins]
    if (sources == sources[first_twin]).all():
        return trials
    groups = linked(sources.max() + 1, sources, sources[first_twin])[sources]
    joined = copy.copy(trials)
    joined.source = trials.source[np.unique(groups, return_index=True)[1][groups]]
    return joined


def find_leak(trials: Trials, copies: np.ndarray, folds: Sequence[Fold]) -> Leak | None:
    if any(np.isin(copies[fold.test], copies[fold.train]).any() for fold in folds):
        return _COPIED
    if trials.values is not None:
        return _leak_of_values(trials, trials.values, folds)
    origins = {"subject": group_ids(trials.subject), "session": session_ids(trials), "run": run_ids(trials)}
    for name, origin in origins.items():
        if origin.any() and (score := _from_origin(trials, origin, folds)):
            noun = "file (run)" if name == "run" else name
            return Leak(
                f"LEAKY: the {noun} gives the label away. Its trials were in both training and test data, and "
                f'recognising it alone gives a balanced accuracy of {score:.2f}. Use split="{name}" for a clean '
                f"score, which needs each class in two or more {name}s.",
                f'no test is possible, since the {noun} gives the label away: use split="{name}"',
            )
    return None


def _leak_of_values(trials: Trials, values: np.ndarray, folds: Sequence[Fold]) -> Leak | None:
    scores = (values - values.mean(axis=0)) / np.where(np.ptp(values, axis=0), values.std(axis=0), 1)
    origins = {
        "subject": group_ids(trials.subject),
        "session": session_ids(trials),
        "run": run_ids(trials),
        "trial": source_ids(trials),
    }
    for name, origin in origins.items():
        errors = []
        for fold in folds:
            mean = scores[fold.train].mean(axis=0)
            means = pd.DataFrame(scores[fold.train] - mean).groupby(origin[fold.train]).mean()
            centred = scores[fold.test] - mean
            errors.append(
                [
                    np.sum((centred - means.reindex(origin[fold.test], fill_value=0).to_numpy()) ** 2),
                    np.sum(centred**2),
                ]
            )
        with_origin, without = np.sum(errors, axis=0)
        if with_origin < (1 - _TELLING) * without:
            noun = {"run": "file (run)", "trial": "source"}.get(name, name)
            return Leak(
                f"LEAKY: the {noun} gives the values away. Its trials were in both training and test data, and "
                f"recognising it alone gives an R² of {1 - with_origin / without:.2f}. "
                f'Use split="{name}" for a clean score.',
                "",
            )
    # Rows of an array do not say when they were recorded, but values that hardly change show them to be neighbours.
    tested = np.isin(np.arange(len(trials)), folds[0].test)
    crossings = np.flatnonzero((tested[1:] != tested[:-1]) & (np.diff(origins["trial"]) != 0))
    if len(crossings) > max(20, 0.2 * tested.sum()) and np.ptp(origins["trial"]) > len(trials) / 2:
        steps = np.mean((scores[crossings + 1] - scores[crossings]) ** 2)
        if steps < 0.5 * np.mean(scores**2):
            return _NEIGHBOURS
    return None


def _from_origin(trials: Trials, origin: np.ndarray, folds: Sequence[Fold]) -> float | None:
    """The balanced accuracy of drawing a class from the training trials of the same origin, if it is telling."""
    targets, credits, chances = trials.targets, [], []
    for fold in folds:
        counts = np.zeros((origin.max() + 1, targets.max() + 1))
        np.add.at(counts, (origin[fold.train], targets[fold.train]), 1)
        shares = counts / np.maximum(counts.sum(axis=0), 1)
        guess = counts.any(axis=0) / counts.any(axis=0).sum()
        shares[~shares.any(axis=1)] = guess
        credits.append((shares / shares.sum(axis=1, keepdims=True))[origin[fold.test], targets[fold.test]])
        chances.append(guess[targets[fold.test]])
    tested = np.concatenate([fold.test for fold in folds])
    both = pd.DataFrame({"score": np.concatenate(credits), "chance": np.concatenate(chances)})
    score, chance = both.groupby(targets[tested]).mean().mean()
    gain, stretches = (score - chance) / (1 - chance), group_ids(source_ids(trials), targets)[tested]
    error = np.sqrt(chance / (1 - chance) / len(np.unique(stretches)))
    return score if gain >= min(_NEARLY_ALL, max(_TELLING, _ERRORS * error)) else None
