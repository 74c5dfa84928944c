"""Every model of the five papers, with its paper's settings. The studies take theirs from here."""

import copy
from typing import TYPE_CHECKING, Any

from keras_biosig._base import checks

if TYPE_CHECKING:
    from keras_biosig.decoder import Decoder

_IMAGERY = {
    "procedure": "two_phase",
    "epochs": 800,
    "batch_size": 64,
    "learning_rate": 1e-3,
    "align": True,
    "shrinkage": 0.0,
    "calibrate_norms": False,
}
# The recipes of SincNet-R's baselines are the paper's RMSprop already.
_EMOTION = {"epochs": 400, "batch_size": 128}
_SINCNET = {"filters": 80, "width": 1.0, "n_crops": 61}
_SINCNET_R = _SINCNET | {"layout": "interleaved", "dropout": 0.5, "norm": "layer", "log_power": False}
_SPECTRA = {
    "features": "psd",
    "width": 1.0,
    "pool_bins": 1,
    "noise": 0.0,
    "shortcut": False,
    "band": (4.0, 45.0),
}
# The paper's curves settle within 7,000 updates. On a subject's 1,920 training windows these epochs make 7,200.
_CASCADE = {"model_args": _SPECTRA, "epochs": 240, "batch_size": 64, "learning_rate": 1e-4}
_CEPSTRA = {"band": (8.0, 30.0), "n_selected": 8, "pool_frames": None}
_GENERATOR = {"width": 1.0, "activation": "leaky_relu"}

#: The arguments of `Decoder` for each model.
SETTINGS: dict[str, dict[str, Any]] = {
    "multichannel_cnn": {"epochs": 300},
    **dict.fromkeys(
        ("fb_sinc_shallownet", "sinc_shallownet", "eegnet", "shallow_convnet", "deep_convnet"), _IMAGERY
    ),
    "sincnet_r": _EMOTION | {"model_args": _SINCNET_R, "procedure": "rmsprop"},
    **dict.fromkeys(("sincnet", "cnn1d"), _EMOTION | {"model_args": _SINCNET}),
    "lstm": _EMOTION | {"model_args": {"units": 512}},
    **dict.fromkeys(("casc_cnn_lstm", "casc_cnn_cnn", "cnn2d_v2", "bilstm"), _CASCADE),
    "cepstral_cnn": {
        "model_args": _CEPSTRA | {"width": 1.0, "shortcut": False},
        "epochs": 30,
        "learning_rate": 3e-4,
    },
    "dcgan": {"model_args": _CEPSTRA | {"generator_args": _GENERATOR}, "epochs": 1000, "learning_rate": 2e-4},
}
#: The model that a paper proposes, where their names differ.
_PROPOSED = {"semg_cnn": "multichannel_cnn", "cascades": "casc_cnn_lstm", "gtcc_dcgan": "dcgan"}


def decoder(name: str, **changes: Any) -> "Decoder":
    """Returns an unfitted `Decoder` with the settings of the model's paper, where `Decoder(name)` has our recipe.

    What a paper leaves open is our choice, which the method's page lists. Steps on the continuous signal, such as a
    filter, belong to loading the data.

    Args:
        name: A model of the five papers or one of their baselines, such as `"sincnet_r"`. A paper's name stands for
            the model that it proposes.
        **changes: Arguments of `Decoder` that replace the paper's. `model_args` are added to the paper's.

    Examples:
        >>> import keras_biosig as kb
        >>> decoder = kb.papers.decoder("sincnet_r", model_args={"width": 0.125})
        >>> decoder.epochs, decoder.model_args["layout"], decoder.model_args["width"]
        (400, 'interleaved', 0.125)
    """
    from keras_biosig.augment import EMDNoise
    from keras_biosig.decoder import Decoder

    name = checks.one_of("A paper's model", str(name).replace("-", "_"), [*SETTINGS, *_PROPOSED])
    name = _PROPOSED.get(name, name)
    settings = copy.deepcopy(SETTINGS[name])
    if name == "fb_sinc_shallownet":
        settings["augment"] = EMDNoise(keep_first_mode=False)
    model_args = settings.get("model_args", {}) | (changes.pop("model_args", None) or {})
    settings |= changes | {"model_args": model_args or None}
    return Decoder(name, **settings)
