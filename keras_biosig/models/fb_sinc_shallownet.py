"""The filter-bank network of Chen, Yi and Wang."""

from collections.abc import Iterable, Sequence
from typing import Any

import keras

from keras_biosig._base import checks
from keras_biosig.layers import RemoveMean, TemporalSpatialConv
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models.inputs import require_length, samples, signal_input
from keras_biosig.models.seeds import Seeds


def FBSincShallowNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    bands: Sequence[Any] = ("theta", "alpha", "beta", "gamma"),
    filters: int = 8,
    kernel_size: int | None = None,
    depth_multiplier: int = 2,
    pool_size: int | None = None,
    pool_stride: int | None = None,
    dropout: float = 0.5,
    seed: int | None = None,
) -> keras.Model:
    """Builds sinc filters that start in each EEG rhythm, followed by spatial filters, ELU and a long average.

    No stage before the classifier mixes filters, so the paper's branches run side by side in one layer.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        bands: Where each branch starts: a pair in Hz, or a rhythm. The defaults are 4-8, 8-14, 14-30 and 30-40 Hz.
        filters: The number of sinc filters in a branch. They start as equal parts of its band.
        kernel_size: The length of a sinc filter in samples. Defaults to 0.26 s (65 at 250 Hz).
        depth_multiplier: The number of spatial filters for each sinc filter.
        pool_size: The number of samples that the pooling averages. Defaults to 0.436 s.
        pool_stride: The number of samples between pooled outputs. Defaults to 0.092 s.
        dropout: The dropout rate before the classifier.
        seed: Fixes the starting weights and the dropout.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Chen, Yi and Wang (2021). Filter bank Sinc-ShallowNet with EMD-based mixed noise adding data augmentation
          for motor imagery classification. EMBC. <https://doi.org/10.1109/EMBC46164.2021.9629728>

    Examples:
        >>> import keras_biosig as kb
        >>> model = kb.models.FBSincShallowNet(n_channels=22, n_samples=500, n_classes=4, sfreq=250)
        >>> sum(weight.numpy().size for weight in model.trainable_weights)
        5508
    """
    signal, seeds = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names), Seeds(seed)
    kernel_size = samples("kernel_size", kernel_size, 65 / 250, sfreq, minimum=2)
    pool_size = samples("pool_size", pool_size, 109 / 250, sfreq)
    require_length("This model", signal, kernel_size + pool_size - 1, sfreq)
    bands = [bands] if isinstance(bands, str) else list(bands)

    x = RemoveMean(name="centre")(signal)
    x = TemporalSpatialConv(
        checks.positive_int("filters", filters) * checks.positive_int("len(bands)", len(bands)),
        kernel_size,
        depth_multiplier,
        sinc={"sfreq": sfreq, "init": bands},
        pool_size=pool_size,
        pool_stride=samples("pool_stride", pool_stride, 23 / 250, sfreq),
        seed=seeds.next(),
        name="temporal_spatial",
    )(x)
    x = seeds.dropout(dropout)(x)
    return SignalModel(signal, seeds.classify(x, n_classes, max_norm=0.5), name="fb_sinc_shallownet")
