"""A linear classifier of the classic EMG features."""

from collections.abc import Iterable

import keras

from keras_biosig.layers import RemoveMean, Standardize, TimeDomain
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.layers.time_domain import HUDGINS, SHORTEST
from keras_biosig.models._linear_head import linear_head
from keras_biosig.models.inputs import require_length, signal_input


def TimeDomainNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    features: Iterable[str] = HUDGINS,
    log: bool = True,
    per_session: bool = False,
    seed: int | None = None,
    kernel: bool | int = False,
) -> keras.Model:
    """Classifies each channel's amplitude and shape. Only the last layer is trained.

    `Decoder("time_domain")` solves that layer by linear discriminant analysis, without gradient descent.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        features: Names that `keras_biosig.layers.TimeDomain` knows. The default is Hudgins's four.
        log: Whether to take the logarithm of the amplitude features.
        per_session: Whether each subject and session is standardised on its own. `Decoder(align=True)` sets this.
        seed: Fixes the starting weights.
        kernel: Whether the classifier reads the features through a `GaussianKernel`, for curved borders.
            A number sets how many landmarks it has.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Hudgins, Parker and Scott (1993), for the features. <https://doi.org/10.1109/10.204774>
        - Blankertz and colleagues (2011), for shrinkage LDA. <https://doi.org/10.1016/j.neuroimage.2010.06.048>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.TimeDomainNet(n_channels=8, n_samples=52, n_classes=7, sfreq=200).output_shape
        (None, 7)
    """
    signal = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names)
    require_length("TimeDomainNet", signal, SHORTEST, sfreq)
    x = TimeDomain(features, log, name="time_domain")(RemoveMean(name="centre")(signal))
    x = Standardize(per_session=per_session, name="standardize")(x)
    return SignalModel(signal, linear_head(x, n_classes, seed, kernel), name="time_domain_net")
