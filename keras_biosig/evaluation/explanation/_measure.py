"""Credits each channel, band and time span with the probability that is lost when it is replaced."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from keras_biosig._base.progress import progress
from keras_biosig.evaluation.explanation._walks import (
    Band,
    ChannelWalk,
    band_slices,
    band_walk,
    time_edges,
    time_walk,
    transform,
)
from keras_biosig.trials import Trials, cutting_of, session_ids, with_cutting

_BATCH_VALUES = 2**22


def measure(
    predict: Callable[[Trials], np.ndarray],
    trials: Trials,
    bands: Sequence[Band],
    n_pairs: int,
    rng: np.random.Generator,
    show: bool,
) -> np.ndarray:
    """`(pairs, channels + bands + spans)` falls in probability. `predict` gives a column for each class."""
    pairs, sessions, targets = _pairs(trials, n_pairs, rng), session_ids(trials), trials.targets
    slices, n_channels = band_slices(bands, trials), trials.n_channels
    orders = [(rng.permutation(n_channels), rng.permutation(len(bands))) for _ in pairs]
    edges, time_rng = time_edges(trials), rng.spawn(1)[0]
    time_orders = [time_rng.permutation(len(edges) - 1) for _ in pairs]
    n_spectral, n_parts = n_channels + len(bands), n_channels + len(bands) + len(edges) - 1

    def signals() -> Iterator[np.ndarray]:
        for session, own in itertools.groupby(range(n_pairs), lambda pair: sessions[pairs[pair, 0]]):
            channel_walk = ChannelWalk(trials[sessions == session])
            for pair in own:
                recorded = trials.signals(pairs[pair])
                (start, end), (channel_order, band_order) = transform(recorded), orders[pair]
                yield recorded[0]
                yield from channel_walk(start, end, channel_order)
                yield from band_walk(start, end, [slices[band] for band in band_order])
                yield from time_walk(recorded[0], recorded[1], edges, time_orders[pair])

    origins = np.repeat(pairs[:, 0], 1 + n_parts)
    stream, size = signals(), int(np.clip(_BATCH_VALUES // (n_channels * trials.n_samples), 1, 512))
    kept = np.empty(len(origins))
    for first in progress(range(0, len(origins), size), "Explaining", show=show, unit="batch"):
        rows = origins[first : first + size]
        shares = predict(_like(trials, rows, np.array(list(itertools.islice(stream, size)), np.float32)))
        kept[first : first + size] = shares[np.arange(len(rows)), targets[rows]]

    falls, walks = np.empty((n_pairs, n_parts)), kept.reshape(n_pairs, -1)
    for fall, walk, (channel_order, band_order), time_order in zip(
        falls, walks, orders, time_orders, strict=True
    ):
        fall[channel_order] = -np.diff(walk[: 1 + n_channels])
        fall[n_channels + band_order] = -np.diff(walk[1 + n_channels : 1 + n_spectral], prepend=walk[0])
        fall[n_spectral + time_order] = -np.diff(walk[1 + n_spectral :], prepend=walk[0])
    return falls


def _pairs(trials: Trials, n_pairs: int, rng: np.random.Generator) -> np.ndarray:
    """Rows of two trials of different classes, from one session where possible. The classes take turns."""
    targets, sessions = trials.targets, session_ids(trials)
    by_class = [
        rng.permutation(np.flatnonzero(targets == target)) for target in rng.permutation(np.unique(targets))
    ]
    pairs = []
    for number in range(n_pairs):
        turn, place = divmod(number, len(by_class))
        start = by_class[place][turn % len(by_class[place])]
        others = targets != targets[start]
        if (nearby := others & (sessions == sessions[start])).any():
            others = nearby
        pairs.append((start, rng.choice(np.flatnonzero(others))))
    return np.array(sorted(pairs, key=lambda pair: sessions[pair[0]]))


def _like(trials: Trials, rows: np.ndarray, signals: np.ndarray) -> Trials:
    """Unlabelled trials with the details of these rows."""
    origin = trials.subject[rows], trials.session[rows]
    made = Trials(
        signals,
        None,
        trials.sfreq,
        trials.channel_names,
        *origin,
        unit=trials.unit,
        preprocess=trials.preprocess,
    )
    return with_cutting(made, **cutting_of(trials))
