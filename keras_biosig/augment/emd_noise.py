"""Noisy copies of trials that EMD has denoised first."""

import math
from dataclasses import dataclass

import numpy as np

from keras_biosig._base import checks
from keras_biosig._base.progress import progress
from keras_biosig.augment.base import Augmentation
from keras_biosig.augment.examples import Examples
from keras_biosig.dsp import emd

# Samples decomposed at once. Their modes take some tens of megabytes.
_BATCH_SAMPLES = 2**19


@dataclass(frozen=True)
class EMDNoise(Augmentation):
    """Adds denoised copies of each trial, with fresh white noise.

    Each channel is standardised and split into modes. Modes that hardly correlate with it are dropped, as
    are the weak half-waves of the others. The rest is summed, gets noise by equation 6, and is scaled back.

    Args:
        sigma: The standard deviation of the noise before it is scaled.
        snr: The equation's signal-to-noise term, in dB.
        copies: The number of generated trials for each recorded one.
        keep_first_mode: Whether to keep the fastest mode whole. False follows the paper to the letter and erases
            it, although in band-passed EEG it holds the beta rhythm.

    References:
        - Chen, Yi and Wang (2021). Filter bank Sinc-ShallowNet with EMD-based mixed noise adding data augmentation
          for motor imagery classification. EMBC. <https://doi.org/10.1109/EMBC46164.2021.9629728>
        - Huang and colleagues (1998), for the decomposition. <https://doi.org/10.1098/rspa.1998.0193>

    Examples:
        >>> import keras_biosig as kb
        >>> trials = kb.Trials(np.random.default_rng(0).normal(size=(4, 2, 250)), [0, 1, 0, 1], sfreq=250)
        >>> signals, targets = next(iter(trials.to_tf_dataset(augment=EMDNoise(copies=2))))
        >>> tuple(signals.shape)
        (12, 2, 250)
    """

    sigma: float = 0.02
    snr: float = 1.0
    copies: int = 1
    keep_first_mode: bool = True

    def __post_init__(self) -> None:
        # Plain Python values, so that the settings can be saved as JSON.
        for name, value in {
            "sigma": checks.positive_float("sigma", self.sigma),
            "snr": checks.finite_float("snr", self.snr),
            "copies": checks.positive_int("copies", self.copies),
            "keep_first_mode": checks.one_of("keep_first_mode", self.keep_first_mode, (True, False)),
        }.items():
            object.__setattr__(self, name, value)

    def extend(self, examples: Examples, sfreq: float) -> Examples:
        denoised = np.empty((len(examples), *examples.shape), dtype=np.float32)
        noise_scale = np.empty((*denoised.shape[:-1], 1), dtype=np.float32)
        with progress(None, "EMD of trials", len(examples), unit="trial") as bar:
            filled = 0
            for batch in examples.batches(max(1, _BATCH_SAMPLES // math.prod(examples.shape))):
                rows = slice(filled, filled + len(batch))
                denoised[rows], noise_scale[rows] = self._denoise(batch)
                filled = rows.stop
                bar.update(len(batch))

        def generate(indices: np.ndarray, rng: np.random.Generator) -> np.ndarray:
            signals = rng.standard_normal((len(indices), *denoised.shape[1:]), dtype=np.float32)
            signals *= noise_scale[indices]
            signals += denoised[indices]
            return signals

        return examples.joined_by(generate, self.copies)

    def _denoise(self, batch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The denoised signals and the deviation of the noise due to each, both in the batch's unit."""
        from keras_biosig.dsp.empirical_modes.threshold import denoise

        signals = np.array(batch, dtype=np.float64, order="C").reshape(-1, batch.shape[-1])
        mean = signals.mean(axis=-1, keepdims=True)
        signals -= mean
        deviation = signals.std(axis=-1, keepdims=True)
        signals /= np.where(deviation > 0, deviation, 1)
        kept = denoise(signals, np.ascontiguousarray(emd(signals)[0].swapaxes(0, 1)), self.keep_first_mode)
        noise_scale = self.sigma * np.mean(kept**2, axis=-1, keepdims=True) / 10 ** (self.snr / 10)
        return (kept * deviation + mean).reshape(batch.shape), (noise_scale * deviation).reshape(
            *batch.shape[:-1], 1
        )
