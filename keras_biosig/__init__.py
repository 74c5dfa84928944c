"""From labelled EEG or EMG to a served Keras model.

Parts load on first use, so that file readers and the command line do not wait for TensorFlow.
"""

import importlib
import sys
from typing import Any

from keras_biosig._base.former_names import FormerNames
from keras_biosig._base.registration import register_with_keras
from keras_biosig._version import __version__

_SUBPACKAGES = (
    "augment",
    "datasets",
    "dsp",
    "evaluation",
    "features",
    "io",
    "layers",
    "models",
    "papers",
    "plots",
    "serving",
    "training",
)
_HOME_OF = {
    "Decoder": "decoder",
    "load": "decoder",
    "Regressor": "decoder",
    "Stream": "serving",
    "Trials": "trials",
    "evaluate": "evaluation",
    "evaluate_both": "evaluation",
    "explain": "evaluation",
    "export": "serving",
    "read_recording": "io",
    "read_trials": "io",
    "replay": "evaluation",
}

__all__ = ["__version__", *_SUBPACKAGES, *_HOME_OF]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"{__name__}.{name}")
    if name in _HOME_OF:
        return getattr(importlib.import_module(f"{__name__}.{_HOME_OF[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)


sys.meta_path.append(FormerNames())
register_with_keras()
