"""ATCNet, by Altaheri, Muhammad and Alsulaiman."""

from collections.abc import Iterable

import keras
from keras import layers

from keras_biosig._base import checks
from keras_biosig.layers import RemoveMean, TemporalSpatialConv
from keras_biosig.layers.attended_windows import AttendedWindows
from keras_biosig.layers.base import full_precision
from keras_biosig.layers.folded_norm import BatchNormalization
from keras_biosig.layers.pooling import MeanPool
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models.inputs import require_length, samples, signal_input
from keras_biosig.models.seeds import Seeds


def ATCNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    filters: int = 16,
    kernel_size: int | None = None,
    depth_multiplier: int = 2,
    pool_size: int | None = None,
    n_windows: int = 5,
    dropout: float = 0.3,
    attention_dropout: float = 0.5,
    seed: int | None = None,
) -> keras.Model:
    """Builds a convolutional block, followed by attention and causal convolutions on windows of its output.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        filters: The number of temporal filters.
        kernel_size: The length of a temporal filter in samples. Defaults to 0.256 s.
        depth_multiplier: The number of spatial filters for each temporal one.
        pool_size: The number of samples that the first pooling averages. Defaults to 32 ms. Later sizes count its
            outputs.
        n_windows: The number of shifted windows, each with weights of its own. Their logits are averaged.
        dropout: The dropout rate after the convolutions and the attention.
        attention_dropout: The dropout rate of the attention scores.
        seed: Fixes the starting weights and the dropout.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Altaheri, Muhammad and Alsulaiman (2023). IEEE Transactions on Industrial Informatics 19(2).
          <https://doi.org/10.1109/TII.2022.3197419>

    Examples:
        >>> import keras_biosig as kb
        >>> model = kb.models.ATCNet(n_channels=22, n_samples=500, n_classes=4, sfreq=250)
        >>> sum(weight.numpy().size for weight in model.trainable_weights)
        113732
    """
    signal, seeds = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names), Seeds(seed)
    kernel_size = samples("kernel_size", kernel_size, 64 / 250, sfreq)
    pool_size = samples("pool_size", pool_size, 8 / 250, sfreq)
    n_windows = checks.positive_int("n_windows", n_windows)
    require_length("ATCNet", signal, pool_size * 7 * n_windows, sfreq)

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
    x = seeds.conv(x.shape[-1], 16, padding="same", use_bias=False)(seeds.dropout(dropout)(x))
    x = layers.Activation("elu")(BatchNormalization()(x))
    steps = seeds.dropout(dropout)(MeanPool(7)(x))

    logits = AttendedWindows(n_windows, n_classes, dropout, attention_dropout, seeds.next(), name="windows")(
        steps
    )
    return SignalModel(signal, layers.Activation("softmax", dtype=full_precision())(logits), name="atcnet")
