"""SincNet-R, by Zeng and colleagues."""

from collections.abc import Iterable

import keras
import numpy as np
from keras import layers

from keras_biosig._base import checks
from keras_biosig.layers import LogPower, RemoveMean, SincConv
from keras_biosig.layers.base import full_precision
from keras_biosig.layers.crop_voting import RandomRun
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models.inputs import normalized, signal_input
from keras_biosig.models.seeds import Seeds
from keras_biosig.models.sincnet_trunk import plan_crops, vote_on_crops

# A share of the input's power. It keeps the logarithm's gradient small where an output crosses zero.
_POWER_FLOOR = 1e-4


def SincNetR(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    filters: int = 80,
    kernel_size: int | None = None,
    bank: str = "eeg",
    layout: str = "interleaved",
    crop: float = 0.4,
    n_crops: int = 61,
    width: float = 1.0,
    dropout: float = 0.5,
    seed: int | None = None,
    norm: str = "layer",
    log_power: bool = False,
) -> keras.Model:
    """Builds a SincNet on channels that are interleaved sample by sample. It trains on realigned random crops.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: The electrodes' names. This model does not need them.
        filters: The number of sinc filters.
        kernel_size: The length of a filter in samples. Defaults to 124 at 62 channels and 200 Hz: 10 ms of all
            channels, and at least two samples of each, when interleaved; 0.62 s per channel.
        bank: `"eeg"` starts the filters at the theta, alpha, beta and gamma bands and at equal parts of 0.1-70 Hz.
            `"mel"` spaces them on the mel scale.
        layout: `"interleaved"` is the paper's: the filters slide across channels, so their cutoffs are not EEG
            frequencies. `"per_channel"` filters each channel over time, and interleaves the results.
        crop: The share of the window in a crop. Training takes one at random; prediction votes.
        n_crops: The most crops that vote, evenly spread.
        width: Scales the later convolutions (60 maps) and the dense layers (2,048 units).
        dropout: The dropout rate after each dense layer.
        seed: Fixes the starting weights and all randomness of training.
        norm: `"layer"` is the paper's, and scales each step of a convolution on its own. `"batch"` scales each map
            by its statistics over the training data, which keeps amplitudes and gives weak bands equal weight.
        log_power: Whether the network reads the logarithm of the filters' squared outputs. The paper's does not.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Zeng and colleagues (2019). Brain Sciences 9(11), 326. <https://doi.org/10.3390/brainsci9110326>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.SincNetR(n_channels=62, n_samples=100, n_classes=3, sfreq=200, width=0.1).output_shape
        (None, 3)
    """
    signal, seeds = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names), Seeds(seed)
    interleaved = checks.one_of("layout", layout, ("interleaved", "per_channel")) == "interleaved"
    norm = checks.one_of("norm", norm, ("layer", "batch"))
    if kernel_size is None:
        kernel_size = max(2, round(0.01 * sfreq)) * n_channels if interleaved else round(0.62 * sfreq)
    init = "mel" if checks.one_of("bank", bank, ("eeg", "mel")) == "mel" else _eeg_bank(filters, sfreq)
    sinc = SincConv(
        filters, kernel_size, sfreq, init=init, padding="valid" if interleaved else "same", name="sinc"
    )
    crops = plan_crops(
        "SincNetR", signal, sfreq, crop, n_crops, lost=sinc.kernel_size - 1 if interleaved else 0
    )
    random_run = RandomRun(crops.size, n_channels, seeds.next(), name="crop")

    x = normalized(RemoveMean(name="centre")(signal), axes=())
    if interleaved:
        x = sinc(random_run(layers.Reshape((-1,))(layers.Permute((2, 1))(x))))
    else:
        x = random_run(layers.Reshape((-1, sinc.filters))(layers.Permute((2, 1, 3))(sinc(x))))
    if log_power:
        x = LogPower(_POWER_FLOOR, name="log")(layers.Multiply(dtype=full_precision(), name="square")([x, x]))
    probabilities = vote_on_crops(x, crops, n_classes, layers.ReLU, width, dropout, seeds, norm)
    return SignalModel(signal, probabilities, name="sincnet_r")


def _eeg_bank(filters: int, sfreq: float) -> np.ndarray:
    rhythms = np.array([(4, 7), (8, 13), (14, 30), (31, 50)])
    highest = min(70, 0.49 * sfreq)
    edges = np.linspace(0.1, highest, checks.positive_int("filters", filters, minimum=5) - len(rhythms) + 1)
    return np.concatenate([np.stack([edges[:-1], edges[1:]], axis=1), np.minimum(rhythms, highest)])
