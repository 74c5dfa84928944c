"""One trial of simulated EEG, for the simulator and the file writers."""

from dataclasses import dataclass

import numpy as np

_MICROVOLTS = 10.0
_GAIN_SPREAD = 0.25


@dataclass(frozen=True)
class EEGSource:
    n_channels: int
    n_classes: int
    sfreq: float
    effect: float = 1.0
    fingerprint: float = 1.0

    def gains(self, rng: np.random.Generator) -> np.ndarray:
        """A factor for each channel, as `(channels, 1)`."""
        return rng.lognormal(sigma=_GAIN_SPREAD * self.fingerprint, size=(self.n_channels, 1))

    def trial(self, target: int, n_samples: int, rng: np.random.Generator) -> np.ndarray:
        """Microvolts of shape `(channels, n_samples)`."""
        hertz = np.fft.rfftfreq(n_samples, 1 / self.sfreq)
        # At low rates the rhythms move down, to stay below Nyquist.
        top = min(30.0, 0.4 * self.sfreq)
        width = max(top / 30, hertz[1])

        def rhythm(peak: float | np.ndarray) -> np.ndarray:
            return _unit_power(np.exp(-0.5 * ((hertz - peak) / width) ** 2))

        own_peaks = rng.uniform(top / 8, top, (self.n_channels, 1))
        power = _unit_power(1 / np.maximum(hertz, 1)) + (self.fingerprint / 2) ** 2 * rhythm(own_peaks)
        sites = slice(target % self.n_channels, None, self.n_classes)
        power[sites] += self.effect**2 * rhythm(np.linspace(top / 3, top, self.n_classes)[target])
        white = np.fft.rfft(rng.standard_normal((self.n_channels, n_samples)))
        return _MICROVOLTS * self.gains(rng) * np.fft.irfft(white * np.sqrt(power), n_samples)


def _unit_power(spectra: np.ndarray) -> np.ndarray:
    return spectra / spectra.mean(axis=-1, keepdims=True)
