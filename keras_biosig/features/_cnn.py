"""The cepstral CNN as a feature extractor."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from keras_biosig._base.undo import all_or_nothing
from keras_biosig.decoder import Decoder
from keras_biosig.features._base import Signals, Transformer
from keras_biosig.trials import Trials
from keras_biosig.trials.inputs import unpacked


class CNN(Transformer):
    """Returns the flattened activations of a `"cepstral_cnn"` decoder, which `fit` trains on the labels.

    Args:
        model_args: Arguments for `keras_biosig.models.CepstralCNN`, such as `band` and `width`.
        epochs: The number of training epochs. None takes the model's recipe.
        sfreq: The sampling rate in Hz. Needed for arrays; `Trials` know theirs.
        seed: Fixes the starting weights and all randomness of training.
        verbose: 0 hides the progress bars.

    Attributes:
        decoder_: The trained `Decoder`.

    References:
        - Hazra, Pratap, Agrawal and Nandy (2021). On effective cognitive state classification using novel feature
          extraction strategies. <https://doi.org/10.1007/s11571-021-09688-9>

    Examples:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.simulate_eeg(n_trials=16)
        >>> kb.features.CNN(model_args={"width": 0.1}, epochs=1, verbose=0).fit_transform(trials).shape
        (16, 20)
    """

    def __init__(
        self,
        *,
        model_args: dict[str, Any] | None = None,
        epochs: int | None = None,
        sfreq: float | None = None,
        seed: int | None = 0,
        verbose: int = 1,
    ) -> None:
        self.model_args = model_args
        self.epochs = epochs
        self.sfreq = sfreq
        self.seed = seed
        self.verbose = verbose

    def __revision__(self) -> int:
        return Decoder("cepstral_cnn").__revision__()

    @all_or_nothing
    def fit(self, X: Signals, y: ArrayLike | None = None) -> Self:
        """Trains the network. `Trials` bring their own labels."""
        trials = self._remember(X)
        decoder = Decoder("cepstral_cnn", self.model_args, self.epochs, seed=self.seed, verbose=self.verbose)
        self.decoder_ = decoder.fit(trials, y)
        self._names = [f"cnn{index}" for index in range(decoder.features(trials[:32]).shape[1])]
        return self

    def transform(self, X: Signals) -> np.ndarray:
        """Activations of shape `(trials, features)`."""
        X = unpacked(X)
        trials = self._conform(X)
        return self.decoder_.features(trials if isinstance(X, Trials) else X).astype(np.float64)
