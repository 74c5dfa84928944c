"""Labelled spans of a recording, and which of them belong to one source."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from keras_biosig._base import checks


class Stretch(NamedTuple):
    """Samples that carry one label."""

    start: int
    stop: int
    label: Any


def is_bad_annotation(name: str) -> bool:
    """MNE's rule for the annotations that mark spoilt signal or a join, and are no events."""
    return name.lower().startswith(("bad", "edge"))


def continues(earlier: Stretch, later: Stretch) -> bool:
    """Rounding can leave a sample between two stretches that touch."""
    return later.start <= earlier.stop + 1 and later.label == earlier.label


def source_starts(stretches: list[Stretch], blocks: Sequence[int] = ()) -> list[int]:
    """For stretches in order of their start, the first sample of each one's source.

    Stretches share a source if they overlap, if one continues the other under the same label, or if they are
    neighbours with the same number in `blocks`.
    """
    starts: list[int] = []
    furthest = None
    for index, stretch in enumerate(stretches):
        joined = furthest is not None and (
            stretch.start < furthest.stop
            or continues(furthest, stretch)
            or (len(blocks) > 0 and blocks[index] == blocks[index - 1])
        )
        starts.append(starts[-1] if joined else stretch.start)
        if furthest is None or stretch.stop > furthest.stop:
            furthest = stretch
    return starts


def window_layout(length: float, step: float | None, sfreq: float, name: str = "length") -> tuple[int, float]:
    """The samples in a window, and between the starts of two. `name` is what errors call the length."""
    size = round(checks.positive_float(name, length) * sfreq)
    hop = size if step is None else checks.positive_float("step", step) * sfreq
    for argument, samples, seconds in ((name, size, length), ("step", hop, step)):
        if samples < 1 - 1e-9:
            raise ValueError(
                f"`{argument}` must be at least one sample ({1 / sfreq:g} s). Received: {seconds}"
            )
    return size, hop


def window_offsets(lengths: np.ndarray, size: int, hop: float) -> tuple[np.ndarray, np.ndarray]:
    """For the windows of stretches of these lengths: each one's stretch, and its first sample within that."""
    counts = np.maximum(0, np.floor((lengths - size) / hop + 1e-9).astype(np.int64) + 1)
    position = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    # Each start is rounded on its own, so that a step of a fractional sample count does not drift.
    return np.repeat(np.arange(len(lengths)), counts), np.round(position * hop).astype(np.int64)
