"""Divides trials into training and test sides.

Every split moves whole groups: sources, sessions, subjects or, when shuffled, single rows. scikit-learn has
no stratified hold-out of groups, and its group folds cannot balance subjects as well as classes.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from keras_biosig.trials import Trials, group_ids, positions, session_ids, source_ids

GROUP_NOUN = {"trial": "source", "session": "session", "subject": "subject", "shuffled": "row"}
_REMEDY = {
    "trial": (
        "Record each class more than once, in separate files or trials (each a `source` in Trials). Failing that, "
        'evaluate with split="blocks", which holds out contiguous time blocks with a `gap` around them: a weaker '
        'test, though far stricter than split="shuffled".'
    ),
    "session": 'Set `session` in Trials or in the manifest, or use split="trial".',
    "subject": 'Set `subject` in Trials or in the manifest, or use split="trial" or "session".',
    "shuffled": "Each class needs at least two trials.",
}


@dataclass(frozen=True)
class Fold:
    """Row numbers of the two sides. `subject` is None when subjects are pooled."""

    subject: Any
    number: int
    train: np.ndarray
    test: np.ndarray
    scheme: str


def make_folds(
    trials: Trials, split: str, per_subject: bool, n_splits: int, test_size: float | None, seed: int
) -> list[Fold]:
    targets = trials.targets
    groups = {
        "trial": source_ids(trials),
        "session": trials.session,
        "subject": trials.subject,
        "shuffled": np.arange(len(trials)),
    }[split]
    # Where subjects and sessions are not what is held out, each should appear on both sides.
    spread = split in ("trial", "shuffled")
    sittings = session_ids(trials) if spread else np.zeros(len(trials), dtype=int)
    folds = []
    for subject in np.unique(trials.subject).tolist() if per_subject else [None]:
        rows = np.arange(len(trials)) if subject is None else np.flatnonzero(trials.subject == subject)
        holder = "the data" if subject is None else f"subject {subject!r}"
        _, first, group_of = np.unique(groups[rows], return_index=True, return_inverse=True)
        counts = np.zeros((len(first), targets.max() + 1), dtype=int)
        np.add.at(counts, (group_of, targets[rows]), 1)
        _check_divisible(counts, split, holder)
        # A new generator each time: a subject's folds do not depend on who else is in the study.
        rng = np.random.default_rng(seed)
        masks, scheme = _test_groups(counts, sittings[rows][first], n_splits, test_size, rng)
        for number, mask in enumerate(masks, start=1):
            if np.count_nonzero(counts[~mask].sum(axis=0)) < 2:
                raise ValueError(
                    f"With split={split!r}, fold {number} of {holder} has only one class left to train on. "
                    f"{_REMEDY[split]}"
                )
            is_test = mask[group_of]
            folds.append(Fold(subject, number, rows[~is_test], rows[is_test], scheme))
    return folds


def _check_divisible(counts: np.ndarray, split: str, holder: str) -> None:
    noun = GROUP_NOUN[split]
    if np.count_nonzero(counts.sum(axis=0)) < 2:
        raise ValueError(f"Scoring needs at least two classes, but {holder} has only one.")
    if len(counts) < 2:
        raise ValueError(
            f"split={split!r} needs at least two {noun}s, but {holder} has one. {_REMEDY[split]}"
        )
    if np.count_nonzero(counts, axis=0).max() < 2:
        raise ValueError(
            f"split={split!r} cannot both train and test any class, because in {holder} each class comes from "
            f"a single {noun}. {_REMEDY[split]}"
        )


def _test_groups(
    counts: np.ndarray, sittings: np.ndarray, n_splits: int, test_size: float | None, rng: np.random.Generator
) -> tuple[list[np.ndarray], str]:
    """One mask over the groups for each fold, and the scheme in words. `counts` is (groups, classes)."""
    n_groups = len(counts)
    n_test = 1 if test_size is None else int(np.clip(round(test_size * n_groups), 1, n_groups - 1))
    if n_groups < n_splits or (n_groups == n_splits and n_test == 1):
        return list(np.eye(n_groups, dtype=bool)), "each in turn"
    if test_size is None:
        fold_of = _deal(counts, _stratified_order(counts, sittings, rng), n_splits)
        return [fold_of == fold for fold in range(n_splits)], f"{n_splits} folds"
    masks = [_take_evenly(_stratified_order(counts, sittings, rng), n_test, rng) for _ in range(n_splits)]
    return masks, f"{n_splits} hold-out{'s' * (n_splits > 1)} of {test_size:.0%}"


def _stratified_order(counts: np.ndarray, sittings: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A random order in which like groups are neighbours: by main classes, then sitting, then rough size."""

    def in_random_order(values: np.ndarray) -> np.ndarray:
        distinct, codes = np.unique(values, axis=0, return_inverse=True)
        return rng.permutation(len(distinct))[codes.reshape(-1)]

    main_classes = 2 * counts >= counts.max(axis=1, keepdims=True)
    large_first = -np.floor(np.log2(counts.sum(axis=1)))
    return np.lexsort(
        (rng.permutation(len(counts)), large_first, in_random_order(sittings), in_random_order(main_classes))
    )


