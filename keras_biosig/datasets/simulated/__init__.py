"""Simulated signals with a known class effect, for examples and tests. The modules here write them to files."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from keras_biosig._base import checks
from keras_biosig._base.progress import progress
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
    """Simulates coloured noise in which each class has its own channel amplitudes and spectral peak.

    The classes are easy to tell apart, so a score on them says only that a pipeline works. They are the
    same for every seed: a model trained on one seed can be tested on another.

    Args:
        n_trials: The number of trials in all. The classes take turns.
        n_channels: The number of channels, named `EMG1`, `EMG2`, ...
        n_classes: The number of classes, with text labels.
        duration: The length of a trial in seconds.
        sfreq: The sampling rate in Hz.
        seed: Fixes the noise.

    Returns:
        Trials of shape `(n_trials, n_channels, duration * sfreq)`, in microvolts.

    Examples:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.simulate_emg()
        >>> trials.shape, trials.classes.tolist()
        ((120, 4, 250), ['fist', 'open', 'pinch'])
    """
    n_classes = checks.positive_int("n_classes", n_classes)
    n_trials = checks.positive_int("n_trials", n_trials, minimum=n_classes)
    n_channels = checks.positive_int("n_channels", n_channels)
    n_samples = _n_samples(duration, sfreq)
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


def simulate_eeg(
    n_trials: int = 120,
    channel_names: Iterable[str] = ("F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"),
    n_classes: int = 2,
    duration: float = 2.0,
    sfreq: float = 128.0,
    n_subjects: int = 1,
    n_sessions: int = 1,
    effect: float = 1.0,
    fingerprint: float = 1.0,
    seed: int | None = 0,
) -> Trials:
    """Simulates 1/f noise of about 10 microvolts, with a rhythm for each class and a fingerprint for each trial.

    Class `k`, counted from 0, adds a rhythm to channels `k`, `k + n_classes`, ... The classes' rhythms are spread
    evenly from 10 to 30 Hz (lower at rates under 75 Hz), and are the same for every seed. A fingerprint is a gain
    and a weaker rhythm for each channel. It says nothing of the class, but tells which trial a window is from:
    with `effect=0`, any score above chance is a leak.

    Args:
        n_trials: The number of trials in all, shared evenly among the subjects and sessions. The classes take
            turns.
        channel_names: One name for each channel.
        n_classes: The number of classes, labelled `class_1`, `class_2`, ...
        duration: The length of a trial in seconds.
        sfreq: The sampling rate in Hz.
        n_subjects: The number of subjects, numbered from 1.
        n_sessions: The number of sessions of each subject, numbered from 1.
        effect: The class rhythm's amplitude, as a multiple of the noise's. 0 removes it.
        fingerprint: How much trials differ, and with them the gains of subjects and sessions. 0 removes it.
        seed: Fixes the noise and the fingerprints.

    Returns:
        Trials of shape `(n_trials, channels, duration * sfreq)`, in microvolts.

    Examples:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.simulate_eeg(n_subjects=3)
        >>> trials.shape, trials.classes.tolist(), trials.name
        ((120, 8, 256), ['class_1', 'class_2'], 'simulated EEG')
    """
    n_classes = checks.positive_int("n_classes", n_classes)
    n_sittings = checks.positive_int("n_subjects", n_subjects) * checks.positive_int("n_sessions", n_sessions)
    n_trials = checks.positive_int("n_trials", n_trials, minimum=n_classes * n_sittings)
    n_samples = _n_samples(duration, sfreq)
    several = isinstance(channel_names, Iterable) and not isinstance(channel_names, str)
    names = list(channel_names) if several else []
    if not names:
        raise ValueError(f"`channel_names` must be a list of one or more names. Received: {channel_names!r}")
    for name, strength in (("effect", effect), ("fingerprint", fingerprint)):
        if checks.finite_float(name, strength) < 0:
            raise ValueError(f"`{name}` must be at least 0. Received: {strength!r}")

    rng = np.random.default_rng(seed)
    source = EEGSource(len(names), n_classes, sfreq, effect, fingerprint)
    targets, sittings = np.arange(n_trials) % n_classes, np.arange(n_trials) * n_sittings // n_trials
    subject_gains = [source.gains(rng) for _ in range(n_subjects)]
    gains = [own * np.sqrt(source.gains(rng)) for own in subject_gains for _ in range(n_sessions)]
    signals = np.empty((n_trials, len(names), n_samples), dtype=np.float32)
    for index in progress(range(n_trials), "Simulating"):
        signals[index] = gains[sittings[index]] * source.trial(targets[index], n_samples, rng)
    return Trials(
        signals,
        [f"class_{target + 1}" for target in targets],
        sfreq,
        names,
        subject=sittings // n_sessions + 1,
        session=sittings % n_sessions + 1,
        unit="uV",
        name="simulated EEG",
    )


def _n_samples(duration: float, sfreq: float) -> int:
    n_samples = round(checks.positive_float("duration", duration) * checks.positive_float("sfreq", sfreq))
    if n_samples < 2:
        raise ValueError(f"`duration` must be at least two samples ({2 / sfreq:g} s). Received: {duration}")
    return n_samples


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
