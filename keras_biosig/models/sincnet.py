"""The original SincNet of Ravanelli and Bengio, applied to EEG."""

from collections.abc import Iterable

import keras
from keras import layers

from keras_biosig.layers import RemoveMean, SincConv
from keras_biosig.layers.crop_voting import RandomRun
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models.inputs import normalized, signal_input
from keras_biosig.models.seeds import Seeds
from keras_biosig.models.sincnet_trunk import plan_crops, vote_on_crops


def SincNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    filters: int = 80,
    kernel_size: int = 251,
    crop: float = 0.4,
    n_crops: int = 61,
    width: float = 1.0,
    dropout: float = 0.5,
    seed: int | None = None,
) -> keras.Model:
    """Builds mel-spaced sinc filters on channels laid end to end, with leaky ReLU. Its crops are not realigned.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        filters: The number of sinc filters.
        kernel_size: The length of a filter in samples.
        crop: The share of the window in a crop. Training takes one at random; prediction votes.
        n_crops: The most crops that vote, evenly spread.
        width: Scales the later convolutions (60 maps) and the dense layers (2,048 units).
        dropout: The dropout rate after each dense layer.
        seed: Fixes the starting weights and all randomness of training.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Ravanelli and Bengio (2018), for sinc filters. <https://doi.org/10.1109/SLT.2018.8639585>
        - Zeng and colleagues (2019). Brain Sciences 9(11), 326. <https://doi.org/10.3390/brainsci9110326>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.SincNet(n_channels=62, n_samples=100, n_classes=3, sfreq=200, width=0.1).output_shape
        (None, 3)
    """
    signal, seeds = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names), Seeds(seed)
    first = SincConv(filters, kernel_size, sfreq, init="mel", name="sinc")
    crops = plan_crops("SincNet", signal, sfreq, crop, n_crops, lost=kernel_size - 1)

    x = layers.Reshape((-1,))(normalized(RemoveMean(name="centre")(signal), axes=()))
    x = first(RandomRun(crops.size, seed=seeds.next(), name="crop")(x))
    return SignalModel(
        signal,
        vote_on_crops(x, crops, n_classes, lambda: layers.LeakyReLU(0.2), width, dropout, seeds),
        name="sincnet",
    )
