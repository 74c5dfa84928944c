"""Builders by name."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any

import keras

from keras_biosig import _checks
from keras_biosig.models.atcnet import ATCNet
from keras_biosig.models.bilstm import BiLSTM
from keras_biosig.models.casc_cnn_cnn import CascCNNCNN
from keras_biosig.models.casc_cnn_lstm import CascCNNLSTM
from keras_biosig.models.cepstral_cnn import CepstralCNN
from keras_biosig.models.cnn1d import CNN1D
from keras_biosig.models.cnn2d_v2 import CNN2DV2
from keras_biosig.models.dcgan_classifier import DCGANClassifier
from keras_biosig.models.deep_convnet import DeepConvNet
from keras_biosig.models.eegnet import EEGNet
from keras_biosig.models.fb_sinc_shallownet import FBSincShallowNet
from keras_biosig.models.lstm import LSTM
from keras_biosig.models.multichannel_cnn import MultichannelCNN
from keras_biosig.models.shallow_convnet import ShallowConvNet
from keras_biosig.models.sinc_shallownet import SincShallowNet
from keras_biosig.models.sincnet import SincNet
from keras_biosig.models.sincnet_r import SincNetR

BUILDERS: dict[str, Callable[..., keras.Model]] = {
    "multichannel_cnn": MultichannelCNN,
    "fb_sinc_shallownet": FBSincShallowNet,
    "sinc_shallownet": SincShallowNet,
    "eegnet": EEGNet,
    "shallow_convnet": ShallowConvNet,
    "deep_convnet": DeepConvNet,
    "atcnet": ATCNet,
    "sincnet_r": SincNetR,
    "sincnet": SincNet,
    "cnn1d": CNN1D,
    "lstm": LSTM,
    "casc_cnn_lstm": CascCNNLSTM,
    "casc_cnn_cnn": CascCNNCNN,
    "cnn2d_v2": CNN2DV2,
    "bilstm": BiLSTM,
    "cepstral_cnn": CepstralCNN,
    "dcgan": DCGANClassifier,
}


def names() -> list[str]:
    """The names that `build` and `Decoder(model=...)` accept.

    Example:
        >>> import keras_biosig as kb
        >>> "eegnet" in kb.models.names()
        True
    """
    return list(BUILDERS)


def build(
    name: str,
    n_channels: int,
    n_samples: int,
    n_classes: int,
    sfreq: float,
    channel_names: Iterable[str] | None = None,
    **model_args: Any,
) -> keras.Model:
    """Calls the builder of that name.

    Args:
        name: One of `names()`.
        n_channels: Channels in a window.
        n_samples: Samples in a window.
        n_classes: Number of classes.
        sfreq: Sampling rate in Hz.
        channel_names: One name a channel. The mesh models place electrodes by them.
        **model_args: The builder's own further arguments.

    Example:
        >>> import keras_biosig as kb
        >>> kb.models.build("multichannel_cnn", n_channels=2, n_samples=500, n_classes=3, sfreq=500).name
        'multichannel_cnn'
    """
    builder = BUILDERS[_checks.one_of("model", name, BUILDERS)]
    options = [p.name for p in inspect.signature(builder).parameters.values() if p.kind is p.KEYWORD_ONLY]
    for argument in model_args:
        if argument not in options:
            raise ValueError(
                f"{name} has no argument `{argument}`. It has: {', '.join(options)}."
                f"{_checks.suggestion(argument, options)}"
            )
    return builder(n_channels, n_samples, n_classes, sfreq, channel_names, **model_args)
