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
    """Sinc filters that start in each EEG rhythm, spatial filters, ELU, long average pooling and a softmax.

    No stage before the classifier mixes filters, so the paper's branches run side by side in one layer.

    Args:
        n_channels: Electrodes in a window.
        n_samples: Samples in a window.
        n_classes: Number of classes.
        sfreq: Sampling rate in Hz.
        channel_names: One name an electrode. This model does not need them.
        bands: Where each branch starts: a pair in Hz, or a rhythm. The defaults are 4-8, 8-14, 14-30 and 30-40 Hz.
        filters: Sinc filters in a branch. They start as equal parts of its band.
        kernel_size: Taps of a sinc filter. Defaults to 0.26 s (65 at 250 Hz).
        depth_multiplier: Spatial filters for each sinc filter.
        pool_size: Samples that the pooling averages. Defaults to 0.436 s.
        pool_stride: Samples between pooled outputs. Defaults to 0.092 s.
        dropout: Dropout rate before the classifier.
        seed: Fixes the starting weights and the dropout.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    Example:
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
