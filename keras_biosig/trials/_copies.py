"""Recognising trials that occur twice, which would otherwise be tested on a model that has learned them."""

import hashlib
from collections.abc import Iterator

import numpy as np
from scipy import sparse, spatial

from keras_biosig.trials._container import Trials

#: By what share two copies may differ, as they do after being written as text.
_ROUNDING = 3e-3
_N_PROJECTIONS, _LEAST_VALUES, _MOST_DIGESTS = 8, 16, 1024


def copy_ids(trials: Trials) -> np.ndarray:
    """Numbers the trials so that copies share a number."""
    shape = trials.n_channels * (trials.n_samples - 1), _N_PROJECTIONS
    directions = np.random.default_rng(0).standard_normal(shape, dtype=np.float32)
    parts = [(rows, steps @ directions) for rows, _, steps in _distinctive(trials)]
    rows, points = (np.concatenate(column) for column in zip(*parts, strict=True))
    sizes = np.linalg.norm(points.astype(float), axis=1, keepdims=True) + 1e-300
    tree = spatial.KDTree(np.hstack([points / sizes, np.log(sizes)]))
    # Each is linked to its nearest neighbours alone, since all pairs of many copies would not fit in memory.
    nearest = tree.query(tree.data, k=3, distance_upper_bound=_ROUNDING)[1]
    own, which = np.nonzero(nearest < len(rows))
    return linked(len(trials), rows[own], rows[nearest[own, which]])


def linked(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Numbers `count` things so that those in a pair, or in a chain of pairs, share a number."""
    pairs = sparse.coo_matrix((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return sparse.csgraph.connected_components(pairs, directed=False)[1]


def sample_digests(trials: Trials) -> list[str]:
    """Those of some of the trials. They are enough to know the set again, and tell nothing about its signals."""
    return list(digests(trials[:: -(-len(trials) // _MOST_DIGESTS)]))


def digests(trials: Trials) -> Iterator[str]:
    for _, signals, _ in _distinctive(trials):
        yield from (hashlib.sha256(window.data).hexdigest()[:16] for window in signals)


def _distinctive(trials: Trials) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Rows, their signals and the steps of those. Trials that are mostly flat can be equal without being copies."""
    for rows, signals in trials.batches():
        steps = np.diff(signals).reshape(len(rows), -1)
        moves = np.count_nonzero(steps, axis=1) >= max(_LEAST_VALUES, steps.shape[1] / 4)
        yield rows[moves], signals[moves], steps[moves]
