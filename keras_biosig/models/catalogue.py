"""Every model by name: its builder, how `Decoder` trains and aligns it, and what it offers to `auto`.

A new model needs one entry here.
"""

import inspect
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import keras

from keras_biosig._base import checks
from keras_biosig.models import _candidates as offers
from keras_biosig.models._levels_net import LevelsNet
from keras_biosig.models._part_covariance_net import PartCovarianceNet
from keras_biosig.models._peaks_net import PeaksNet
from keras_biosig.models._spectra_net import SpectraNet
from keras_biosig.models._templates_net import TemplatesNet
from keras_biosig.models._time_covariance_net import TimeCovarianceNet
from keras_biosig.models._waveform_net import WaveformNet
from keras_biosig.models.atcnet import ATCNet
from keras_biosig.models.bilstm import BiLSTM
from keras_biosig.models.casc_cnn_cnn import CascCNNCNN
from keras_biosig.models.casc_cnn_lstm import CascCNNLSTM
from keras_biosig.models.cepstral_cnn import CepstralCNN
from keras_biosig.models.cnn1d import CNN1D
from keras_biosig.models.cnn2d_v2 import CNN2DV2
from keras_biosig.models.covariance_net import CovarianceNet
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
from keras_biosig.models.time_domain_net import TimeDomainNet


class Entry(NamedTuple):
    builder: Callable[..., keras.Model]
    #: The fields of `training.recipes.Recipe` that differ from its defaults.
    recipe: dict[str, Any]
    #: What the model is for, and where it is from. The manual's table of models shows both.
    purpose: str
    paper: str
    #: What it offers to `auto`.
    candidates: offers.Offer | None = None
    #: Counts the changes of its candidates between releases, so that `auto` does not reuse earlier folds.
    revision: int = 0


_SINC = {
    "epochs": 30,
    "shrinkage": 0.1,
    "contrast_start": True,
    "classifier_gain": 0.1,
    "calibrate_norms": True,
}
_CONVNET = {"epochs": 200, "shrinkage": 0.1}
_RMSPROP = {"epochs": 400, "batch_size": 128, "rmsprop": True}
_SINCNET = _RMSPROP | {"norms_without_dropout": True, "revision": 1}
_SINCNET_R = {
    "epochs": 100,
    "most_updates": 2000,
    "learning_rate": 5e-4,
    "narrow_rate": 3e-3,
    "shrinkage": 0.1,
    "calibrate_norms": True,
    "norms_without_dropout": True,
    "model_args": {"layout": "per_channel", "dropout": 0.1, "norm": "batch", "log_power": True},
    "aligned_args": {"norm": "layer", "log_power": False},
    "revision": 2,
}
# Once each person's features are standardised, whitening their signals adds only noise, so it is nearly off.
_SPECTRAL = {"batch_size": 32, "standardizes_sessions": True, "shrinkage": 0.9, "revision": 1}
_SHORTCUT = {"aligned_args": {"shortcut": True}, "aligned_epochs": 15, "revision": 3}
_CASCADE = (
    _SPECTRAL
    | _SHORTCUT
    | {
        "epochs": 50,
        "learning_rate": 1.25e-4,
        "narrow_rate": 1e-3,
        "model_args": {"pool_bins": 4, "noise": 1.0},
    }
)
_CEPSTRAL = _SPECTRAL | {
    "epochs": 60,
    "most_updates": 4000,
    "model_args": {"band": (2.0, 45.0), "n_selected": None, "pool_frames": 1 / 3},
}
_CEPSTRAL_CNN = _CEPSTRAL | _SHORTCUT | {"learning_rate": 3e-4, "narrow_rate": 1e-3}
_GAN = {"learning_rate": 1e-3, "procedure": "adversarial", "classifier_gain": 0}
_SEMG = {"epochs": 300, "batch_size": 32, "label_smoothing": 0.1, "most_updates": 4000}
_LDA = {"procedure": "lda", "aligns_itself": True}
_LOGISTIC = _LDA | {"procedure": "logistic"}
_RIDGE = _LDA | {"procedure": "ridge"}
_WITH_MEAN = _LDA | {"keeps_mean": True}
_SCHIRRMEISTER, _ZENG = "Schirrmeister et al. (2017)", "Zeng et al. (2019)"
_CHEN, _HAZRA = "Chen et al. (2021)", "Hazra et al. (2021)"

