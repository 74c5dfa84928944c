"""The network of Borra, Fantozzi and Magosso."""

from collections.abc import Iterable

import keras

from keras_biosig.models.fb_sinc_shallownet import FBSincShallowNet


def SincShallowNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    band: tuple[float, float] = (4.0, 40.0),
    filters: int = 32,
    kernel_size: int | None = None,
    depth_multiplier: int = 2,
    pool_size: int | None = None,
    pool_stride: int | None = None,
    dropout: float = 0.5,
    seed: int | None = None,
) -> keras.Model:
    """Builds `FBSincShallowNet` with a single branch.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        band: The range in Hz that the sinc filters divide evenly at the start.
        filters: The number of sinc filters.
        kernel_size: The length of a sinc filter in samples. Defaults to 0.26 s (65 at 250 Hz).
        depth_multiplier: The number of spatial filters for each sinc filter.
        pool_size: The number of samples that the pooling averages. Defaults to 0.436 s.
        pool_stride: The number of samples between pooled outputs. Defaults to 0.092 s.
        dropout: The dropout rate before the classifier.
        seed: Fixes the starting weights and the dropout.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Borra, Fantozzi and Magosso (2020). Neural Networks 129, 55-74.
        - Chen, Yi and Wang (2021). Filter bank Sinc-ShallowNet with EMD-based mixed noise adding data augmentation
          for motor imagery classification. EMBC. <https://doi.org/10.1109/EMBC46164.2021.9629728>

    Examples:
        >>> import keras_biosig as kb
        >>> model = kb.models.SincShallowNet(n_channels=22, n_samples=500, n_classes=4, sfreq=250)
        >>> sum(weight.numpy().size for weight in model.trainable_weights)
        5508
    """
    model = FBSincShallowNet(
        n_channels,
        n_samples,
        n_classes,
        sfreq,
        channel_names,
        bands=[band],
        filters=filters,
        kernel_size=kernel_size,
        depth_multiplier=depth_multiplier,
        pool_size=pool_size,
        pool_stride=pool_stride,
        dropout=dropout,
        seed=seed,
    )
    model.name = "sinc_shallownet"
    return model
