"""Steps 1 to 3 of the EMD mixed-noise method (Chen, Yi and Wang, section II-B): denoising by thresholds."""

import numpy as np

from keras_biosig.dsp.empirical_modes._jit import inner, kernel

MIN_CORRELATION = 0.1
# Flandrin's constants for white noise, whose Hurst index is 0.5. The paper misprints rho as 0.201.
BETA, RHO = 0.719, 2.01


@inner
def _correlation(centred: np.ndarray, mode: np.ndarray) -> float:
    mean = mode.mean()
    product = signal_energy = mode_energy = 0.0
    for i in range(len(mode)):
        product += centred[i] * (mode[i] - mean)
        signal_energy += centred[i] ** 2
        mode_energy += (mode[i] - mean) ** 2
    return product / np.sqrt(signal_energy * mode_energy) if mode_energy > 0 else 0.0


@inner
def _find_segments(mode: np.ndarray, segment_of: np.ndarray, peaks: np.ndarray) -> int:
    """Numbers the stretches between zero crossings and notes the largest magnitude in each."""
    segment, peak, positive = 0, 0.0, mode[0] > 0
    for i in range(len(mode)):
        crossed = (mode[i] > 0) != positive
        segment += crossed
        peak, positive = max(0.0 if crossed else peak, abs(mode[i])), mode[i] > 0
        segment_of[i], peaks[segment] = segment, peak
    return segment + 1


@inner
def _threshold(peaks: np.ndarray, noise_energy: float) -> float:
    """Equation 4. If all the peaks together stay within the noise's energy, all are noise."""
    energy = 0.0
    for peak in np.sort(peaks):
        energy += peak**2
        if energy > noise_energy:
            return peak
    return np.inf


@kernel
def denoise(centred: np.ndarray, imfs: np.ndarray, keep_first_mode: bool) -> np.ndarray:
    """Sums what is kept of `imfs`, the `(modes, signals, samples)` modes of signals with zero mean."""
    n_modes, n_signals, n = imfs.shape
    denoised = np.zeros((n_signals, n))
    segment_of, peaks = np.empty(n, np.uint64), np.empty(n)
    for row in range(n_signals):
        rank, first_energy = 0, 0.0
        for number in range(n_modes):
            mode = imfs[number, row]
            if _correlation(centred[row], mode) < MIN_CORRELATION:
                continue
            rank += 1
            if rank == 1:
                # Equation 2 counts all of this mode as noise, so the paper's rule leaves none of it.
                for i in range(n):
                    first_energy += mode[i] ** 2
                    denoised[row, i] = mode[i] if keep_first_mode else 0.0
                continue
            n_segments = _find_segments(mode, segment_of, peaks)
            threshold = _threshold(peaks[:n_segments], first_energy / BETA / RHO**rank)
            for i in range(n):
                denoised[row, i] += mode[i] if peaks[segment_of[i]] >= threshold else 0.0
    return denoised
