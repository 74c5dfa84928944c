"""The five papers: for each its protocol, its published figures and a method for each table and figure."""

import importlib
from typing import Any

from keras_biosig._base import checks
from keras_biosig.papers._decoders import decoder
from keras_biosig.papers._study import Study
from keras_biosig.papers._table import Table

_CLASS_OF = {
    "semg_cnn": "SEMGCNNStudy",
    "fb_sinc_shallownet": "FBSincShallowNetStudy",
    "sincnet_r": "SincNetRStudy",
    "cascades": "CascadesStudy",
    "gtcc_dcgan": "GTCCDCGANStudy",
}

__all__ = ["Study", "Table", "decoder", "get", "names", *_CLASS_OF.values()]


def names() -> list[str]:
    """Returns the names of the papers, as `get` and `keras-biosig reproduce` take them."""
    return list(_CLASS_OF)


def get(paper: str) -> type[Study[Any]]:
    """Returns the `Study` class of a paper.

    Args:
        paper: One of `names()`. Hyphens may stand for its underscores.

    Examples:
        >>> import keras_biosig as kb
        >>> kb.papers.get("semg_cnn").tables
        ('1', '2')
    """
    name = checks.one_of("paper", str(paper).replace("-", "_"), _CLASS_OF)
    return getattr(importlib.import_module(f"{__name__}.{name}"), _CLASS_OF[name])


def __getattr__(name: str) -> Any:
    for paper, study in _CLASS_OF.items():
        if name == study:
            return get(paper)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
