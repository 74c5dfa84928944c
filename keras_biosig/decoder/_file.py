"""A decoder on disk: a Keras archive with one more entry, which `keras.saving.load_model` ignores."""

import dataclasses
import json
import re
import zipfile
from pathlib import Path
from typing import Any

import keras
import numpy as np

from keras_biosig._base.files import PathLike, atomic_path
from keras_biosig._version import __version__
from keras_biosig.augment.base import Augmentation
from keras_biosig.augment.catalogue import BY_NAME

FORMAT_VERSION = 3
_ENTRY = "keras_biosig.json"
_RUN_CODE = ("__lambda__", "Lambda", "TFSMLayer", "TorchModuleWrapper", "JaxLayer", "FlaxLayer")
_STOCK = re.compile(
    r"builtins$|keras$|keras\.(src\.)?(activations|constraints|dtype_policies|initializers|layers|models|ops|regularizers)\b"
)


def write(path: PathLike, model: keras.Model, details: dict[str, Any]) -> Path:
    path = Path(path).expanduser()
    if path.suffix != ".keras":
        raise ValueError(f"A decoder's file name must end in .keras. Received: {path}")
    text = json.dumps({"format_version": FORMAT_VERSION, "package_version": __version__, **_encode(details)})
    with atomic_path(path) as temporary:
        model.save(temporary)
        with zipfile.ZipFile(temporary, "a") as archive:
            archive.writestr(_ENTRY, text)
    return path


def read(path: PathLike) -> tuple[keras.Model, dict[str, Any]]:
    path = Path(path).expanduser()
    if path.is_dir():
        raise ValueError(
            f"{path} is a folder, perhaps an export. `load` reads the .keras file from Decoder.save."
        )
    if not path.exists():
        raise FileNotFoundError(f"There is no file at {path}.")
    try:
        with zipfile.ZipFile(path) as archive:
            if broken := archive.testzip():
                raise zipfile.BadZipFile(f"{broken} fails its checksum")
            text = archive.read(_ENTRY) if _ENTRY in archive.namelist() else None
        details = None if text is None else json.loads(text)
        version = None if details is None else int(details["format_version"])
    except PermissionError:
        raise
    except Exception as error:  # A damaged archive fails in zipfile, zlib or json, in many kinds of error.
        raise ValueError(f"{path} is damaged or is not a saved decoder: {error}") from None
    if version is None:
        raise ValueError(f"{path} holds no decoder. Open a plain Keras model with keras.saving.load_model.")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, and keras_biosig {__version__} reads up to "
            f"{FORMAT_VERSION}. Upgrade the package."
        )
    try:
        with zipfile.ZipFile(path) as archive:
            _refuse_code(json.loads(archive.read("config.json")))
        return keras.saving.load_model(path, compile=False, safe_mode=True), _decode(details)
    except MemoryError:
        raise
    except Exception as error:  # Keras and h5py have as many.
        raise ValueError(f"The model in {path} cannot be loaded: {str(error)[:500]}") from error


def _refuse_code(config: Any) -> None:
    """Lets through only Keras's building blocks and registered classes, so that loading imports nothing."""
    if isinstance(config, dict):
        module, kind = config.get("module"), config.get("class_name")
        registered = isinstance(config.get("registered_name"), str) and (
            keras.saving.get_registered_object(config["registered_name"]) is not None
        )
        if kind in _RUN_CODE or (
            kind is not None and module is not None and not registered and not _STOCK.match(str(module))
        ):
            raise ValueError(
                f"it names {kind} of {module}, which could run code. If that is your own class, register it with "
                "keras.saving.register_keras_serializable and import it first."
            )
        config = list(config.values())
    if isinstance(config, list):
        for item in config:
            _refuse_code(item)


def _encode(value: Any) -> Any:
    """JSON that keeps the types `get_params` had. A function is kept by name only: loading runs no code."""
    if isinstance(value, np.ndarray):
        items = np.char.decode(value, "latin-1") if value.dtype.kind == "S" else value
        items = value.astype(np.int64) if value.dtype.kind in "Mm" else items
        return {"__array__": items.tolist(), "dtype": value.dtype.str}
    if isinstance(value, np.datetime64 | np.timedelta64):
        return {"__scalar__": _encode(np.asarray(value))}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, tuple):
        return {"__tuple__": _encode(list(value))}
    if isinstance(value, list | range):
        return [_encode(item) for item in value]
    if isinstance(value, dict) and not all(isinstance(key, str) for key in value):
        return {"__items__": [_encode(list(item)) for item in value.items()]}
    if isinstance(value, dict):
        return {key: _encode(item) for key, item in value.items()}
    if isinstance(value, Augmentation):
        name = {kind: name for name, kind in BY_NAME.items()}[type(value)]
        return {"__augmentation__": name, "settings": _encode(dataclasses.asdict(value))}  # type: ignore[call-overload]
    if value is None or isinstance(value, str | int | float):
        return value
    return getattr(value, "__name__", type(value).__name__)


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "__array__" in value:
        if np.dtype(value["dtype"]).kind == "S":
            return np.char.encode(value["__array__"], "latin-1")
        return np.array(value["__array__"], dtype=value["dtype"])
    if "__scalar__" in value:
        return _decode(value["__scalar__"])[()]
    if "__items__" in value:
        return dict(_decode(value["__items__"]))
    if "__tuple__" in value:
        return tuple(_decode(value["__tuple__"]))
    if "__augmentation__" in value:
        return BY_NAME[value["__augmentation__"]](**_decode(value["settings"]))
    return {key: _decode(item) for key, item in value.items()}
