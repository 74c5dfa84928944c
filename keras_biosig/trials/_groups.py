"""Dividing rows without dividing their groups, for every split in the package, and calibrating session by session.

scikit-learn has no stratified hold-out of groups, and its group folds cannot balance sessions as well as classes.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from keras_biosig.trials._container import Trials, positions
from keras_biosig.trials._ids import group_ids, session_ids


class Groups:
    """Rows that stay together. Each method returns masks over the rows, in which the held-out ones are True.

    Args:
        groups: Each row's group, such as its source.
        strata: Each row's class index. Every side gets its share of each.
        sittings: Each row's session, if these too should be spread over the sides.
    """

    def __init__(self, groups: Any, strata: np.ndarray, sittings: np.ndarray | None = None) -> None:
        _, first, self.group_of = np.unique(groups, return_index=True, return_inverse=True)
        self.sittings = np.zeros(len(first), dtype=int) if sittings is None else sittings[first]
        #: The number of rows, by group and stratum.
        self.counts = np.zeros((len(first), strata.max() + 1), dtype=int)
        np.add.at(self.counts, (self.group_of, strata), 1)

    def __len__(self) -> int:
        return len(self.counts)

    def folds(self, n_folds: int, rng: np.random.Generator) -> list[np.ndarray]:
        """Gives each group to the fold that has least of its classes; on a tie, to the smallest."""
        weights = self.counts / np.maximum(self.counts.sum(axis=0), 1) ** 2
        held = np.zeros((n_folds, self.counts.shape[1]), dtype=int)
        fold_of = np.empty(len(self), dtype=int)
        for group in self._order(rng):
            fold = np.lexsort((held.sum(axis=1), (held * weights[group]).sum(axis=1)))[0]
            fold_of[group] = fold
            held[fold] += self.counts[group]
        return [fold_of[self.group_of] == fold for fold in range(n_folds)]

    def sample(self, n_groups: int, rng: np.random.Generator) -> np.ndarray:
        """Systematic sampling: every run of like groups gives up its share of `n_groups`, to within one."""
        order = self._order(rng)
        taken = order[(np.arange(n_groups) * len(self) + rng.integers(len(self))) // n_groups]
        return np.isin(self.group_of, taken)

    def spare(self, share: float, rng: np.random.Generator) -> np.ndarray:
        """About `share` of each class's rows, but never the last group of a class."""
        total, chosen = self.counts.sum(axis=0), []
        taken = np.zeros_like(total)
        for group in rng.permutation(len(self)):
            present, after = self.counts[group] > 0, taken + self.counts[group]
            nearer = np.abs(after - share * total).sum() < np.abs(taken - share * total).sum()
            if (nearer or not taken[present].all()) and (after < total)[present].all():
                taken = after
                chosen.append(group)
        return np.isin(self.group_of, chosen)

    def _order(self, rng: np.random.Generator) -> np.ndarray:
        """A random order in which like groups are neighbours: by main classes, then sitting, then rough size."""

        def shuffled(values: np.ndarray) -> np.ndarray:
            distinct, codes = np.unique(values, axis=0, return_inverse=True)
            return rng.permutation(len(distinct))[codes.reshape(-1)]

        main_classes = 2 * self.counts >= self.counts.max(axis=1, keepdims=True)
        large_first = -np.floor(np.log2(self.counts.sum(axis=1)))
        return np.lexsort(
            (rng.permutation(len(self)), large_first, shuffled(self.sittings), shuffled(main_classes))
        )


def thinned(sessions: np.ndarray, strata: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """About `most` evenly spaced rows, with some of each stratum in each session, and how many each stands for."""
    cells, share = group_ids(sessions, strata), min(1, most / len(strata))
    rows = np.split(np.argsort(cells, kind="stable"), np.cumsum(np.bincount(cells))[:-1])
    counts = [min(len(own), max(4, round(share * len(own)))) for own in rows]
    kept = np.sort(
        np.concatenate([own[np.arange(n) * len(own) // n] for own, n in zip(rows, counts, strict=True)])
    )
    return kept, (np.bincount(cells) / counts)[cells[kept]]


def apart_from(trials: Trials, train: np.ndarray, test: np.ndarray) -> np.ndarray:
    """Those rows of `train` that share no sample with a row of `test`."""
    recordings, starts = positions(trials)
    times = recordings * (starts.max() + 2 * trials.n_samples) + starts
    tested = np.sort(times[test])
    after = np.searchsorted(tested, times[train] - trials.n_samples, side="right")
    return train[after == np.searchsorted(tested, times[train] + trials.n_samples)]


def calibrated_lots(
    trials: Trials, calibrate: Callable[[Trials], Any] | None, rows: np.ndarray | None = None
) -> Iterator[tuple[np.ndarray, Trials]]:
    """Yields those of the `rows` that are predicted together, as a mask over them and as trials without labels.

    With `calibrate` each session is a lot, and all its trials are handed to that function first, so that the
    calibration does not depend on how many of them are among the `rows`. Without it there is one lot.
    """
    sittings = session_ids(trials) if calibrate else np.zeros(len(trials), dtype=int)
    unlabelled, rows = trials[:], np.arange(len(trials)) if rows is None else rows
    unlabelled.y = unlabelled.values = None
    for sitting in np.unique(sittings[rows]):
        if calibrate:
            calibrate(unlabelled[sittings == sitting])
        own = sittings[rows] == sitting
        yield own, unlabelled[rows[own]]
