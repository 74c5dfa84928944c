"""Finds files that hold the same signals, even if one is shorter, starts later, or is rounded by its format."""

import collections
import hashlib
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import ndimage, spatial

#: A landmark is the steepest step within this many samples, and is known by the steps around it.
_NEIGHBOURHOOD, _AROUND = 101, np.arange(-6, 6)
#: By what share of their size two copies may differ.
_ROUNDING = 0.1
#: Copies must share this many samples, or all of the shorter one.
_LEAST_OVERLAP = 200


class Twins:
    """Takes the recordings one by one, and keeps a single trace of each: the steps of a mix of its channels."""

    def __init__(self) -> None:
        self._names: list[str] = []
        self._traces: list[np.ndarray] = []
        self._digests: dict[str, Any] = collections.defaultdict(hashlib.sha256)

    def add(self, name: str, signals: np.ndarray) -> None:
        """`signals` are a file's `(channels, samples)`, or its next epoch."""
        self._digests[name].update(signals.data)
        # With equal weights, an average reference would leave nothing.
        mix = np.random.default_rng(0).normal(size=len(signals))
        self._names.append(name)
        self._traces.append(np.diff(mix @ signals).astype(np.float32))

    def refuse_any(self) -> None:
        for first, second in itertools.chain(self._identical(), self._overlapping()):
            raise ValueError(
                f"{first} and {second} hold the same signals, wholly or in part, which could end up in both "
                "training and test data. Keep one of them."
            )

    def _identical(self) -> Iterator[tuple[str, str]]:
        first_with: dict[bytes, str] = {}
        for name, digest in self._digests.items():
            if (twin := first_with.setdefault(digest.digest(), name)) != name:
                yield twin, name

    def _overlapping(self) -> Iterator[tuple[str, str]]:
        if len(self._digests) < 2:
            return
        places = [_landmarks(trace) for trace in self._traces]
        owners, at = np.repeat(np.arange(len(places)), list(map(len, places))), np.concatenate(places)
        shapes = np.concatenate(
            [trace[own[:, None] + _AROUND] for trace, own in zip(self._traces, places, strict=True)]
        )
        sizes = np.linalg.norm(shapes, axis=1, keepdims=True)
        points = np.hstack([shapes / sizes, np.log(sizes)])
        # Near is enough, since every match is checked, and the exact search is slow in so many dimensions.
        _, nearest = spatial.KDTree(points).query(points, k=2, eps=3, distance_upper_bound=2 * _ROUNDING)
        matches = collections.Counter(
            (owners[one], owners[other], at[other] - at[one])
            for one, others in enumerate(nearest.tolist())
            for other in others
            if one < other < len(points) and self._names[owners[one]] != self._names[owners[other]]
        )
        for (first, second, shift), count in matches.items():
            is_likely = count >= min(2, len(places[first]), len(places[second]))
            if is_likely and _are_copies(self._traces[first], self._traces[second], shift):
                yield self._names[first], self._names[second]


def _landmarks(trace: np.ndarray) -> np.ndarray:
    steepness = np.abs(trace)
    places = np.flatnonzero(
        (steepness == ndimage.maximum_filter1d(steepness, _NEIGHBOURHOOD)) & (steepness > 0)
    )
    # A signal that repeats itself has ties at every period.
    places = places[np.diff(places, prepend=-_NEIGHBOURHOOD) > _NEIGHBOURHOOD // 2]
    return places[(places >= -_AROUND[0]) & (places < len(trace) - _AROUND[-1])]


def _are_copies(first: np.ndarray, second: np.ndarray, shift: int) -> bool:
    """Whether `second`, from `shift` on, repeats `first`."""
    least = min(_LEAST_OVERLAP, 0.8 * len(first), 0.8 * len(second))
    first, second = first[max(0, -shift) :], second[max(0, shift) :]
    size = min(len(first), len(second), 10_000)
    first, second = first[:size].astype(float), second[:size]
    if size < least or np.count_nonzero(first) < size / 2:
        return False
    difference = np.abs(first - second).mean()
    if difference > _ROUNDING * np.abs(first).mean():
        return False
    # Hum or a test tone makes any two files alike, but no more so than each is like itself a little later.
    lags = range(1, min(size // 2, 2 * _NEIGHBOURHOOD))
    return all(difference < 0.2 * np.abs(first[lag:] - first[:-lag]).mean() for lag in lags)
