"""Shorter, overlapping slices of each trial."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from keras_biosig._base import checks
from keras_biosig.augment.base import Augmentation
from keras_biosig.augment.examples import Examples


@dataclass(frozen=True)
class WindowSlicing(Augmentation):
    """Replaces each trial by slices of it.

    A `Decoder` builds its network for one slice, still takes whole trials, and averages the slices'
    probabilities inside the model. From `to_tf_dataset` come the slices themselves.

    Args:
        length: The length of a slice in seconds.
        overlap: The seconds that neighbouring slices share.

    References:
        - Chen, Yi and Wang (2021). Filter bank Sinc-ShallowNet with EMD-based mixed noise adding data augmentation
          for motor imagery classification. EMBC. <https://doi.org/10.1109/EMBC46164.2021.9629728>

    Examples:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.simulate_emg(n_trials=6)
        >>> signals, targets = next(iter(trials.to_tf_dataset(augment=kb.augment.WindowSlicing(0.6, 0.2))))
        >>> tuple(signals.shape)
        (12, 4, 150)
    """

    length: float = 2.0
    overlap: float = 0.5

    def __post_init__(self) -> None:
        if (
            not 0
            <= checks.finite_float("overlap", self.overlap)
            < checks.positive_float("length", self.length)
        ):
            raise ValueError(f"`overlap` must be at least 0 and below `length`. Received: {self.overlap!r}")

    def extend(self, examples: Examples, sfreq: float) -> Examples:
        return sliced(examples, *slice_layout(self, examples.shape[-1], sfreq))


def sliced(examples: Examples, size: int, starts: Sequence[int]) -> Examples:
    def take(indices: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        trials, numbers = np.divmod(indices, len(starts))
        pairs = zip(examples.take(trials, rng), numbers, strict=True)
        return np.stack([trial[:, starts[number] : starts[number] + size] for trial, number in pairs])

    return examples.derive(take, np.repeat(np.arange(len(examples)), len(starts)))


def slice_layout(slicing: WindowSlicing, n_samples: int, sfreq: float) -> tuple[int, list[int]]:
    """The size of a slice and where each starts, in samples."""
    size = max(1, round(slicing.length * sfreq))
    step = max(1, size - round(slicing.overlap * sfreq))
    if n_samples < size + step:
        raise ValueError(
            f"Two slices of {slicing.length:g} s that overlap by {slicing.overlap:g} s need trials of "
            f"{(size + step) / sfreq:g} s, but these have {n_samples / sfreq:g} s. "
            "Load longer trials, or pass kb.augment.WindowSlicing(length, overlap)."
        )
    return size, list(range(0, n_samples - size + 1, step))
