"""Finished results that are not folds of `evaluate`, as JSON files beside those folds."""

import json
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from keras_biosig._files import write_text
from keras_biosig.evaluation._fingerprint import fingerprint

FORMAT_VERSION = 1


def recall(path: Path) -> Any:
    """The value stored at `path`. None if there is none, or if the file is damaged."""
    if not path.exists():
        return None
    try:
        content = json.loads(path.read_bytes())
        newer = content["format_version"] > FORMAT_VERSION
        if not newer and content["digest"] == _digest(path, content["value"]):
            return content["value"]
    except (ValueError, KeyError, TypeError, RecursionError):
        newer = False
    if newer:
        raise ValueError(
            f"{path} was written by a newer keras_biosig. Upgrade, or give another `cache` folder."
        )
    warnings.warn(f"{path} is damaged, so its result is computed again.", stacklevel=2)
    return None


def store(path: Path, value: Any) -> Any:
    """Returns the value as plain JSON, which is how `recall` will give it."""
    value = json.loads(json.dumps(value, default=lambda item: item.tolist()))
    content = {"format_version": FORMAT_VERSION, "digest": _digest(path, value), "value": value}
    write_text(path, json.dumps(content) + "\n")
    return value


def remembered(path: Path, compute: Callable[[], Any]) -> Any:
    """The value stored at `path`, or else that of `compute`, which is stored."""
    value = recall(path)
    return store(path, compute()) if value is None else value


def _digest(path: Path, value: Any) -> str:
    return fingerprint(json.dumps([path.name, value]))
