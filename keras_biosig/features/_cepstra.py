"""Cepstral coefficients as features."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from keras_biosig import layers
from keras_biosig._base import checks
from keras_biosig.features._base import Band, ChannelFeatures


class _Cepstra(ChannelFeatures):
    _layer: ClassVar[type[layers.MFCC] | type[layers.GTCC]]

    def __init__(
        self,
        *,
        n_coefficients: int = 13,
        n_bands: int = 26,
        band: Band | None = None,
        frame: float | None = None,
        step: float | None = None,
        n_fft: int | None = None,
        frequency_scale: float = 100.0,
        compression: str | None = None,
        frames: str = "mean",
        sfreq: float | None = None,
    ) -> None:
        self.n_coefficients = n_coefficients
        self.n_bands = n_bands
        self.band = band
        self.frame = frame
        self.step = step
        self.n_fft = n_fft
        self.frequency_scale = frequency_scale
        self.compression = compression
        self.frames = frames
        self.sfreq = sfreq

    def _extractor(self) -> tuple[Callable[[np.ndarray], Any], list[str]]:
        settings = self.get_params() | {"sfreq": self._sfreq}
        frames = checks.one_of("frames", settings.pop("frames"), ("mean", "all"))
        layer = self._layer(**settings)
        layer.build((None, *self._shape))
        names = [f"{self._layer.__name__.lower()}{index}" for index in range(layer.n_coefficients)]
        if frames == "mean":
            return lambda batch: np.asarray(layer(batch)).mean(axis=-2), names
        n_frames = layer.framing(self._shape[1])[2]
        return layer, [f"{name}_frame{frame}" for frame in range(n_frames) for name in names]


class MFCC(_Cepstra):
    """Computes each channel's mel cepstrum, relative to the training signals' typical amplitude.

    It takes the arguments of `keras_biosig.layers.MFCC`, and these.

    Args:
        frames: `"mean"` averages each coefficient over the frames; `"all"` keeps every frame.
        sfreq: The sampling rate in Hz. Needed for arrays; `Trials` know theirs.

    References:
        - Davis and Mermelstein (1980), for mel cepstra. <https://doi.org/10.1109/TASSP.1980.1163420>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.features.MFCC(band=(2, 45)).fit_transform(kb.datasets.simulate_eeg()).shape
        (120, 104)
    """

    _layer = layers.MFCC


class GTCC(_Cepstra):
    """Computes each channel's gammatone cepstrum, relative to the training signals' typical amplitude.

    It takes the arguments of `keras_biosig.layers.GTCC`, and these.

    Args:
        frames: `"mean"` averages each coefficient over the frames; `"all"` keeps every frame.
        sfreq: The sampling rate in Hz. Needed for arrays; `Trials` know theirs.

    References:
        - Valero and Alías (2012), for gammatone cepstra. <https://doi.org/10.1109/TMM.2012.2199972>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.features.GTCC(frames="all").fit_transform(kb.datasets.simulate_eeg()).shape
        (120, 1560)
    """

    _layer = layers.GTCC
