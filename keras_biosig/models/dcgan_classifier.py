"""The catalogue's `dcgan`: the part of the GAN that is served."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import keras
from keras import layers

from keras_biosig._base import checks
from keras_biosig.layers.base import full_precision
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models.cepstral_front_end import cepstral_matrix
from keras_biosig.models.dcgan_discriminator import discriminator_trunk
from keras_biosig.models.inputs import signal_input
from keras_biosig.models.seeds import Seeds


def DCGANClassifier(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    cepstra: Sequence[str] = ("gtcc", "mfcc"),
    band: tuple[float, float] = (8.0, 30.0),
    n_selected: int | None = 8,
    frame: float | None = None,
    frequency_scale: float = 100.0,
    dropout: float = 0.25,
    seed: int | None = None,
    pool_frames: float | None = None,
    generator_args: Mapping[str, Any] | None = None,
) -> keras.Model:
    """Builds the discriminator's trunk and class head on stacked cepstra. `Decoder` trains it against a generator.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        cepstra: `"gtcc"`, `"mfcc"` or both. The frames of all channels and cepstra are stacked in one matrix.
        band: `(low, high)` in Hz of the band-pass, and of the filterbanks.
        n_selected: The number of channels that ICA keeps, or None for all. The first `fit` chooses them.
        frame: The length of a frame in seconds; see `keras_biosig.layers.MFCC`.
        frequency_scale: See `keras_biosig.layers.MFCC`.
        dropout: The dropout rate after each convolution.
        seed: Fixes the starting weights and all randomness of training.
        pool_frames: None stacks all frames, as the paper does. With a share such as 0.5, the network reads each
            channel's mean frame. In training, that mean is taken over this share of the frames, drawn at random.
        generator_args: The `width` and `activation` of the `DCGANGenerator` that `Decoder` trains this model against.
            By default the width is 0.25. A plain `fit` has no generator.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Hazra, Pratap, Agrawal and Nandy (2021). On effective cognitive state classification using novel feature
          extraction strategies. <https://doi.org/10.1007/s11571-021-09688-9>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.DCGANClassifier(n_channels=14, n_samples=2191, n_classes=3, sfreq=128).output_shape
        (None, 3)
    """
    signal, seeds = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names), Seeds(seed)
    if not isinstance(generator_args or {}, Mapping):
        raise ValueError(f"`generator_args` must be a dict or None. Received: {generator_args!r}")
    for name in generator_args or ():
        checks.one_of("generator_args", name, ("width", "activation"))
    x = cepstral_matrix(
        "DCGANClassifier",
        signal,
        sfreq,
        cepstra,
        band,
        n_selected,
        frame,
        frequency_scale,
        pool_frames,
        seeds,
    )
    # Into the generator's range. Three deviations still have a slope.
    x = layers.Rescaling(1 / 3, dtype=full_precision())(x)
    x = layers.Activation("tanh", dtype=full_precision(), name="matrix")(x)
    return SignalModel(
        signal, seeds.classify(discriminator_trunk(x, dropout, seeds), n_classes), name="dcgan"
    )
