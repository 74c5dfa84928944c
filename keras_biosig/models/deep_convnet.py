"""DeepConvNet, by Schirrmeister and colleagues."""

from collections.abc import Iterable, Sequence

import keras
from keras import layers

from keras_biosig._base import checks
from keras_biosig.layers import RemoveMean
from keras_biosig.layers.folded_norm import BatchNormalization
from keras_biosig.layers.merged_conv import MergedTemporalSpatialConv
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models.inputs import require_length, samples, signal_input
from keras_biosig.models.seeds import Seeds


def DeepConvNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    filters: Sequence[int] = (25, 50, 100, 200),
    kernel_size: int | None = None,
    pool_size: int | None = None,
    dropout: float = 0.5,
    seed: int | None = None,
) -> keras.Model:
    """Builds blocks of convolution, batch norm, ELU and max pooling. The first also mixes the electrodes.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        filters: The number of feature maps of each block.
        kernel_size: The length of the first convolution in samples. Defaults to 40 ms. Later ones span 10 steps.
        pool_size: The number of samples that the first pooling spans. Defaults to 12 ms, rounded down. Later ones
            span 3 steps.
        dropout: The dropout rate between blocks.
        seed: Fixes the starting weights and the dropout.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Schirrmeister and colleagues (2017). Human Brain Mapping. <https://doi.org/10.1002/hbm.23730>

    Examples:
        >>> import keras_biosig as kb
        >>> model = kb.models.DeepConvNet(n_channels=22, n_samples=500, n_classes=4, sfreq=250)
        >>> sum(weight.numpy().size for weight in model.trainable_weights)
        278079
    """
    signal, seeds = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names), Seeds(seed)
    filters = [checks.positive_int("filters", maps) for maps in filters]
    kernel_size = samples("kernel_size", kernel_size, 10 / 250, sfreq)
    # Rounded down, so that a 2 s window is long enough at every rate.
    pool_size = (
        max(1, int(3 * sfreq / 250)) if pool_size is None else checks.positive_int("pool_size", pool_size)
    )
    steps = 1
    for _ in range(checks.positive_int("len(filters)", len(filters)) - 1):
        steps = 3 * steps + 9
    require_length("DeepConvNet", signal, steps * pool_size + kernel_size - 1, sfreq)

    x = RemoveMean(name="centre")(signal)
    x = MergedTemporalSpatialConv(filters[0], kernel_size, seeds.next(), name="temporal_spatial")(x)
    x = _finish_block(x, pool_size)
    for maps in filters[1:]:
        x = seeds.conv(maps, 10, use_bias=False)(seeds.dropout(dropout)(x))
        x = _finish_block(x, 3)
    return SignalModel(signal, seeds.classify(x, n_classes), name="deep_convnet")


def _finish_block(x: keras.KerasTensor, pool_size: int) -> keras.KerasTensor:
    x = BatchNormalization(momentum=0.9, epsilon=1e-5)(x)
    # ELU is increasing, so pooling first gives the same result for a third of the exponentials.
    return layers.Activation("elu")(layers.MaxPooling1D(pool_size, data_format="channels_last")(x))
