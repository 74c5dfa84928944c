"""Labelled spans of a recording, and which of them belong to one source."""

from collections.abc import Sequence
from typing import Any, NamedTuple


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
