"""Folds within the training data, which keep apart what the decoder's use will."""

import warnings

import numpy as np
from sklearn.model_selection import StratifiedKFold

from keras_biosig.trials import Groups, Trials, apart_from, group_ids, positions, session_ids, source_ids

_MOST_FOLDS = 4
#: The rows to train on, and those to test on.
Folds = list[tuple[np.ndarray, np.ndarray]]


def inner_folds(trials: Trials, align: bool, seed: int | None) -> tuple[Folds, str]:
    """Folds that test each trial once and train on every class, and in words what they hold out."""
    has_classes = trials.y is not None
    targets = trials.targets if has_classes else np.zeros(len(trials), dtype=int)
    levels = {"subjects": group_ids(trials.subject)} if align else {}
    levels |= {"sessions": session_ids(trials), "recordings": source_ids(trials)}
    if not has_classes and levels["recordings"].max() + 1 == len(trials):
        # Such rows may be neighbours in time, whose values are nearly the same.
        del levels["recordings"]
    for noun, ids in levels.items():
        groups = Groups(ids, targets)
        n_folds = min(_MOST_FOLDS, np.count_nonzero(groups.counts, axis=0).min())
        if n_folds > 1:
            masks = groups.folds(n_folds, np.random.default_rng(seed))
            folds = [(np.flatnonzero(~mask), np.flatnonzero(mask)) for mask in masks]
            if _are_usable(folds, targets):
                return folds, noun
    if not has_classes:
        return _blocks(trials, targets), "time blocks"
    warnings.warn(
        "Some class has only one recording, so the candidates were compared on time blocks of the same recordings. "
        "The inner scores in `selection_` are optimistic. Record each class more than once.",
        stacklevel=8,
    )
    return _blocks(trials, targets), "time blocks (optimistic)"


def _blocks(trials: Trials, targets: np.ndarray) -> Folds:
    """Consecutive parts of each class. Training leaves out the windows that overlap a tested one, if it can."""
    order = np.lexsort(positions(trials)[::-1])
    folds = []
    for train, test in StratifiedKFold(min(_MOST_FOLDS, np.bincount(targets).min())).split(
        order, targets[order]
    ):
        train, test = order[train], order[test]
        apart = apart_from(trials, train, test)
        folds.append((apart if _are_usable([(apart, test)], targets) else train, test))
    return folds


def _are_usable(folds: Folds, targets: np.ndarray) -> bool:
    return all(len(test) and len(np.unique(targets[train])) == targets.max() + 1 for train, test in folds)
