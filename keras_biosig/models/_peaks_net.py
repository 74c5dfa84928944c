"""A classifier of responses to flicker."""

from collections.abc import Iterable

import keras

from keras_biosig.layers import SpectralPeaks, Standardize
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models._linear_head import linear_head
from keras_biosig.models.inputs import require_length, signal_input


def PeaksNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    band: tuple[float, float] = (4.0, 64.0),
    n_peaks: int = 5,
    per_session: bool = False,
    seed: int | None = None,
) -> keras.Model:
    """Classifies the peaks that flicker raises in the spectrum (SSVEP). Only the last layer is trained.

    It needs neither the flicker rates nor a calibration for a new person.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        band: `(low, high)` in Hz, where peaks are looked for. It is cut off at Nyquist.
        n_peaks: The number of frequencies to keep for each class.
        per_session: Whether each subject and session is standardised on its own. `Decoder(align=True)` sets this.
        seed: Fixes the starting weights.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Friman, Volosyak and Gräser (2007), for flicker against noise. <https://doi.org/10.1109/TBME.2006.889160>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.PeaksNet(n_channels=8, n_samples=768, n_classes=4, sfreq=256).output_shape
        (None, 4)
    """
    signal = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names)
    peaks = SpectralPeaks(sfreq, n_classes, band, n_peaks, name="peaks")
    require_length("PeaksNet", signal, peaks.shortest, sfreq)
    x = peaks(signal)
    x = Standardize(per_session=per_session, name="standardize")(x)
    return SignalModel(signal, linear_head(x, n_classes, seed), name="peaks_net")
