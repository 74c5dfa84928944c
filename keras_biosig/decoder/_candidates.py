"""The candidates that the catalogue offers to `Decoder("auto")` for some trials, and what they cost."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from keras_biosig.dsp.continuous import Butterworth
from keras_biosig.models import Candidate, Signals
from keras_biosig.models.catalogue import CATALOGUE
from keras_biosig.training.recipes import Recipe, recipe_for
from keras_biosig.trials import Trials

_TRACING_SECONDS = 4.0


class Entrant(NamedTuple):
    """A candidate, with the model that offers it."""

    model: str
    recipe: Recipe
    candidate: Candidate

    def seconds(self, n_windows: int) -> float:
        if self.recipe.is_solved:
            return n_windows * self.candidate.seconds_a_window + 0.1
        # Beyond some number of windows the fit runs fewer epochs, and takes no longer.
        shown = min(
            n_windows * self.recipe.epochs, (self.recipe.most_updates or math.inf) * self.recipe.batch_size
        )
        return shown * self.candidate.seconds_a_window + _TRACING_SECONDS


def entrants(trials: Trials, settings: dict[str, Any]) -> list[Entrant]:
    """From the most promising and simple to the least."""
    band, n_classes = _passband(trials, settings["band"]), len(np.asarray(trials.classes))
    signals = Signals(
        trials.n_channels, trials.n_samples, trials.sfreq, n_classes, band, _is_muscular(trials)
    )
    found = [
        Entrant(name, recipe_for(settings | {"model": name}), candidate)
        for name, entry in CATALOGUE.items()
        if entry.candidates
        for candidate in entry.candidates(signals)
    ]
    return sorted(found, key=lambda entrant: entrant.candidate.rank)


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
