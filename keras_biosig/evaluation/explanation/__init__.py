"""Which channels, frequency bands and times a fitted decoder relies on."""

import copy
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from keras_biosig._base import checks
from keras_biosig.evaluation.display import Page
from keras_biosig.evaluation.explanation._measure import measure
from keras_biosig.evaluation.explanation._walks import Band, band_slices, default_bands, time_edges
from keras_biosig.evaluation.runner import _estimators
from keras_biosig.trials import Trials, check_finite
from keras_biosig.trials.inputs import unpacked

__all__ = ["Explanation", "explain"]

_PREDICTIONS = 6000


@dataclass(frozen=True, repr=False, eq=False)
class Explanation:
    """Holds the result of `explain`. Print it, or draw it with `keras_biosig.plots.explanation`.

    Each value is the probability of the true class that is lost when that part of a trial is replaced. The
    channels' values add up to about 1 for a decoder that is sure and right, and to about 0 for one that guesses.

    Attributes:
        channels: A Series with a value for each channel, by name, or by number if they have no names.
        bands: A Series with a value for each band, by a name such as `"8-14 Hz"`.
        n_pairs: The number of pairs of trials that the values are means over.
        data_name: The name of the trials.
        times: A Series with a value for each of up to eight equal time spans, by its middle in seconds from the
            marker. It is None in an explanation that was stored by release 0.2.0.
    """

    channels: pd.Series
    bands: pd.Series
    n_pairs: int
    data_name: str
    times: pd.Series | None = None

    def _page(self) -> Page:
        facts = [
            ("Data", f"{self.data_name}: {self.n_pairs} pairs of held-out trials"),
            ("Total", f"{self.channels.sum():.3f} (0 for guessing, 1 for sure and right)"),
        ]
        tables = {
            "Channels, largest first": self.channels.nlargest(10).rename_axis(None).to_frame(),
            "Bands": self.bands.rename_axis(None).to_frame(),
        }
        if self.times is not None:
            tables["Times"] = self.times.rename("{:.3g} s".format).rename_axis(None).to_frame()
        return Page(
            None, facts, tables, "Reliance is the probability of the true class that is lost with each part."
        )

    def __str__(self) -> str:
        return self._page().as_text()

    def __repr__(self) -> str:
        return f"<Explanation: mostly channel {self.channels.idxmax()} and {self.bands.idxmax()}, {self.data_name}>"

    def _repr_html_(self) -> str:
        return self._page().as_html()


def explain(
    decoder: Any,
    held_out: Trials,
    *,
    bands: Sequence[tuple[float, float]] | None = None,
    n_pairs: int | None = None,
    seed: int = 0,
    verbose: int = 1,
) -> Explanation:
    """Measures which channels, frequency bands and times a fitted decoder relies on.

    A trial is turned into one of another class, one channel, band or time span at a time in a random order. Each
    is credited with the fall in the true class's probability at its step. The means estimate Shapley values.

    A replaced channel keeps whatever the remaining channels predict of it, so the signals stay like real ones. A
    channel that closely follows a useful one can therefore take some of its credit. The default bands have edges
    at 0, 4, 8, 14, 30, 40, 70, 120, 200, 350, 600 and 1,000 Hz, and those too narrow for the window are merged.

    Args:
        decoder: A fitted `Decoder`, baseline or other classifier with `predict_proba`. It is left unchanged, so
            calibrate it first if it needs that.
        held_out: Labelled trials of two classes or more that the decoder was not trained on.
        bands: Pairs `(low, high)` in Hz that do not overlap. By default, the EEG rhythms and then wider bands up
            to Nyquist.
        n_pairs: The number of pairs of trials to average over. Each costs one prediction for each part.
            By default, as many as give about 6,000 predictions for the channels and bands, and from 48 to 400.
        seed: Fixes the pairs and the orders.
        verbose: 0 hides the progress bar.

    Returns:
        An `Explanation`.

    References:
        - Štrumbelj and Kononenko (2014), for sampling Shapley values. <https://doi.org/10.1007/s10115-013-0679-x>

    Examples:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.simulate_emg()
        >>> decoder = kb.evaluation.BandPowerLDA().fit(trials[:90])
        >>> kb.explain(decoder, trials[90:], n_pairs=30).channels.index.tolist()
        ['EMG1', 'EMG2', 'EMG3', 'EMG4']
    """
    if isinstance(decoder, type) or not hasattr(decoder, "predict_proba"):
        raise ValueError(f"`decoder` must be a fitted classifier with `predict_proba`. Received: {decoder!r}")
    if isinstance(decoder, BaseEstimator):
        check_is_fitted(decoder)
    trials = _labelled(unpacked(held_out), getattr(decoder, "classes_", None))
    chosen = default_bands(trials) if bands is None else _checked_bands(bands, trials)
    n_pairs = default_pairs(trials) if n_pairs is None else checks.positive_int("n_pairs", n_pairs)
    rng = np.random.default_rng(checks.positive_int("seed", seed, minimum=0))
    falls = measure(_predictor(decoder, trials), trials, chosen, n_pairs, rng, bool(verbose))
    return summarise(falls, trials, chosen)


