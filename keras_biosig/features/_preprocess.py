"""The preprocessing of Hazra, Pratap, Agrawal and Nandy."""

from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from keras_biosig._base import checks
from keras_biosig._base.undo import all_or_nothing
from keras_biosig.features._base import Band, Signals, Transformer, channel_labels, in_batches, with_signals
from keras_biosig.layers import BandPass, ICASelection, RemoveMean
from keras_biosig.trials import Trials
from keras_biosig.trials.inputs import unpacked

HIGH_PASS = 0.16


class Preprocess(Transformer):
    """Removes the mean, high-passes at 0.16 Hz, band-passes, and keeps the channels that ICA chose in `fit`.

    Signals come out in their own unit: `Trials` for `Trials`, an array for an array.

    Args:
        band: `(low, high)` in Hz of the zero-phase band-pass, or None for none.
        n_selected: The most channels to keep; see `keras_biosig.layers.ICASelection`. None keeps all.
        sfreq: The sampling rate in Hz. Needed for arrays; `Trials` know theirs.

    Attributes:
        selected_: The numbers of the kept channels, in order. `get_feature_names_out` gives their names.

    References:
        - Hazra, Pratap, Agrawal and Nandy (2021). On effective cognitive state classification using novel feature
          extraction strategies. <https://doi.org/10.1007/s11571-021-09688-9>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.features.Preprocess(n_selected=3).fit_transform(kb.datasets.simulate_eeg(n_trials=10)).shape
        (10, 3, 256)
    """

    def __init__(
        self, *, band: Band | None = (8.0, 30.0), n_selected: int | None = 8, sfreq: float | None = None
    ) -> None:
        self.band = band
        self.n_selected = n_selected
        self.sfreq = sfreq

    @all_or_nothing
    def fit(self, X: Signals, y: ArrayLike | None = None) -> Self:
        """Chooses the channels. Labels are not read."""
        trials = self._remember(X)
        filtered, selected = self._filter(), np.arange(trials.n_channels)
        if self.n_selected is not None and checks.positive_int("n_selected", self.n_selected) < len(selected):
            (matrix,) = ICASelection(self.n_selected).estimate(
                filtered(batch) for _, batch in trials.batches()
            )
            selected = matrix.argmax(axis=1)
        self.selected_ = selected
        self._names = [channel_labels(trials)[index] for index in selected]
        return self

    def transform(self, X: Signals) -> Trials | np.ndarray:
        """Signals of shape `(trials, kept channels, samples)`."""
        X = unpacked(X)
        trials, filtered = self._conform(X), self._filter()
        signals = in_batches(lambda batch: filtered(batch[:, self.selected_]), trials)
        return with_signals(trials, signals, self._names) if isinstance(X, Trials) else signals

    def _filter(self) -> Callable[[np.ndarray], np.ndarray]:
        chain = [RemoveMean(), BandPass(self._sfreq, (HIGH_PASS, None), order=1)]
        if self.band is not None:
            chain.append(BandPass(self._sfreq, self.band))

        def filtered(signals: np.ndarray) -> np.ndarray:
            for layer in chain:
                signals = layer(signals)
            return np.asarray(signals)

        return filtered
