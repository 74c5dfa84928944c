"""Energy statistics of wavelet sub-bands."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pywt
from scipy.special import entr

from keras_biosig._base import checks
from keras_biosig.features._base import ChannelFeatures, decibels

_STATISTICS = ("energy", "share", "entropy")
_TINY = 1e-30


class DWT(ChannelFeatures):
    """Computes three statistics of each sub-band of each channel's discrete wavelet transform.

    `energy` is the coefficients' mean square in decibels, relative to the training signals' typical
    amplitude. `share` is the sub-band's part of the channel's energy. `entropy`, in nats, says how evenly the
    energy is spread over time. Sub-bands run from the approximation, such as `A4`, to the finest detail, `D1`.

    Args:
        wavelet: The name of a discrete wavelet in PyWavelets.
        level: The number of levels of the transform. By default the approximation ends near 4 Hz, if the trials are
            long enough.
        sfreq: The sampling rate in Hz. Needed for arrays; `Trials` know theirs.

    References:
        - Mallat (1989), for the wavelet transform. <https://doi.org/10.1109/34.192463>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.features.DWT().fit(kb.datasets.simulate_eeg()).get_feature_names_out()[:4].tolist()
        ['F3_A4_energy', 'F3_A4_share', 'F3_A4_entropy', 'F3_D4_energy']
    """

    def __init__(self, *, wavelet: str = "db4", level: int | None = None, sfreq: float | None = None) -> None:
        self.wavelet = wavelet
        self.level = level
        self.sfreq = sfreq

    def _extractor(self) -> tuple[Callable[[np.ndarray], Any], list[str]]:
        known = pywt.wavelist(kind="discrete")
        if self.wavelet not in known:
            raise ValueError(
                f"`wavelet` must name a discrete wavelet of PyWavelets. Received: {self.wavelet!r}."
                f"{checks.suggestion(self.wavelet, known)}"
            )
        most = pywt.dwt_max_level(self._shape[1], self.wavelet)
        usual = max(1, min(most, round(math.log2(self._sfreq / 8))))
        level = usual if self.level is None else checks.positive_int("level", self.level)
        if level > most:
            raise ValueError(
                f"Trials of {self._shape[1]} samples allow a `level` of at most {most} with {self.wavelet}. "
                f"Received: {level}"
            )
        bands = [f"A{level}", *(f"D{number}" for number in range(level, 0, -1))]
        names = [f"{band}_{statistic}" for band in bands for statistic in _STATISTICS]
        return lambda batch: _statistics(pywt.wavedec(batch, self.wavelet, level=level)), names


def _statistics(bands: list[np.ndarray]) -> np.ndarray:
    """`(trials, channels, bands, statistics)` from each band's coefficients."""
    squares = [np.square(band, dtype=np.float64) for band in bands]
    total = sum(square.sum(axis=-1) for square in squares) + _TINY
    rows = []
    for square in squares:
        energy = square.sum(axis=-1)
        entropy = entr(square / (energy[..., None] + _TINY)).sum(axis=-1)
        rows.append(np.stack([decibels(square.mean(axis=-1)), energy / total, entropy], axis=-1))
    return np.stack(rows, axis=-2)
