"""A classifier of responses that repeat from trial to trial."""

from collections.abc import Iterable

import keras

from keras_biosig.layers import Standardize, Templates
from keras_biosig.layers.band_covariance import SHORTEST
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models._linear_head import linear_head
from keras_biosig.models.inputs import require_length, signal_input


def TemplatesNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    band: tuple[float, float] = (6.0, 40.0),
    n_filters: int = 3,
    per_session: bool = False,
    seed: int | None = None,
) -> keras.Model:
    """Classifies how much a window resembles each class's mean. Only the last layer is trained.

    It is for flashing codes (c-VEP), and for flicker that is locked to the cue. The windows must start at the cue.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        band: `(low, high)` in Hz. It is cut off at Nyquist.
        n_filters: The most spatial filters to use.
        per_session: Whether each subject and session is standardised on its own. `Decoder(align=True)` sets this.
        seed: Fixes the starting weights.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Nakanishi and colleagues (2018), for task-related components. <https://doi.org/10.1109/TBME.2017.2694818>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.TemplatesNet(n_channels=8, n_samples=1008, n_classes=20, sfreq=240).output_shape
        (None, 20)
    """
    signal = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names)
    require_length("TemplatesNet", signal, SHORTEST, sfreq)
    x = Templates(sfreq, n_classes, band, n_filters, name="templates")(signal)
    x = Standardize(shared_axes=[1], per_session=per_session, name="standardize")(x)
    return SignalModel(signal, linear_head(x, n_classes, seed), name="templates_net")
