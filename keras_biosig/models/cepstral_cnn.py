"""The 1D CNN of Hazra, Pratap, Agrawal and Nandy."""

from collections.abc import Iterable, Sequence

import keras
from keras import layers

from keras_biosig._base import checks
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models.cepstral_front_end import cepstral_matrix
from keras_biosig.models.inputs import scaled, signal_input
from keras_biosig.models.seeds import Seeds

_WIDTHS = {
    1: (48, 280, 450, 450, 250, 4000, 4000),
    2: (96, 256, 300, 300, 200, 4096, 3500),
    3: (116, 216, 300, 300, 200, 3500, 3500),
}
_FEWEST_VALID_ROWS = 211


def CepstralCNN(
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
    variant: int = 2,
    width: float = 1.0,
    dropout: float = 0.2,
    seed: int | None = None,
    pool_frames: float | None = None,
    shortcut: bool = False,
) -> keras.Model:
    """Builds five convolutions and two dense layers that read stacked cepstra.

    `Decoder.features` gives the flattened output of the convolutions: 200 values for a 240 x 13 matrix.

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
        variant: 1, 2 or 3: the widths of that model in the paper's Table 7.
        width: Scales all of those.
        dropout: The dropout rate after each dense layer.
        seed: Fixes the starting weights and all randomness of training.
        pool_frames: None stacks all frames, as the paper does. With a share such as 0.5, the network reads each
            channel's mean frame. In training, that mean is taken over this share of the frames, drawn at random.
        shortcut: Whether the classifier also reads the cepstra directly, as a linear model would.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Hazra, Pratap, Agrawal and Nandy (2021). On effective cognitive state classification using novel feature
          extraction strategies. <https://doi.org/10.1007/s11571-021-09688-9>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.CepstralCNN(n_channels=14, n_samples=2191, n_classes=3, sfreq=128, width=0.1).output_shape
        (None, 3)
    """
    signal, seeds = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names), Seeds(seed)
    sizes = [scaled(size, width) for size in _WIDTHS[checks.one_of("variant", variant, _WIDTHS)]]
    x = cepstral_matrix(
        "CepstralCNN", signal, sfreq, cepstra, band, n_selected, frame, frequency_scale, pool_frames, seeds
    )
    matrix = x if shortcut else None

    padding = "valid" if x.shape[1] >= _FEWEST_VALID_ROWS else "same"
    for number, (maps, kernel_size) in enumerate(zip(sizes[:5], (11, 7, 3, 3, 3), strict=True), start=1):
        x = seeds.conv(maps, kernel_size, strides=4 if number == 1 else 1, padding=padding)(x)
        x = layers.ReLU()(layers.BatchNormalization(momentum=0.9)(x))
        if number in (1, 2, 5):
            x = layers.MaxPooling1D(3, 2, padding, data_format="channels_last")(x)
    x = layers.Flatten(data_format="channels_last", name="features")(x)

    for units in sizes[5:]:
        x = seeds.dropout(dropout)(seeds.dense(units, "relu")(x))
    return SignalModel(signal, seeds.classify_with_shortcut(x, matrix, n_classes), name="cepstral_cnn")
