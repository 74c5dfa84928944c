"""A classifier of slow potentials and evoked responses."""

from collections.abc import Iterable

import keras

from keras_biosig._base import checks
from keras_biosig.layers import RemoveMean, Standardize, Waveform
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models._linear_head import linear_head
from keras_biosig.models.inputs import require_length, signal_input


def WaveformNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    n_bins: int = 8,
    keep_mean: bool = True,
    kernel: bool | int = False,
    per_session: bool = False,
    seed: int | None = None,
) -> keras.Model:
    """Classifies each channel's mean in a few bins of time. Only the last layer is trained.

    The windows must start at the cue.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        n_bins: The number of bins of time.
        keep_mean: Whether the window's mean counts, as it must for slow potentials. An offset then changes the answer.
        kernel: Whether the classifier reads the features through a `GaussianKernel`, for curved borders.
            A number sets how many landmarks it has.
        per_session: Whether each subject and session is standardised on its own. `Decoder(align=True)` sets this.
        seed: Fixes the starting weights.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Blankertz and colleagues (2011), for interval means. <https://doi.org/10.1016/j.neuroimage.2010.06.048>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.WaveformNet(n_channels=6, n_samples=896, n_classes=2, sfreq=256).output_shape
        (None, 2)
    """
    signal = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names)
    waveform = Waveform(n_bins, name="waveform")
    require_length("WaveformNet", signal, max(2, waveform.n_bins), sfreq)
    x = waveform(
        signal if checks.one_of("keep_mean", keep_mean, (False, True)) else RemoveMean(name="centre")(signal)
    )
    x = Standardize(per_session=per_session, name="standardize")(x)
    return SignalModel(signal, linear_head(x, n_classes, seed, kernel), name="waveform_net")
