"""A classifier of each channel's spectrum."""

from collections.abc import Iterable

import keras

from keras_biosig.layers import LogSpectra, Standardize
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models._linear_head import linear_head
from keras_biosig.models.inputs import require_length, signal_input


def SpectraNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    band: tuple[float, float] = (1.0, 45.0),
    segment: float = 0.5,
    kernel: bool | int = False,
    per_session: bool = False,
    seed: int | None = None,
) -> keras.Model:
    """Classifies the logarithm of each channel's Welch spectrum. Only the last layer is trained.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        band: `(low, high)` in Hz. It is cut off at Nyquist.
        segment: The length of Welch's segments in seconds. The bins lie one over it apart.
        kernel: Whether the classifier reads the features through a `GaussianKernel`, for curved borders.
            A number sets how many landmarks it has.
        per_session: Whether each subject and session is standardised on its own. `Decoder(align=True)` sets this.
        seed: Fixes the starting weights.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Welch (1967), for the spectrum. <https://doi.org/10.1109/TAU.1967.1161901>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.SpectraNet(n_channels=1, n_samples=512, n_classes=3, sfreq=128).output_shape
        (None, 3)
    """
    signal = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names)
    spectra = LogSpectra(sfreq, band, segment, name="spectra")
    require_length("SpectraNet", signal, spectra.welch.size, sfreq)
    x = Standardize(per_session=per_session, name="standardize")(spectra(signal))
    return SignalModel(signal, linear_head(x, n_classes, seed, kernel), name="spectra_net")
