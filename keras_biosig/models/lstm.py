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
    """Builds one LSTM that reads all channels, one sample at a time.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        units: The size of its state.
        seed: Fixes the starting weights and all randomness of training.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Zeng and colleagues (2019). Brain Sciences 9(11), 326. <https://doi.org/10.3390/brainsci9110326>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.LSTM(n_channels=62, n_samples=100, n_classes=3, sfreq=200, units=8).output_shape
        (None, 3)
    """
    signal, seeds = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names), Seeds(seed)
    require_length("LSTM", signal, 2, sfreq)
    x = layers.Permute((2, 1))(normalized(RemoveMean(name="centre")(signal), axes=()))
    x = seeds.lstm(checks.positive_int("units", units))(x)
    return SignalModel(signal, seeds.classify(x, n_classes), name="lstm")
