"""A classifier of EMG's classic features and its covariances together."""

from collections.abc import Iterable

import keras

from keras_biosig.layers import BandCovariance, RemoveMean, Standardize, TangentSpace, TimeDomain
from keras_biosig.layers.base import full_precision
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.layers.time_domain import FEATURES, SHORTEST
from keras_biosig.models._linear_head import linear_head
from keras_biosig.models.inputs import require_length, signal_input


def TimeCovarianceNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    features: Iterable[str] = FEATURES[:-1],
    bands: str | Iterable[tuple[float, float]] = "emg",
    kernel: bool | int = False,
    per_session: bool = False,
    seed: int | None = None,
) -> keras.Model:
    """Classifies the features of `TimeDomainNet` and of `CovarianceNet` together. Only the last layer is trained.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        features: Names that `keras_biosig.layers.TimeDomain` knows.
        bands: Pairs `(low, high)` in Hz, or a name that `keras_biosig.layers.BandCovariance` knows.
        kernel: Whether the classifier reads the features through a `GaussianKernel`, for curved borders.
            A number sets how many landmarks it has.
        per_session: Whether each subject and session is standardised on its own. `Decoder(align=True)` sets this.
        seed: Fixes the starting weights.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Hudgins, Parker and Scott (1993), for the features. <https://doi.org/10.1109/10.204774>
        - Barachant and colleagues (2012), for the tangent space. <https://doi.org/10.1109/TBME.2011.2172210>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.TimeCovarianceNet(n_channels=8, n_samples=52, n_classes=7, sfreq=200).output_shape
        (None, 7)
    """
    signal = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names)
    require_length("TimeCovarianceNet", signal, SHORTEST, sfreq)
    x = RemoveMean(name="centre")(signal)
    amplitudes = Standardize(per_session=per_session, name="standardize")(
        TimeDomain(features, name="time_domain")(x)
    )
    covariances = TangentSpace(per_session, name="tangent")(
        BandCovariance(sfreq, bands, name="covariance")(x)
    )
    x = keras.layers.Concatenate(dtype=full_precision(), name="both")([amplitudes, covariances])
    return SignalModel(signal, linear_head(x, n_classes, seed, kernel), name="time_covariance_net")
