"""White noise added to copies of the trials."""

from dataclasses import dataclass

import numpy as np

from keras_biosig._base import checks
from keras_biosig.augment.base import Augmentation
from keras_biosig.augment.examples import Examples


@dataclass(frozen=True)
class WhiteNoise(Augmentation):
    """Adds noisy copies of each trial, by equation 6 of Chen, Yi and Wang.

    The noise's deviation is `sigma / 10 ** (snr / 10)` times each channel's own, whatever the unit.

    Args:
        sigma: The standard deviation of the noise before it is scaled.
        snr: The equation's signal-to-noise term, in dB.
        copies: The number of generated trials for each recorded one.

    References:
        - Chen, Yi and Wang (2021). Filter bank Sinc-ShallowNet with EMD-based mixed noise adding data augmentation
          for motor imagery classification. EMBC. <https://doi.org/10.1109/EMBC46164.2021.9629728>

    Examples:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.simulate_emg(n_trials=6)
        >>> signals, targets = next(iter(trials.to_tf_dataset(augment=kb.augment.WhiteNoise(copies=2))))
        >>> tuple(signals.shape)
        (18, 4, 250)
    """

    sigma: float = 0.02
    snr: float = 1.0
    copies: int = 1

    def __post_init__(self) -> None:
        checks.positive_float("sigma", self.sigma)
        checks.finite_float("snr", self.snr)
        checks.positive_int("copies", self.copies)

    def extend(self, examples: Examples, sfreq: float) -> Examples:
        def generate(indices: np.ndarray, rng: np.random.Generator) -> np.ndarray:
            signals = examples.take(indices, rng)
            return self._add_noise(signals, signals.std(axis=-1, keepdims=True), rng)

        return examples.joined_by(generate, self.copies)

    def _add_noise(self, signals: np.ndarray, scale: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        noise = rng.standard_normal(signals.shape, dtype=np.float32)
        noise *= scale * np.float32(self.sigma / 10 ** (self.snr / 10))
        noise += signals
        return noise
