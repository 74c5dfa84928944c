"""A classifier of band covariances in the early and the later part of a trial."""

from collections.abc import Iterable

import keras

from keras_biosig.layers import PartCovariances, TangentSpace
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models._linear_head import linear_head
from keras_biosig.models.inputs import require_length, signal_input


def PartCovarianceNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    bands: str | Iterable[tuple[float, float]] = "motor",
    shrinkage: float | Iterable[float] | None = None,
    cuts: Iterable[float] = (1 / 3,),
    emphasis: float = 0.1,
    per_session: bool = False,
    seed: int | None = None,
) -> keras.Model:
    """Classifies the band covariances of each part of the window, side by side. Only the last layer is trained.

    It is for imagined movements, on windows that start at the cue.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        bands: Pairs `(low, high)` in Hz, or a name that `keras_biosig.layers.BandCovariance` knows.
        shrinkage: How far each covariance is moved toward the identity, as in `BandCovariance`.
        cuts: Where the parts meet, as rising shares of the window.
        emphasis: How much more the strong spatial directions count, as in `TangentSpace`.
        per_session: Whether each subject and session is standardised on its own. `Decoder(align=True)` sets this.
        seed: Fixes the starting weights.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Barachant and colleagues (2012), for the tangent space. <https://doi.org/10.1109/TBME.2011.2172210>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.PartCovarianceNet(n_channels=22, n_samples=750, n_classes=4, sfreq=250).output_shape
        (None, 4)
    """
    signal = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names)
    parts = PartCovariances(sfreq, bands, shrinkage, cuts, name="covariance")
    require_length("PartCovarianceNet", signal, parts.shortest, sfreq)
    x = TangentSpace(per_session, emphasis=emphasis, name="tangent")(parts(signal))
    return SignalModel(signal, linear_head(x, n_classes, seed), name="part_covariance_net")
