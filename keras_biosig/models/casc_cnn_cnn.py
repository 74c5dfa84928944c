"""A cascade of Chen and colleagues, on electrode meshes."""

from collections.abc import Iterable

import keras

from keras_biosig._base import checks
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.models.cascade_parts import channel_features, cnn_head, encode_meshes
from keras_biosig.models.inputs import signal_input
from keras_biosig.models.seeds import Seeds


def CascCNNCNN(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    *,
    features: str = "psd",
    normalize_mesh: bool = False,
    width: float = 1.0,
    dropout: float = 0.5,
    seed: int | None = None,
    pool_bins: int = 1,
    noise: float = 0.0,
    shortcut: bool = False,
    band: tuple[float, float] | None = None,
) -> keras.Model:
    """A CNN encodes each step's electrode mesh, and a second CNN reads the codes as one image.

    At full width its last hidden layer has 134 million weights.

    Args:
        n_channels: The number of electrodes in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: 10-20 or 10-10 names, which place the electrodes. Without them, 32 or 62 channels are
            taken to be DEAP's or SEED's, with a warning.
        features: `"psd"` for log Welch spectra, whose steps are 1 Hz bins up to 64 Hz; `"norm"` for samples
            z-scored by channel; `"raw"` for samples under one common scale.
        normalize_mesh: Whether to z-score each mesh on its own, which erases differences of amplitude.
        width: Scales the layers' sizes. About 0.125 suits a CPU.
        dropout: The dropout rate after each dense layer.
        seed: Fixes the starting weights and all randomness of training.
        pool_bins: For `"psd"`, how many neighbouring frequencies are averaged into one step.
        noise: For `"psd"`, the deviation of Gaussian noise that training adds to the z-scores, from 0 to 1.
        shortcut: For `"psd"`, whether the classifier also reads the z-scores directly, as a linear model would.
        band: For `"psd"`, `(low, high)` in Hz, over which about 64 frequencies are spread. The paper's is (4, 45).
            None takes every hertz from 1 to 64.

    Returns:
        A model from `(batch, n_channels, n_samples)` to probabilities `(batch, n_classes)`.

    References:
        - Chen and colleagues (2021). Journal of Software. <https://doi.org/10.13328/j.cnki.jos.006123>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.CascCNNCNN(2, 128, 3, sfreq=128, channel_names=["C3", "C4"], width=0.1).output_shape
        (None, 3)
    """
    channel_names = checks.channel_list(channel_names, checks.positive_int("n_channels", n_channels))
    signal, seeds = signal_input(n_channels, n_samples, n_classes, sfreq, channel_names), Seeds(seed)
    x = channel_features("CascCNNCNN", signal, sfreq, features, pool_bins, noise, seeds, band)
    spectra = x if shortcut and features == "psd" else None
    x = encode_meshes(x, channel_names, normalize_mesh, width, dropout, seeds)
    x = cnn_head(x, width, dropout, seeds)
    return SignalModel(signal, seeds.classify_with_shortcut(x, spectra, n_classes), name="casc_cnn_cnn")
