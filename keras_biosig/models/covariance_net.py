"""A linear classifier of band covariances in their tangent space."""

from collections.abc import Iterable

import keras

from keras_biosig._base import checks
from keras_biosig.layers import BandCovariance, RemoveMean, TangentSpace
from keras_biosig.layers.band_covariance import SHORTEST
from keras_biosig.layers.evoked_responses import EvokedResponses
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models._linear_head import linear_head
from keras_biosig.models.inputs import require_length, signal_input


def CovarianceNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    bands: str | Iterable[tuple[float, float]] = "rhythms",
    evoked: bool = False,
    shrinkage: float | Iterable[float] | None = None,
    n_filters: int = 4,
    per_session: bool = False,
    seed: int | None = None,
    emphasis: float = 0.0,
    kernel: bool | int = False,
) -> keras.Model:
    """Classifies how the channels vary together in each frequency band. Only the last layer is trained.

    `Decoder("covariance")` solves that layer as a logistic regression, without gradient descent.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        bands: Pairs `(low, high)` in Hz, or a name that `keras_biosig.layers.BandCovariance` knows.
        evoked: Whether to stack each class's mean response above the window, for responses that are locked to
            its start, such as the P300.
        shrinkage: How far each covariance is moved toward the identity, as in `BandCovariance`.
        n_filters: With `evoked`, the xDAWN components to keep of each class's response.
        per_session: Whether each subject and session is centred on its own. `Decoder(align=True)` sets this.
        seed: Fixes the starting weights.
        emphasis: How much more the strong spatial directions count, as in `TangentSpace`.
        kernel: Whether the classifier reads the features through a `GaussianKernel`, for curved borders.
            A number sets how many landmarks it has.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Barachant and colleagues (2012), for the tangent space. <https://doi.org/10.1109/TBME.2011.2172210>
        - Zanini and colleagues (2018), for re-centring each person. <https://doi.org/10.1109/TBME.2017.2742541>
        - Rivet and colleagues (2009), for xDAWN. <https://doi.org/10.1109/TBME.2009.2012869>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.CovarianceNet(n_channels=8, n_samples=256, n_classes=2, sfreq=128).output_shape
        (None, 2)
    """
    signal = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names)
    require_length("CovarianceNet", signal, SHORTEST, sfreq)
    x = RemoveMean(name="centre")(signal)
    if checks.one_of("evoked", evoked, (False, True)):
        x = EvokedResponses(n_classes, n_filters, name="evoked")(x)
    x = BandCovariance(sfreq, bands, shrinkage, name="covariance")(x)
    x = TangentSpace(per_session, emphasis=emphasis, name="tangent")(x)
    return SignalModel(signal, linear_head(x, n_classes, seed, kernel), name="covariance_net")
