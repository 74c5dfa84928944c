"""Finds which of MNE's epochs were cut from the same piece of a recording."""

from __future__ import annotations

import itertools
from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from keras_biosig.trials._stretches import Stretch, continues, is_bad_annotation, source_starts

if TYPE_CHECKING:
    import mne


def epoch_sources(parts: list[mne.BaseEpochs], signals: np.ndarray, labels: Any) -> np.ndarray:
    """Numbers the sources. The parts are separate recordings, unless each is one row that scikit-learn took."""
    recordings = [parts] if len(parts) == len(signals) else [[part] for part in parts]
    sources, labels, first = np.empty(len(signals), dtype=int), np.asarray(labels), 0
    for own in recordings:
        rows = slice(first, first + sum(map(len, own)))
        sources[rows] = sources[:first].max(initial=-1) + 1 + _sources(own, signals[rows], labels[rows])
        first = rows.stop
    return sources


def _sources(parts: list[mne.BaseEpochs], signals: np.ndarray, labels: np.ndarray) -> np.ndarray:
    import mne

    epochs = parts[0]
    onsets = np.concatenate([part.events[:, 0] for part in parts])
    order = np.argsort(onsets, kind="stable")
    onsets, labels = onsets[order], labels[order]
    selection = np.concatenate([part.selection for part in parts])[order]
    if not isinstance(epochs, mne.Epochs) and _events_only_count(onsets, selection, signals[order[:2]]):
        return np.arange(len(onsets))

    # Events count samples at the rate before any decimation.
    rate = float(np.ravel(getattr(epochs, "_raw_sfreq", epochs.info["sfreq"]))[0])
    length = (epochs.tmax - epochs.tmin) * rate
    # `tmax` is the time of the last sample, and resampling can take one more away.
    reach = length + 2 * rate / epochs.info["sfreq"]
    marked = [
        Stretch(at, at + reach * (1 + _rejected_after(number, epochs.drop_log)), label)
        for at, number, label in zip(onsets, selection, labels, strict=True)
    ]
    blocks = _blocks(marked, _annotations(epochs, rate))
    # With labels of their own, only overlap and `blocks` join them. A shared end sample is no overlap.
    stretches = [Stretch(at, at + length - 1e-6, index) for index, at in enumerate(onsets)]
    return np.unique(source_starts(stretches, blocks), return_inverse=True)[1][np.argsort(order)]


def _events_only_count(onsets: np.ndarray, selection: np.ndarray, first_two: np.ndarray) -> bool:
    """Whether the events are 0, 1, 2, ... as EpochsArray makes them up, which says nothing about time."""
    if len(onsets) < 2:
        return True
    steps = np.diff(onsets)
    if np.median(steps) != 1 and np.median(steps - np.diff(selection)) != 0:
        return False
    # Windows that do slide by one sample repeat each other, but for a baseline.
    slopes = np.diff(first_two)
    earlier, later = slopes[0, :, steps[0] :], slopes[1, :, : -steps[0] or None]
    return not np.linalg.norm(earlier - later) < 0.01 * np.linalg.norm(later)


def _rejected_after(number: int, drop_log: tuple[tuple[str, ...], ...]) -> int:
    """How many of the next epochs were dropped for a fault, which does not end their block."""
    count = 0
    while number + count + 1 < len(drop_log) and drop_log[number + count + 1] not in ((), ("IGNORED",)):
        count += 1
    return count


def _annotations(epochs: mne.BaseEpochs, rate: float) -> list[Stretch]:
    notes = epochs.annotations
    spans = () if notes is None else zip(notes.onset, notes.duration, notes.description, strict=True)
    return [
        Stretch(round(onset * rate), round((onset + duration) * rate), str(name))
        for onset, duration, name in spans
        if not is_bad_annotation(name)
    ]


def _blocks(marked: list[Stretch], annotations: list[Stretch]) -> list[int]:
    """Numbers the runs of epochs that continue each other under one label, or lie in one annotation."""
    marked, onsets = list(marked), np.array([stretch.start for stretch in marked])
    with_next, in_block = np.zeros((2, len(marked)), dtype=bool)
    names = defaultdict(set)
    for start, stop, name in annotations:
        first, end = np.searchsorted(onsets, [start - 1, stop - 1])
        inside = marked[first:end]
        # One that holds several labels marks a run or a session.
        if len({stretch.label for stretch in inside}) == 1:
            marked[first:end] = [Stretch(min(a, start), max(b, stop), label) for a, b, label in inside]
            with_next[first : end - 1] = True
            in_block[first:end] |= len(inside) > 1
            names[inside[0].label].add(name)
    ends = []
    for index, (earlier, later) in enumerate(itertools.pairwise(marked)):
        # Annotations that give the label and hold several epochs each are the experiment's own blocks.
        annotated = in_block[index] and in_block[index + 1] and len(names[later.label]) == 1
        ends.append(not with_next[index] and (annotated or not continues(earlier, later)))
    return np.cumsum([0, *ends]).tolist()
