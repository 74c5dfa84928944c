"""ShallowConvNet, by Schirrmeister and colleagues."""

from collections.abc import Iterable

import keras

from keras_biosig.layers import LogPower, RemoveMean
from keras_biosig.layers.base import full_precision
from keras_biosig.layers.folded_norm import BatchNormalization
from keras_biosig.layers.merged_conv import MergedTemporalSpatialConv
from keras_biosig.layers.pooling import MeanPool
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models.inputs import require_length, samples, signal_input
from keras_biosig.models.seeds import Seeds


def ShallowConvNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    filters: int = 40,
    kernel_size: int | None = None,
    pool_size: int | None = None,
    pool_stride: int | None = None,
    dropout: float = 0.5,
    seed: int | None = None,
) -> keras.Model:
    """Builds a network that learns log band power: it filters, squares, averages and takes the logarithm.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        filters: The number of temporal filters, and spatial ones.
        kernel_size: The length of a temporal filter in samples. Defaults to 0.1 s.
        pool_size: The number of samples that the pooling averages. Defaults to 0.3 s.
        pool_stride: The number of samples between pooled outputs. Defaults to 0.06 s.
        dropout: The dropout rate before the classifier.
        seed: Fixes the starting weights and the dropout.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Schirrmeister and colleagues (2017). Human Brain Mapping. <https://doi.org/10.1002/hbm.23730>

    Examples:
        >>> import keras_biosig as kb
        >>> model = kb.models.ShallowConvNet(n_channels=22, n_samples=500, n_classes=4, sfreq=250)
        >>> sum(weight.numpy().size for weight in model.trainable_weights)
        40644
    """
    signal, seeds = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names), Seeds(seed)
    kernel_size = samples("kernel_size", kernel_size, 25 / 250, sfreq)
    pool_size = samples("pool_size", pool_size, 75 / 250, sfreq)
    require_length("ShallowConvNet", signal, kernel_size + pool_size - 1, sfreq)

    x = RemoveMean(name="centre")(signal)
    x = MergedTemporalSpatialConv(filters, kernel_size, seeds.next(), name="temporal_spatial")(x)
    # The powers would overflow float16, and the smallest would vanish.
    x = keras.ops.square(BatchNormalization(momentum=0.9, epsilon=1e-5, dtype=full_precision())(x))
    x = MeanPool(pool_size, samples("pool_stride", pool_stride, 15 / 250, sfreq), dtype=full_precision())(x)
    x = seeds.dropout(dropout)(LogPower(floor=1e-6)(x))
    return SignalModel(signal, seeds.classify(x, n_classes), name="shallow_convnet")
