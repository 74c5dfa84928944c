"""A classifier of envelopes."""

from collections.abc import Iterable

import keras

from keras_biosig.layers import Levels, Standardize
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models._linear_head import linear_head
from keras_biosig.models.inputs import require_length, signal_input


def LevelsNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    n_bins: int = 2,
    kernel: bool | int = False,
    per_session: bool = False,
    seed: int | None = None,
) -> keras.Model:
    """Classifies how strong each channel is. Only the last layer is trained.

    It is for envelopes, which are EMG that the device has rectified and smoothed. Their mean is the signal, so
    unlike other models this one is changed by an offset.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        n_bins: The number of bins of time in which the level is measured.
        kernel: Whether the classifier reads the features through a `GaussianKernel`, for curved borders.
            A number sets how many landmarks it has.
        per_session: Whether each subject and session is standardised on its own. `Decoder(align=True)` sets this.
        seed: Fixes the starting weights.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Atzori and colleagues (2014), for gestures from envelopes. <https://doi.org/10.1038/sdata.2014.53>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.LevelsNet(n_channels=10, n_samples=40, n_classes=12, sfreq=100).output_shape
        (None, 12)
    """
    signal = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names)
    levels = Levels(n_bins, name="levels")
    require_length("LevelsNet", signal, max(2, levels.n_bins), sfreq)
    x = levels(signal)
    x = Standardize(per_session=per_session, name="standardize")(x)
    return SignalModel(signal, linear_head(x, n_classes, seed, kernel), name="levels_net")
