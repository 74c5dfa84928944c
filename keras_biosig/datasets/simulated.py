"""Simulated signals with a known class effect, for examples and tests."""

import numpy as np

from keras_biosig import _checks
from keras_biosig.trials import Trials

_GESTURES = ("fist", "open", "pinch", "point", "twist", "wave")


def simulate_emg(
    n_trials: int = 120,
    n_channels: int = 4,
    n_classes: int = 3,
    duration: float = 1.0,
    sfreq: float = 250.0,
    seed: int | None = 0,
) -> Trials:
    """Coloured noise in which each class has its own channel amplitudes and spectral peak.

    The classes are easy to tell apart, so a score on them says only that a pipeline works. They are the
    same for every seed: a model trained on one seed can be tested on another.

    Args:
        n_trials: Trials in all. The classes take turns.
        n_channels: Channels, named `EMG1`, `EMG2`, ...
        n_classes: Classes, with text labels.
        duration: Seconds in a trial.
        sfreq: Sampling rate in Hz.
        seed: Fixes the noise.

    Returns:
        Trials of shape `(n_trials, n_channels, duration * sfreq)`, in microvolts.

    Example:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.simulate_emg()
        >>> trials.shape, trials.classes.tolist()
        ((120, 4, 250), ['fist', 'open', 'pinch'])
    """
    n_classes = _checks.positive_int("n_classes", n_classes)
    n_trials = _checks.positive_int("n_trials", n_trials, minimum=n_classes)
    n_channels = _checks.positive_int("n_channels", n_channels)
    n_samples = round(_checks.positive_float("duration", duration) * _checks.positive_float("sfreq", sfreq))
    if n_samples < 2:
        raise ValueError(f"`duration` must be at least two samples ({2 / sfreq:g} s). Received: {duration}")
    rng = np.random.default_rng(seed)
    targets = np.arange(n_trials) % n_classes

    # Frequencies are in cycles a sample, so the peaks lie below Nyquist at every rate.
    peaks = np.linspace(0.08, 0.36, n_classes)[:, None]
    spectra = 0.2 + np.exp(-0.5 * ((np.fft.rfftfreq(n_samples) - peaks) / 0.04) ** 2)
    spectra /= np.sqrt(np.mean(spectra**2, axis=1, keepdims=True))
    white = np.fft.rfft(rng.standard_normal((n_trials, n_channels, n_samples)))
    signals = np.fft.irfft(white * spectra[targets, None], n_samples)

    levels = np.geomspace(20, 80, n_classes)[(targets[:, None] + np.arange(n_channels)) % n_classes]
    effort = rng.lognormal(sigma=0.08, size=(n_trials, 1))
    labels = [*_GESTURES, *(f"gesture_{index + 1}" for index in range(len(_GESTURES), n_classes))]
    return Trials(
        signals * (levels * effort)[..., None],
        [labels[target] for target in targets],
        sfreq,
        channel_names=[f"EMG{index + 1}" for index in range(n_channels)],
        unit="uV",
        name="simulated EMG",
    )
