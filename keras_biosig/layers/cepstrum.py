"""What `MFCC` and `GTCC` share: frames, a filterbank, compression and a cosine transform."""

import abc
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from keras import ops
from scipy import fft

from keras_biosig._base import checks
from keras_biosig.dsp.filterbanks import scaled_bank
from keras_biosig.layers.base import FixedLayer, static_length, with_last_axes
from keras_biosig.layers.short_time import PowerSpectrum

# The paper's frames, in seconds: 385 samples every 129 at 128 Hz, 15 of them in a window.
_FRAME, _STEP, _FRAMES = 385 / 128, 129 / 128, 15
_FLOOR = 1e-10


class Cepstrum(FixedLayer, abc.ABC):
    _design: Callable[..., np.ndarray]

    def __init__(
        self,
        sfreq: float,
        n_coefficients: int = 13,
        n_bands: int = 26,
        band: tuple[float | None, float | None] | None = None,
        frame: float | None = None,
        step: float | None = None,
        n_fft: int | None = None,
        frequency_scale: float = 100.0,
        compression: str | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.sfreq = checks.positive_float("sfreq", sfreq)
        self.n_coefficients = checks.positive_int("n_coefficients", n_coefficients)
        self.n_bands = checks.positive_int("n_bands", n_bands, minimum=self.n_coefficients)
        self.band = checks.frequency_range("band", (None, None) if band is None else band, self.sfreq)
        self.frame = None if frame is None else checks.positive_float("frame", frame)
        self.step = None if step is None else checks.positive_float("step", step)
        self.n_fft = None if n_fft is None else checks.positive_int("n_fft", n_fft, minimum=2)
        self.frequency_scale = checks.positive_float("frequency_scale", frequency_scale)
        self.compression = checks.one_of(
            "compression", compression or self._usual_compression, ("log", "cube_root")
        )
        if self.frame is not None or self.n_fft is not None:
            self.filterbank  # noqa: B018 - Refuses empty bands at once.

    @property
    @abc.abstractmethod
    def _usual_compression(self) -> str: ...

    @property
    def _transform_size(self) -> int:
        return self.n_fft or max(2, round((self.frame or _FRAME) * self.sfreq))

    @property
    def frequencies(self) -> np.ndarray:
        """The frequency of each of the filterbank's bins, in Hz."""
        return np.fft.rfftfreq(self._transform_size, 1 / self.sfreq)

    @property
    def filterbank(self) -> np.ndarray:
        """The weights of the bands, `(n_bands, bins)`."""
        return scaled_bank(
            self._design,
            self.sfreq,
            self._transform_size,
            self.n_bands,
            self.band,
            self.frequency_scale,
        )

    @property
    def shortest(self) -> int:
        """The fewest samples that the layer takes."""
        return max(2, round(self.frame * self.sfreq)) if self.frame else 2 * _FRAMES

    def framing(self, n_samples: int) -> tuple[int, int, int]:
        """For an input of that length: samples in a frame, samples between frames, and the number of frames."""
        size = max(2, round((self.frame or _FRAME) * self.sfreq))
        hop = max(1, round((self.step * self.sfreq) if self.step else size * _STEP / _FRAME))
        if self.frame is None and size + (_FRAMES - 1) * hop > n_samples:
            if self.step is None:
                hop = max(1, math.floor(n_samples / (_FRAME / _STEP + _FRAMES - 1)))
                size = min(size, n_samples - (_FRAMES - 1) * hop)
            size = min(size, n_samples)
        return size, hop, (n_samples - size) // hop + 1

    def build(self, input_shape: tuple) -> None:
        self._n_samples = static_length(self, input_shape, minimum=self.shortest)
        size = self.framing(self._n_samples)[0]
        checks.positive_int("n_fft", self._transform_size, minimum=size)
        bank = self.filterbank
        # Bins above the last band are never computed.
        n_bins = int(np.flatnonzero((bank > 1e-7 * bank.max()).any(axis=0))[-1]) + 1
        self._spectrum = PowerSpectrum(size, self._transform_size, n_bins)
        self._bank = np.ascontiguousarray(bank[:, :n_bins].T)
        self._cosines = fft.dct(np.eye(self.n_bands), norm="ortho")[:, : self.n_coefficients].astype(
            "float32"
        )

    def call(self, inputs: Any) -> Any:
        _, hop, n_frames = self.framing(self._n_samples)
        power = self._spectrum.in_bands(ops.reshape(inputs, (-1, self._n_samples)), hop, self._bank)
        logs = ops.log(ops.maximum(power, _FLOOR))
        energies = logs * (10 / math.log(10)) if self.compression == "log" else ops.exp(logs / 3)
        return with_last_axes(ops.matmul(energies, self._cosines), inputs, n_frames, self.n_coefficients)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (*input_shape[:-1], self.framing(input_shape[-1])[2], self.n_coefficients)
