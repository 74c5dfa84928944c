"""Band covariances that can change within the window."""

import itertools
from collections.abc import Iterable
from typing import Any

import keras
from keras import ops

from keras_biosig._base import checks
from keras_biosig.layers.band_covariance import SHORTEST, BandCovariance
from keras_biosig.layers.base import FixedLayer, register, static_length


@register
class PartCovariances(FixedLayer):
    """Computes `BandCovariance` in each of several consecutive parts of the window.

    The sensorimotor rhythms react differently just after a cue and later, which one covariance would mix.

    Args:
        sfreq: The sampling rate in Hz.
        bands: Pairs `(low, high)` in Hz, or a name, as in `BandCovariance`.
        shrinkage: How far each covariance is moved toward the identity, as in `BandCovariance`.
        cuts: Where the parts meet, as rising shares of the window.

    Shape: `(batch, channels, samples)` to `(batch, parts * bands, channels, channels)`, part after part.

    References:
        - Pfurtscheller and Lopes da Silva (1999), for the rhythms' course.
          <https://doi.org/10.1016/S1388-2457(99)00141-8>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> tuple(kb.layers.PartCovariances(sfreq=128)(np.ones((8, 22, 384))).shape)
        (8, 4, 22, 22)
    """

    def __init__(
        self,
        sfreq: float,
        bands: str | Iterable[tuple[float, float]] = "motor",
        shrinkage: float | Iterable[float] | None = None,
        cuts: Iterable[float] = (1 / 3,),
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.cuts = [checks.fraction("cuts", cut) for cut in cuts] if isinstance(cuts, Iterable) else []
        if not self.cuts or any(a >= b for a, b in itertools.pairwise([0, *self.cuts])):
            raise ValueError(f"`cuts` must be one or more rising shares between 0 and 1. Received: {cuts!r}")
        first = BandCovariance(sfreq, bands, shrinkage, dtype=self.dtype_policy)
        self.sfreq, self.bands, self.shrinkage = first.sfreq, first.bands, first.shrinkage
        self.parts = [
            first,
            *(BandCovariance.from_config(first.get_config() | {"name": None}) for _ in self.cuts),
        ]
        self.input_spec = keras.InputSpec(ndim=3)

    @property
    def shortest(self) -> int:
        """The fewest samples that a window can have."""
        return round(SHORTEST / min(b - a for a, b in itertools.pairwise([0, *self.cuts, 1]))) + 1

    def build(self, input_shape: tuple) -> None:
        n_samples = static_length(self, input_shape, self.shortest)
        self._edges = [0, *(round(cut * n_samples) for cut in self.cuts), n_samples]
        for part, (start, stop) in zip(self.parts, itertools.pairwise(self._edges), strict=True):
            part.build((*input_shape[:2], stop - start))

    def call(self, inputs: Any) -> Any:
        spans = zip(self.parts, itertools.pairwise(self._edges), strict=True)
        return ops.concatenate([part(inputs[..., start:stop]) for part, (start, stop) in spans], axis=1)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (input_shape[0], len(self.parts) * len(self.bands), input_shape[1], input_shape[1])
