"""The recurrent baseline of SincNet-R."""

from collections.abc import Iterable

import keras
from keras import layers

from keras_biosig._base import checks
from keras_biosig.layers import RemoveMean
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models.inputs import normalized, require_length, signal_input
from keras_biosig.models.seeds import Seeds


def LSTM(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    units: int = 512,
    seed: int | None = None,
) -> keras.Model:
    """One LSTM that reads all channels a sample at a time.

    Args:
        n_channels: Electrodes in a window.
        n_samples: Samples in a window.
        n_classes: Number of classes.
        sfreq: Sampling rate in Hz.
        channel_names: One name an electrode. This model does not need them.
        units: Size of its state.
        seed: Fixes the starting weights and all randomness of training.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    Example:
        >>> import keras_biosig as kb
        >>> kb.models.LSTM(n_channels=62, n_samples=100, n_classes=3, sfreq=200, units=8).output_shape
        (None, 3)
    """
    signal, seeds = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names), Seeds(seed)
    require_length("LSTM", signal, 2, sfreq)
    x = layers.Permute((2, 1))(normalized(RemoveMean(name="centre")(signal), axes=()))
    x = seeds.lstm(checks.positive_int("units", units))(x)
    return SignalModel(signal, seeds.classify(x, n_classes), name="lstm")