def default_pairs(trials: Trials) -> int:
    return int(np.clip(_PREDICTIONS // (1 + trials.n_channels + len(default_bands(trials))), 48, 400))


def summarise(falls: np.ndarray, trials: Trials, bands: Sequence[Band]) -> Explanation:
    """The means of what `measure` gave."""
    if not np.isfinite(falls).all():
        raise ValueError("The decoder cannot be explained, since it gave probabilities that are not finite.")
    of_channels, of_bands, of_times = np.split(falls.mean(axis=0), np.cumsum([trials.n_channels, len(bands)]))
    edges = trials.tmin + time_edges(trials) / trials.sfreq
    middles = pd.Index(((edges[1:] + edges[:-1]) / 2).round(6), name="time")
    channels = pd.Index(trials.channel_names or range(trials.n_channels), name="channel")
    names = pd.Index([f"{low:g}-{high:g} Hz" for low, high in bands], name="band")
    return Explanation(
        pd.Series(of_channels, channels, name="reliance"),
        pd.Series(of_bands, names, name="reliance"),
        len(falls),
        str(trials.name or "unnamed data"),
        pd.Series(of_times, middles, name="reliance") if len(of_times) else None,
    )


def _labelled(held_out: Trials, known: Any) -> Trials:
    """The trials, listing only the classes that occur in them."""
    if not isinstance(held_out, Trials):
        raise ValueError(f"`held_out` must be kb.Trials(X, y, sfreq). Received: {type(held_out).__name__}")
    if held_out.y is None:
        raise ValueError("`held_out` must have labels, but its `y` is None.")
    trials, classes = copy.copy(held_out), np.unique(held_out.y)
    if len(classes) < 2:
        raise ValueError(f"`held_out` must have trials of two classes or more. It has: {classes.tolist()}")
    if known is not None and not set(classes.tolist()) <= set(known := np.asarray(known).tolist()):
        raise ValueError(
            f"`held_out` has the classes {classes.tolist()}, but the decoder knows only {known}."
        )
    check_finite(trials)
    trials.classes = classes
    return trials


def _checked_bands(bands: Any, trials: Trials) -> list[Band]:
    if not isinstance(bands, list | tuple | np.ndarray) or not len(bands):
        raise ValueError(f"`bands` must be a list of pairs (low, high) in Hz. Received: {bands!r}")
    chosen = [checks.frequency_range("bands", band, trials.sfreq) for band in bands]
    for lower, upper in itertools.pairwise(sorted(chosen)):
        if lower[1] > upper[0]:
            raise ValueError(f"`bands` must not overlap, but {lower} and {upper} do.")
    for band, coefficients in zip(chosen, band_slices(chosen, trials), strict=True):
        if coefficients.start == coefficients.stop:
            raise ValueError(f"The band {band} in `bands` is too narrow for trials of {trials.duration:g} s.")
    return chosen


def _predictor(decoder: Any, trials: Trials) -> Callable[[Trials], np.ndarray]:
    """A function that gives a column of probabilities for each of `trials.classes`."""
    labels = np.asarray(trials.classes).tolist()
    known = np.asarray(getattr(decoder, "classes_", labels)).tolist()
    flatten = _estimators.takes_a_table(decoder, trials)

    def predict(signals: Trials) -> np.ndarray:
        given = (
            _estimators.as_input(decoder, signals, flatten) if isinstance(decoder, BaseEstimator) else signals
        )
        shares = np.asarray(decoder.predict_proba(given))
        if shares.shape != (len(signals), len(known)):
            raise ValueError(
                f"`decoder` must give probabilities of shape {len(signals), len(known)}. Received: {shares.shape}"
            )
        return shares[:, [known.index(label) for label in labels]]

    return predict