CATALOGUE = {
    "multichannel_cnn": Entry(
        MultichannelCNN,
        _SEMG,
        "EMG gestures",
        "Sikder, Arif and Nahid (2019)",
        offers.network("multichannel_cnn", True, a_channel=5e-5),
    ),
    "fb_sinc_shallownet": Entry(
        FBSincShallowNet,
        _SINC,
        "Motor imagery",
        "Chen, Yi and Wang (2021)",
        offers.network("fb_sinc_shallownet", False, 2.5e-8),
    ),
    "sinc_shallownet": Entry(SincShallowNet, _SINC, "Motor imagery", "Borra et al. (2020)"),
    "eegnet": Entry(
        EEGNet,
        _CONVNET,
        "Evoked responses and motor imagery",
        "Lawhern et al. (2018)",
        offers.network("eegnet", False, 4e-8),
    ),
    "shallow_convnet": Entry(ShallowConvNet, _CONVNET, "Motor imagery", _SCHIRRMEISTER),
    "deep_convnet": Entry(DeepConvNet, _CONVNET, "Large sets of EEG", _SCHIRRMEISTER),
    "atcnet": Entry(ATCNet, _CONVNET, "Motor imagery", "Altaheri et al. (2023)"),
    "sincnet_r": Entry(SincNetR, _SINCNET_R, "Emotions, from raw EEG", _ZENG),
    "sincnet": Entry(SincNet, _SINCNET, "A baseline for `sincnet_r`", "Ravanelli and Bengio (2018)"),
    "cnn1d": Entry(CNN1D, _SINCNET, "A baseline for `sincnet_r`", _ZENG),
    "lstm": Entry(LSTM, _RMSPROP, "A baseline for `sincnet_r`", _ZENG),
    "casc_cnn_lstm": Entry(CascCNNLSTM, _CASCADE, "Emotions, from maps of the scalp", _CHEN),
    "casc_cnn_cnn": Entry(CascCNNCNN, _CASCADE, "Emotions, from maps of the scalp", _CHEN),
    "cnn2d_v2": Entry(CNN2DV2, _CASCADE, "A baseline for `casc_cnn_cnn`", _CHEN),
    "bilstm": Entry(BiLSTM, _CASCADE, "A baseline for `casc_cnn_lstm`", _CHEN),
    "cepstral_cnn": Entry(CepstralCNN, _CEPSTRAL_CNN, "Mental states", _HAZRA),
    "dcgan": Entry(DCGANClassifier, _CEPSTRAL | _GAN, "Mental states", _HAZRA),
    "covariance": Entry(
        CovarianceNet,
        _LOGISTIC,
        "Most EEG tasks, and EMG",
        "Barachant et al. (2012)",
        offers.covariance,
    ),
    "time_domain": Entry(
        TimeDomainNet,
        _LDA,
        "EMG gestures",
        "Hudgins et al. (1993)",
        offers.time_domain,
    ),
    "time_covariance": Entry(
        TimeCovarianceNet, _LDA, "EMG gestures", "Hudgins et al. (1993)", offers.time_covariance
    ),
    "levels": Entry(LevelsNet, _WITH_MEAN, "EMG envelopes", "Atzori et al. (2014)", offers.levels),
    "waveform": Entry(
        WaveformNet,
        _WITH_MEAN,
        "Slow potentials and evoked responses",
        "Blankertz et al. (2011)",
        offers.waveform,
    ),
    "spectra": Entry(SpectraNet, _RIDGE, "Mental states, and few channels", "Welch (1967)", offers.spectra),
    "peaks": Entry(PeaksNet, _LDA, "Flicker (SSVEP)", "Friman et al. (2007)", offers.peaks),
    "templates": Entry(
        TemplatesNet, _RIDGE, "Flashing codes (c-VEP)", "Nakanishi et al. (2018)", offers.templates
    ),
    "part_covariance": Entry(
        PartCovarianceNet, _LOGISTIC, "Motor imagery", "Barachant et al. (2012)", offers.part_covariance
    ),
}
BUILDERS = {name: entry.builder for name, entry in CATALOGUE.items()}


def names() -> list[str]:
    """Returns the names that `build` and `Decoder(model=...)` accept.

    Examples:
        >>> import keras_biosig as kb
        >>> "eegnet" in kb.models.names()
        True
    """
    return list(CATALOGUE)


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
        n_channels: The number of channels in a window.
        n_samples: The number of samples in a window.
        n_classes: The number of classes.
        sfreq: The sampling rate in Hz.
        channel_names: One name for each channel. The mesh models place electrodes by them.
        **model_args: The builder's own further arguments.

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.build("multichannel_cnn", n_channels=2, n_samples=500, n_classes=3, sfreq=500).name
        'multichannel_cnn'
    """
    builder = CATALOGUE[checks.one_of("model", name, CATALOGUE)].builder
    options = [p.name for p in inspect.signature(builder).parameters.values() if p.kind is p.KEYWORD_ONLY]
    for argument in model_args:
        if argument not in options:
            raise ValueError(
                f"{name} has no argument `{argument}`. It has: {', '.join(options)}."
                f"{checks.suggestion(argument, options)}"
            )
    return builder(n_channels, n_samples, n_classes, sfreq, channel_names, **model_args)
