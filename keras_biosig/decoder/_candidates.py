"""What `Decoder("auto")` tries, judged from the signals, their shape and their rate."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from keras_biosig.dsp.bands import covariance_bands, within
from keras_biosig.dsp.continuous import Butterworth
from keras_biosig.layers.time_domain import FEATURES, HUDGINS
from keras_biosig.training.recipes import recipe_for
from keras_biosig.trials import Trials

#: Seconds on two cores for one sample of one channel in one epoch. Plans rest on these, not on the clock,
#: so that the same data and seed give the same choice on any machine.
_NETWORK_SECONDS = {"fb_sinc_shallownet": 2.5e-8, "eegnet": 4e-8}
_BRANCH_SECONDS, _TRACING_SECONDS = 5e-5, 4.0
_MOST_CORRELATED_CHANNELS = 32


class Candidate(NamedTuple):
    name: str
    model: str
    model_args: dict[str, Any]
    #: What one window adds to the time of a fit.
    seconds_a_window: float
    #: Candidates of one family differ only in their shrinkage.
    family: str = ""
    #: Whether it is worth its time only while the leader still makes errors.
    long_shot: bool = False
    #: Beyond this many windows the fit runs fewer epochs, and takes no longer.
    most_windows: float = math.inf

    def seconds(self, n_windows: int) -> float:
        return min(n_windows, self.most_windows) * self.seconds_a_window + (
            _TRACING_SECONDS if self.is_network else 0.1
        )

    @property
    def is_network(self) -> bool:
        return self.model not in ("time_domain", "covariance")


def candidates(trials: Trials, settings: dict[str, Any]) -> list[Candidate]:
    """From the most promising and simple to the least. An earlier one wins a tie, and is the last to be cut."""
    low, high = _passband(trials, settings["band"])
    size, duration = trials.n_channels * trials.n_samples, trials.duration

    def covariance(family: str, shrinkage: float, evoked: bool = False) -> list[Candidate]:
        try:
            bands = within(covariance_bands(family, trials.sfreq), low, high)
        except ValueError:  # The rate is too low for these bands.
            return []
        # A band narrower than the window's resolution only repeats its neighbours.
        if not bands or min(top - bottom for bottom, top in bands) * duration < 1.5:
            return []
        n = min(trials.n_channels, 4 * len(np.asarray(trials.classes))) if evoked else trials.n_channels
        n += evoked * min(trials.n_channels, 4) * len(np.asarray(trials.classes))
        seconds = 1e-8 * size + len(bands) * (1e-5 + 2.5e-7 * n**2 + 2e-9 * n**3)
        arguments = {"bands": bands, "shrinkage": [shrinkage] * len(bands), "evoked": evoked}
        family = "evoked" if evoked else family
        return [
            Candidate(
                f"covariance: {family}, shrinkage {shrinkage:g}", "covariance", arguments, seconds, family
            )
        ]

    extended = FEATURES if trials.n_channels <= _MOST_CORRELATED_CHANNELS else FEATURES[:-1]
    amplitudes = [
        Candidate("time domain: extended", "time_domain", {"features": extended}, 6e-8 * size),
        Candidate("time domain: Hudgins", "time_domain", {"features": HUDGINS}, 3e-8 * size),
    ]
    rhythms = covariance("rhythms", 0.01) + covariance("motor", 0.01) + covariance("broad", 0.01)
    others = covariance("slow", 0.01, evoked=True) + covariance("narrow", 0.05)
    if _is_muscular(trials):
        likely, unlikely, networks = (
            amplitudes + covariance("emg", 0.01),
            rhythms + others,
            ["multichannel_cnn"],
        )
    else:
        shrunk = [
            c
            for share in (0.05, 0.001)
            for name in ("rhythms", "motor", "broad")
            for c in covariance(name, share)
        ]
        likely, unlikely = rhythms + others + amplitudes, covariance("emg", 0.01) + shrunk
        networks = ["fb_sinc_shallownet", "eegnet"]
    found = likely + [candidate._replace(long_shot=True) for candidate in unlikely]
    for name in networks:
        each = (
            _NETWORK_SECONDS[name] * size if name in _NETWORK_SECONDS else _BRANCH_SECONDS * trials.n_channels
        )
        recipe = recipe_for(settings | {"model": name})
        most = (recipe.most_updates or math.inf) * recipe.batch_size / recipe.epochs
        found.append(Candidate(name, name, {}, each * recipe.epochs, long_shot=True, most_windows=most))
    return found


def _passband(trials: Trials, band: Any) -> tuple[float, float]:
    """What the user's filters let through. Whitening would bring back the remains of anything outside it."""
    bands = [step.band for step in trials.preprocess if isinstance(step, Butterworth)]
    bands.append((None, None) if band is None else tuple(band))
    return max(low or 0 for low, _ in bands), min(high or trials.sfreq / 2 for _, high in bands)


def _is_muscular(trials: Trials) -> bool:
    """Whether the spectrum stays high toward its top, as EMG's does. EEG's falls. Medians ignore mains hum."""
    signals = trials[:: max(1, len(trials) // 64)].X
    power = (
        np.abs(fft.rfft((signals - signals.mean(axis=-1, keepdims=True)) * np.hanning(trials.n_samples))) ** 2
    )
    spectrum, frequencies = np.median(power, axis=(0, 1)), fft.rfftfreq(trials.n_samples, 1 / trials.sfreq)
    lower, upper = (spectrum[(frequencies >= a) & (frequencies <= b)] for a, b in ((4, 25), (35, 100)))
    return len(upper) > 0 and (not len(lower) or np.median(upper) > 0.5 * np.median(lower))
