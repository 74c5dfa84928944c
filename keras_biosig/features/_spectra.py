"""Power spectra as features."""

from collections.abc import Callable
from typing import Any

import numpy as np

from keras_biosig.features._base import Band, ChannelFeatures, decibels
from keras_biosig.layers import BurgPSD, WelchPSD


class Burg(ChannelFeatures):
    """Computes each channel's autoregressive spectrum, relative to the training signals' typical amplitude.

    Args:
        order: The order of the autoregressive model.
        n_fft: There are `n_fft // 2 + 1` frequencies.
        log: Whether densities are in decibels.
        sfreq: The sampling rate in Hz. Needed for arrays; `Trials` know theirs.

    References:
        - Kay and Marple (1981), for Burg's method. <https://doi.org/10.1109/PROC.1981.12184>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.features.Burg().fit_transform(kb.datasets.simulate_emg()).shape
        (120, 516)
    """

    def __init__(
        self, *, order: int = 10, n_fft: int = 256, log: bool = True, sfreq: float | None = None
    ) -> None:
        self.order = order
        self.n_fft = n_fft
        self.log = log
        self.sfreq = sfreq

    def _extractor(self) -> tuple[Callable[[np.ndarray], Any], list[str]]:
        return _spectrum(BurgPSD(self._sfreq, self.order, self.n_fft), self._shape, self.log)


class Welch(ChannelFeatures):
    """Computes each channel's Welch spectrum, relative to the training signals' typical amplitude.

    Args:
        segment: The length of a segment in seconds.
        overlap: The share of a segment that the next one repeats.
        n_fft: The number of samples that a segment is padded to. Defaults to twice its own.
        band: `(low, high)` in Hz to keep only those frequencies.
        log: Whether densities are in decibels.
        sfreq: The sampling rate in Hz. Needed for arrays; `Trials` know theirs.

    References:
        - Welch (1967), for the spectrum. <https://doi.org/10.1109/TAU.1967.1161901>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.features.Welch(band=(8, 9)).fit(kb.datasets.simulate_eeg()).get_feature_names_out()[:3].tolist()
        ['F3_8Hz', 'F3_9Hz', 'F4_8Hz']
    """

    def __init__(
        self,
        *,
        segment: float = 0.5,
        overlap: float = 0.5,
        n_fft: int | None = None,
        band: Band | None = None,
        log: bool = True,
        sfreq: float | None = None,
    ) -> None:
        self.segment = segment
        self.overlap = overlap
        self.n_fft = n_fft
        self.band = band
        self.log = log
        self.sfreq = sfreq

    def _extractor(self) -> tuple[Callable[[np.ndarray], Any], list[str]]:
        layer = WelchPSD(self._sfreq, self.segment, self.overlap, self.n_fft, self.band)
        return _spectrum(layer, self._shape, self.log)


def _spectrum(
    layer: BurgPSD | WelchPSD, shape: tuple[int, int], log: bool
) -> tuple[Callable[[np.ndarray], Any], list[str]]:
    layer.build((None, *shape))
    names = [f"{frequency:g}Hz" for frequency in layer.frequencies]
    return (lambda batch: decibels(layer(batch))) if log else layer, names
