"""The sEMG network of Sikder, Arif and Nahid."""

from collections.abc import Iterable, Sequence

import keras
from keras import layers

from keras_biosig._base import checks
from keras_biosig.layers import BurgPSD, LogPower, RemoveMean, Standardize
from keras_biosig.layers.select_channel import SelectChannel
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models.inputs import normalized, require_length, signal_input
from keras_biosig.models.seeds import Seeds


def MultichannelCNN(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    order: int = 10,
    n_fft: int = 256,
    filters: Sequence[int] = (16, 32),
    kernel_size: int = 5,
    pool_size: int = 2,
    dense_units: int = 64,
    dropout: float = 0.25,
    seed: int | None = None,
) -> keras.Model:
    """Builds one convolutional branch for each electrode, which reads that electrode's log Burg spectrum.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        order: The order of the autoregressive model.
        n_fft: The spectrum has `n_fft // 2 + 1` bins.
        filters: The number of feature maps of each convolution in a branch.
        kernel_size: The number of bins that a convolution spans.
        pool_size: The number of bins that a max pooling spans.
        dense_units: The width of the dense layer that ends a branch.
        dropout: The dropout rate before the classifier.
        seed: Fixes the starting weights and the dropout.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Sikder, Arif and Nahid (2019), for the network.
        - Kay and Marple (1981), for Burg's method. <https://doi.org/10.1109/PROC.1981.12184>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.MultichannelCNN(n_channels=2, n_samples=3000, n_classes=6, sfreq=500).output_shape
        (None, 6)
    """
    signal, seeds = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names), Seeds(seed)
    filters = [checks.positive_int("filters", maps) for maps in filters]
    kernel_size = checks.positive_int("kernel_size", kernel_size)
    pool_size = checks.positive_int("pool_size", pool_size)
    dense_units = checks.positive_int("dense_units", dense_units)
    burg = BurgPSD(sfreq, order, n_fft, name="burg")
    require_length("MultichannelCNN", signal, burg.order + 2, sfreq)
    fewest_bins = 1
    for _ in filters:
        fewest_bins = fewest_bins * pool_size + kernel_size - 1
    checks.positive_int("n_fft", n_fft, minimum=2 * (fewest_bins - 1))

    spectra = LogPower(name="log")(burg(RemoveMean(name="centre")(signal)))
    spectra = normalized(Standardize(name="standardize")(spectra), axes=(1, 2))

    branches = []
    for channel in range(n_channels):
        x = SelectChannel(channel, name=f"channel_{channel}")(spectra)
        for maps in filters:
            x = seeds.conv(maps, kernel_size, activation="relu")(x)
            x = layers.MaxPooling1D(pool_size, data_format="channels_last")(x)
        x = layers.Flatten(data_format="channels_last")(x)
        branches.append(seeds.dense(dense_units, "relu")(x))

    features = layers.Concatenate()(branches) if n_channels > 1 else branches[0]
    features = seeds.dropout(dropout)(features)
    return SignalModel(signal, seeds.classify(features, n_classes), name="multichannel_cnn")
