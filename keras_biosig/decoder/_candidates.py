"""The candidates that the catalogue offers to `Decoder("auto")` for some trials, and what they cost."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import fft, stats

from keras_biosig.dsp.continuous import Butterworth
from keras_biosig.models import Candidate, Signals
from keras_biosig.models.catalogue import CATALOGUE
from keras_biosig.training.recipes import Recipe, recipe_for
from keras_biosig.trials import Trials, group_ids, session_ids, source_ids, strata_of

#: On two cores: a pass over one sample of one channel, and one multiplication in a solver.
_PASS_SECONDS, _PRODUCT_SECONDS = 4e-9, 4e-11
#: The share of the variance that must lie in the windows' means, for them to be more than an offset.
_LEAST_SHARE = 0.15


class Entrant(NamedTuple):
    """A candidate, with the model that offers it."""

    model: str
    recipe: Recipe
    candidate: Candidate

    def seconds(self, n_windows: int, n_solves: int = 1) -> float:
        """For a fit, in which the last layer may be solved several times."""
        own = self.candidate
        if self.recipe.is_solved:
            side = min(n_windows, own.n_features)
            products = n_windows * own.n_features * side + n_solves * side**2 * (n_windows + side)
            return own.seconds_to_start + n_windows * own.seconds_a_window + _PRODUCT_SECONDS * products
        # Beyond some number of windows the fit runs fewer epochs, and takes no longer.
        most = (self.recipe.most_updates or math.inf) * self.recipe.batch_size
        return own.seconds_to_start + min(n_windows * self.recipe.epochs, most) * own.seconds_a_window


def preparation_seconds(trials: Trials, settings: dict[str, Any]) -> float:
    """For one window: checking, centring and scaling it, learning its limits, and any filter."""
    n_passes = 6 + 6 * (settings["band"] is not None) + 2 * (settings["notch"] is not None)
    return _PASS_SECONDS * n_passes * trials.n_channels * trials.n_samples


def entrants(trials: Trials, settings: dict[str, Any]) -> list[Entrant]:
    """The likely ones before the long shots, and within each the cheapest first."""
    band, n_classes = (
        _passband(trials, settings["band"]),
        0 if trials.classes is None else len(trials.classes),
    )
    sample = trials[
        :: max(1, len(trials) // int(np.clip(2**20 / trials.n_channels / trials.n_samples, 4, 64)))
    ].X
    kinds = _is_muscular(sample, trials.sfreq), *_judge_means(trials, sample, band)
    signals = Signals(trials.n_channels, trials.n_samples, trials.sfreq, n_classes, band, *kinds)
    found = [
        Entrant(name, recipe_for(settings | {"model": name}), candidate)
        for name, entry in CATALOGUE.items()
        if entry.candidates
        for candidate in entry.candidates(signals)
    ]
    return sorted(
        found, key=lambda own: (not own.recipe.is_solved, own.candidate.long_shot, own.seconds(len(trials)))
    )


def _passband(trials: Trials, band: Any) -> tuple[float, float]:
    """What the user's filters let through. Whitening would bring back the remains of anything outside it."""
    bands = [step.band for step in trials.preprocess if isinstance(step, Butterworth)]
    bands.append((None, None) if band is None else tuple(band))
    return max(low or 0 for low, _ in bands), min(high or trials.sfreq / 2 for _, high in bands)


def _is_muscular(signals: np.ndarray, sfreq: float) -> bool:
    """Whether the spectrum stays high toward its top, as EMG's does. EEG's falls. Medians ignore mains hum."""
    n_samples = signals.shape[-1]
    power = np.abs(fft.rfft((signals - signals.mean(axis=-1, keepdims=True)) * np.hanning(n_samples))) ** 2
    spectrum, frequencies = np.median(power, axis=(0, 1)), fft.rfftfreq(n_samples, 1 / sfreq)
    lower, upper = (spectrum[(frequencies >= a) & (frequencies <= b)] for a, b in ((4, 25), (35, 100)))
    return bool(len(upper) and (not len(lower) or np.median(upper) > 0.5 * np.median(lower)))


def _judge_means(trials: Trials, sample: np.ndarray, band: tuple[float, float]) -> tuple[bool, bool]:
    """Whether the signals are envelopes, and whether their means tell the class. If neither, a mean is an offset."""
    if band[0]:
        return False, False
    means = pd.DataFrame(
        np.concatenate([batch.mean(axis=-1, dtype=np.float64) for _, batch in trials.batches()])
    )
    means -= means.groupby(session_ids(trials)).transform("mean")
    between, within = means.var(ddof=0).to_numpy(), sample.var(axis=-1, dtype=np.float64).mean(axis=0)
    vary = between > _LEAST_SHARE * (between + within)
    low, middle, high = np.quantile(sample, [0.01, 0.5, 0.99], axis=(0, 2))
    # A raw signal with an offset may be positive too, but it is symmetric about a steady mean.
    is_skewed = middle - low < 0.3 * (high - low)
    is_envelope = np.mean((vary | is_skewed) & (low > -0.05 * high) & (low < 0.7 * high)) > 0.5
    # An analysis of variance in which a recording counts once, so that an offset that names it proves nothing.
    strata = strata_of(trials.values) if trials.y is None else trials.targets
    cells = means.assign(target=strata).groupby(group_ids(source_ids(trials), strata)).mean()
    classes = cells.groupby("target")
    explained = classes.transform("mean").var(ddof=0).to_numpy() / (
        cells.var(ddof=0).to_numpy()[:-1] + 1e-300
    )
    spare = len(cells) - classes.ngroups
    p_values = stats.beta.sf(explained, (classes.ngroups - 1) / 2, spare / 2) if spare else np.ones(len(vary))
    return bool(is_envelope), bool(np.any(vary & (p_values * len(vary) < 1e-3)))
