"""EEGNet, by Lawhern and colleagues."""

from collections.abc import Iterable

import keras
from keras import layers

from keras_biosig.layers import RemoveMean, TemporalSpatialConv
from keras_biosig.layers.folded_norm import BatchNormalization
from keras_biosig.layers.merged_conv import MergedSeparableConv
from keras_biosig.layers.pooling import MeanPool
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models.inputs import require_length, samples, signal_input
from keras_biosig.models.seeds import Seeds


def EEGNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    filters: int = 8,
    kernel_size: int | None = None,
    depth_multiplier: int = 2,
    pool_size: int | None = None,
    dropout: float = 0.5,
    seed: int | None = None,
) -> keras.Model:
    """Builds temporal and spatial filters, followed by a separable convolution.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        filters: The number of temporal filters.
        kernel_size: The length of a temporal filter in samples. Defaults to 0.5 s.
        depth_multiplier: The number of spatial filters for each temporal one.
        pool_size: The number of samples that the first pooling averages. Defaults to 16 ms. Later sizes count its
            outputs.
        dropout: The dropout rate after each block.
        seed: Fixes the starting weights and the dropout.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Lawhern and colleagues (2018). Journal of Neural Engineering. <https://doi.org/10.1088/1741-2552/aace8c>

    Examples:
        >>> import keras_biosig as kb
        >>> model = kb.models.EEGNet(n_channels=22, n_samples=500, n_classes=4, sfreq=250)
        >>> sum(weight.numpy().size for weight in model.trainable_weights)
        2908
    """
    signal, seeds = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names), Seeds(seed)
    kernel_size = samples("kernel_size", kernel_size, 125 / 250, sfreq)
    pool_size = samples("pool_size", pool_size, 4 / 250, sfreq)
    require_length("EEGNet", signal, pool_size * 8, sfreq)

    x = RemoveMean(name="centre")(signal)
    x = TemporalSpatialConv(
        filters,
        kernel_size,
        depth_multiplier,
        "same",
        pool_size=pool_size,
        seed=seeds.next(),
        name="temporal_spatial",
    )(x)
    x = seeds.dropout(dropout)(x)

    x = MergedSeparableConv(x.shape[-1], 16, seeds.next(), name="separable")(x)
    x = layers.Activation("elu")(BatchNormalization()(x))
    x = seeds.dropout(dropout)(MeanPool(8)(x))
    return SignalModel(signal, seeds.classify(x, n_classes, max_norm=0.25), name="eegnet")
