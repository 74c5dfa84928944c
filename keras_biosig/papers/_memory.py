"""Finished results that are not folds of `evaluate`, as JSON files beside those folds."""

import json
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from keras_biosig._files import write_text
from keras_biosig.evaluation._fingerprint import fingerprint

FORMAT_VERSION = 1


def remembered(path: Path, compute: Callable[[], Any]) -> Any:
    """The value stored at `path`, or else that of `compute`, which is stored. Either comes back as plain JSON."""
    if path.exists():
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
    value = json.loads(json.dumps(compute(), default=lambda item: item.tolist()))
    content = {"format_version": FORMAT_VERSION, "digest": _digest(path, value), "value": value}
    write_text(path, json.dumps(content) + "\n")
    return value


def _digest(path: Path, value: Any) -> str:
    return fingerprint(json.dumps([path.name, value]))
