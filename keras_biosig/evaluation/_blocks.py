"""Contiguous time blocks within each recording, for data with too few sources to hold whole ones out."""

import numpy as np

from keras_biosig.evaluation._splits import Fold
from keras_biosig.trials import Trials, group_ids, source_ids

WEAKNESS = (
    "Time blocks put the same recording on both sides. No training window overlaps a test window, but "
    "electrode contact and slow drift are shared, and where a recording holds one class they alone can "
    "give the label away. Expect a lower score on new recordings."
)


def block_folds(trials: Trials, per_subject: bool, n_splits: int, gap: float) -> list[Fold]:
    """Fold `k` tests the `k`th block of every recording, and trains on windows `gap` seconds or more from it."""
    block = _block_numbers(trials, n_splits)
    recording = np.unique(trials._row, return_inverse=True)[1]
    start, reach = trials._start, trials.n_samples + gap * trials.sfreq - 1e-6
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
    sources = source_ids(trials)
    if group_ids(sources, trials._row).max() > sources.max():
        raise ValueError(
            'split="blocks" must know when each window starts, but some source is stored in several pieces. '
            "Cut whole recordings with read_trials, Trials.from_recordings or Trials.windows, and resample "
            "before cutting."
        )
    order = np.lexsort((trials._start, trials._row))
    _, first, counts = np.unique(trials._row[order], return_index=True, return_counts=True)
    if counts.min() < n_splits:
        source = trials.source[order[first[counts.argmin()]]].item()
        raise ValueError(
            f'split="blocks" needs {n_splits} windows or more in each recording, but that of source {source!r} '
            f"has {counts.min()}. Cut shorter windows, or lower `n_splits`."
        )
    block = np.empty(len(trials), dtype=int)
    block[order] = (np.arange(len(trials)) - np.repeat(first, counts)) * n_splits // np.repeat(counts, counts)
    return block