def _deal(counts: np.ndarray, order: np.ndarray, n_folds: int) -> np.ndarray:
    """Gives each group to the fold that has least of its classes; on a tie, to the smallest."""
    weights = counts / np.maximum(counts.sum(axis=0), 1) ** 2
    held = np.zeros((n_folds, counts.shape[1]), dtype=int)
    fold_of = np.empty(len(counts), dtype=int)
    for group in order:
        fold = np.lexsort((held.sum(axis=1), (held * weights[group]).sum(axis=1)))[0]
        fold_of[group] = fold
        held[fold] += counts[group]
    return fold_of


def _take_evenly(order: np.ndarray, n_test: int, rng: np.random.Generator) -> np.ndarray:
    """Systematic sampling: every run of neighbours gives up its share of `n_test`, to within one."""
    n_groups = len(order)
    mask = np.zeros(n_groups, dtype=bool)
    mask[order[(np.arange(n_test) * n_groups + rng.integers(n_groups)) // n_test]] = True
    return mask


WEAKNESS = (
    "Time blocks put the same recording on both sides. No training window overlaps a test window, but "
    "electrode contact and slow drift are shared, and where a recording holds one class they alone can "
    "give the label away. Expect a lower score on new recordings."
)


def block_folds(trials: Trials, per_subject: bool, n_splits: int, gap: float) -> list[Fold]:
    """Fold `k` tests the `k`th block of every recording, and trains on windows `gap` seconds or more from it."""
    block = _block_numbers(trials, n_splits)
    rows, start = positions(trials)
    recording, reach = np.unique(rows, return_inverse=True)[1], trials.n_samples + gap * trials.sfreq - 1e-6
    sides = []
    for number in range(n_splits):
        is_test = block == number
        first, last = np.full(recording.max() + 1, np.inf), np.full(recording.max() + 1, -np.inf)
        np.minimum.at(first, recording[is_test], start[is_test])
        np.maximum.at(last, recording[is_test], start[is_test])
        sides.append(((start <= first[recording] - reach) | (start >= last[recording] + reach), is_test))

    folds, scheme = [], f"{n_splits} in each recording, {gap:g} s gap"
    for subject in np.unique(trials.subject).tolist() if per_subject else [None]:
        own = np.ones(len(trials), dtype=bool) if subject is None else trials.subject == subject
        holder = "the data" if subject is None else f"subject {subject!r}"
        if len(np.unique(trials.targets[own])) < 2:
            raise ValueError(f"Scoring needs at least two classes, but {holder} has only one.")
        for number, (is_train, is_test) in enumerate(sides, start=1):
            train = np.flatnonzero(is_train & own)
            if len(np.unique(trials.targets[train])) < 2:
                raise ValueError(
                    f'With split="blocks", fold {number} of {holder} has fewer than two classes left to train '
                    f"on. Lower `gap` from {gap:g} s, raise `n_splits`, or record for longer."
                )
            folds.append(Fold(subject, number, train, np.flatnonzero(is_test & own), scheme))
    return folds


def _block_numbers(trials: Trials, n_splits: int) -> np.ndarray:
    """Each window's block. The blocks of a recording hold equal numbers of windows, to within one."""
    sources, (rows, starts) = source_ids(trials), positions(trials)
    if group_ids(sources, rows).max() > sources.max():
        raise ValueError(
            'split="blocks" must know when each window starts, but some source is stored in several pieces. '
            "Cut whole recordings with read_trials, Trials.from_recordings or Trials.windows, and resample "
            "before cutting."
        )
    order = np.lexsort((starts, rows))
    _, first, counts = np.unique(rows[order], return_index=True, return_counts=True)
    if counts.min() < n_splits:
        source = trials.source[order[first[counts.argmin()]]].item()
        raise ValueError(
            f'split="blocks" needs {n_splits} windows or more in each recording, but that of source {source!r} '
            f"has {counts.min()}. Cut shorter windows, or lower `n_splits`."
        )
    block = np.empty(len(trials), dtype=int)
    block[order] = (np.arange(len(trials)) - np.repeat(first, counts)) * n_splits // np.repeat(counts, counts)
    return block
