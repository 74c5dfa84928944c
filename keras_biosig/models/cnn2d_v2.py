"""A baseline of Chen and colleagues, without the mesh."""

from collections.abc import Iterable

import keras
from keras import layers

from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models.cascade_parts import channel_features, cnn_head
from keras_biosig.models.inputs import signal_input
from keras_biosig.models.seeds import Seeds


def CNN2DV2(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    features: str = "psd",
    width: float = 1.0,
    dropout: float = 0.5,
    seed: int | None = None,
    pool_bins: int = 1,
    noise: float = 0.0,
    shortcut: bool = False,
    band: tuple[float, float] | None = None,
) -> keras.Model:
    """Builds the second CNN of `CascCNNCNN` alone, which reads an image of steps by channels.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        features: `"psd"` for log Welch spectra, whose steps are 1 Hz bins up to 64 Hz; `"norm"` for samples
            z-scored by channel; `"raw"` for samples under one common scale.
        width: Scales the layers' sizes. About 0.125 suits a CPU.
        dropout: The dropout rate after each dense layer.
        seed: Fixes the starting weights and all randomness of training.
        pool_bins: For `"psd"`, how many neighbouring frequencies are averaged into one step.
        noise: For `"psd"`, the deviation of Gaussian noise that training adds to the z-scores, from 0 to 1.
        shortcut: For `"psd"`, whether the classifier also reads the z-scores directly, as a linear model would.
        band: For `"psd"`, `(low, high)` in Hz, over which about 64 frequencies are spread. The paper's is (4, 45).
            None takes every hertz from 1 to 64.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Chen and colleagues (2021). Journal of Software. <https://doi.org/10.13328/j.cnki.jos.006123>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.CNN2DV2(n_channels=32, n_samples=128, n_classes=3, sfreq=128).output_shape
        (None, 3)
    """
    signal, seeds = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names), Seeds(seed)
    x = channel_features("CNN2DV2", signal, sfreq, features, pool_bins, noise, seeds, band)
    spectra = x if shortcut and features == "psd" else None
    x = layers.Permute((2, 1))(x)
    x = cnn_head(x, width, dropout, seeds)
    return SignalModel(signal, seeds.classify_with_shortcut(x, spectra, n_classes), name="cnn2d_v2")
