"""A lazily fetched set of training examples, which augmentations extend."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import cached_property

import numpy as np

Draw = Callable[[np.ndarray, np.random.Generator], np.ndarray]


class Examples:
    """`size` examples that `fetch(indices)` returns as float32, with optional class indices."""

    def __init__(self, fetch: Callable[[np.ndarray], np.ndarray], size: int, targets: np.ndarray | None) -> None:
        self.take: Draw = lambda indices, rng: fetch(indices)
        self.size = size
        self.targets = targets

    def __len__(self) -> int:
        return self.size

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The shape of one example."""
        return self.take(np.arange(1), np.random.default_rng(0)).shape[1:]

    def derive(self, take: Draw, parents: np.ndarray) -> Examples:
        """New examples drawn by `take`, where example `i` has the class of example `parents[i]`."""
        derived = copy.copy(self)
        derived.__dict__.pop("shape", None)
        derived.take, derived.size = take, len(parents)
        derived.targets = None if self.targets is None else self.targets[parents]
        return derived

    def subset(self, rows: np.ndarray) -> Examples:
        return self.derive(lambda indices, rng: self.take(rows[indices], rng), rows)

    def map(self, transform: Callable[[np.ndarray], np.ndarray]) -> Examples:
        return self.derive(lambda indices, rng: transform(self.take(indices, rng)), np.arange(self.size))

    def joined_by(self, generate: Draw, copies: int) -> Examples:
        """These examples, followed by `copies` generated ones for each."""

        def take(indices: np.ndarray, rng: np.random.Generator) -> np.ndarray:
            batch = np.empty((len(indices), *self.shape), dtype=np.float32)
            recorded = indices < self.size
            for chosen, draw in ((recorded, self.take), (~recorded, generate)):
                if chosen.any():
                    batch[chosen] = draw(indices[chosen] % self.size, rng)
            return batch

        return self.derive(take, np.tile(np.arange(self.size), copies + 1))
