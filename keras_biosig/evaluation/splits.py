"""Divides trials into training and test sides.

Every split moves whole groups: sources, runs, sessions, subjects or, when shuffled, single rows.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from keras_biosig.trials import (
    Groups,
    Trials,
    apart_from,
    group_ids,
    positions,
    run_ids,
    session_ids,
    source_ids,
)

GROUP_NOUN = {"trial": "source", "run": "run", "session": "session", "subject": "subject", "shuffled": "row"}
#: What a report calls the split of an estimator that was fitted beforehand.
AS_IT_IS = "none"
_REMEDY = {
    "trial": (
        "Record each class more than once, in separate files or trials (each a `source` in Trials). Failing that, "
        'evaluate with split="blocks", which holds out contiguous time blocks with a `gap` around them: a weaker '
        'test, though far stricter than split="shuffled".'
    ),
    "run": "Record each class in two or more files, or set `run` in Trials, in the pattern or in the manifest.",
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
    targets, fewest = _strata(trials)
    groups = {
        "trial": source_ids(trials),
        "run": run_ids(trials),
        "session": trials.session,
        "subject": trials.subject,
        "shuffled": np.arange(len(trials)),
    }[split]
    # Where subjects and sessions are not what is held out, each should appear on both sides.
    spread = split in ("trial", "run", "shuffled")
    sittings = session_ids(trials) if spread else np.zeros(len(trials), dtype=int)
    folds = []
    for subject in np.unique(trials.subject).tolist() if per_subject else [None]:
        rows = np.arange(len(trials)) if subject is None else np.flatnonzero(trials.subject == subject)
        holder = "the data" if subject is None else f"subject {subject!r}"
        own = Groups(groups[rows], targets[rows], sittings[rows])
        _check_divisible(own.counts, split, holder, fewest)
        # A new generator each time: a subject's folds do not depend on who else is in the study.
        masks, scheme = _test_rows(own, n_splits, test_size, np.random.default_rng(seed))
        for number, is_test in enumerate(masks, start=1):
            train, test = rows[~is_test], rows[is_test]
            if trials.y is None and split != "shuffled":
                # Windows of values slide across the borders between sources.
                train = apart_from(trials, train, test)
            if len(np.unique(targets[train])) < fewest:
                left = "only one class" if len(train) else "nothing"
                raise ValueError(
                    f"With split={split!r}, fold {number} of {holder} has {left} left to train on. "
                    f"{_REMEDY[split]}"
                )
            folds.append(Fold(subject, number, train, test, scheme))
    return folds


def _strata(trials: Trials) -> tuple[np.ndarray, int]:
    """Each row's class, and how many must train. Values do not steer a split."""
    return (np.zeros(len(trials), dtype=int), 1) if trials.y is None else (trials.targets, 2)


def whole_folds(trials: Trials, per_subject: bool) -> list[Fold]:
    """Every trial is tested, and none trains."""
    rows = np.arange(len(trials))
    if not per_subject:
        return [Fold(None, 1, rows[:0], rows, "")]
    return [
        Fold(own, 1, rows[:0], rows[trials.subject == own], "") for own in np.unique(trials.subject).tolist()
    ]


def _check_divisible(counts: np.ndarray, split: str, holder: str, fewest: int) -> None:
    noun = GROUP_NOUN[split]
    if np.count_nonzero(counts.sum(axis=0)) < fewest:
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


def _test_rows(
    groups: Groups, n_splits: int, test_size: float | None, rng: np.random.Generator
) -> tuple[list[np.ndarray], str]:
    """One mask for each fold, and the scheme in words."""
    n_groups = len(groups)
    n_test = 1 if test_size is None else int(np.clip(round(test_size * n_groups), 1, n_groups - 1))
    if n_groups < n_splits or (n_groups == n_splits and n_test == 1):
        return [groups.group_of == group for group in range(n_groups)], "each in turn"
    if test_size is None:
        return groups.folds(n_splits, rng), f"{n_splits} folds"
    masks = [groups.sample(n_test, rng) for _ in range(n_splits)]
    return masks, f"{n_splits} hold-out{'s' * (n_splits > 1)} of {test_size:.0%}"


WEAKNESS = (
    "Time blocks put the same recording on both sides. No training window overlaps a test window, but "
    "electrode contact and slow drift are shared, and where a recording holds one class they alone can "
    "give the label away. Expect a lower score on new recordings."
)


def block_folds(trials: Trials, per_subject: bool, n_splits: int, gap: float) -> list[Fold]:
    """Fold `k` tests the `k`th block of every recording, and trains on windows `gap` seconds or more from it."""
    block, (targets, fewest) = _block_numbers(trials, n_splits), _strata(trials)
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
        if len(np.unique(targets[own])) < fewest:
            raise ValueError(f"Scoring needs at least two classes, but {holder} has only one.")
        for number, (is_train, is_test) in enumerate(sides, start=1):
            train = np.flatnonzero(is_train & own)
            if len(np.unique(targets[train])) < fewest:
                left = "fewer than two classes" if fewest > 1 else "nothing"
                raise ValueError(
                    f'With split="blocks", fold {number} of {holder} has {left} left to train '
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
