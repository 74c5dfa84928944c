"""One finished fold as a JSON file, which runs no code when it is read."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from keras_biosig._files import write_text
from keras_biosig.evaluation._fold import Outcome

FORMAT_VERSION = 1


class DamagedFold(ValueError):
    """The file is not what `write` wrote under this name."""


def write(path: Path, outcome: Outcome) -> None:
    fold = {
        "predicted": outcome.predicted.tolist(),
        "probabilities": None if outcome.probabilities is None else outcome.probabilities.tolist(),
        "history": {str(name): np.asarray(values).tolist() for name, values in outcome.history.items()},
        "flattened": outcome.flattened,
    }
    content = {"format_version": FORMAT_VERSION, "sha256": _checksum(path, fold), "fold": fold}
    write_text(path, json.dumps(content) + "\n")


def read(path: Path) -> Outcome:
    try:
        content = json.loads(path.read_bytes())
        version = content["format_version"]
        if version <= FORMAT_VERSION:
            return _outcome(path, content)
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise DamagedFold(f"{path} is damaged") from error
    raise ValueError(
        f"{path} has format version {version}, but this keras_biosig reads up to {FORMAT_VERSION}. "
        "Upgrade keras_biosig, delete the file, or give another `cache` folder."
    )


def _outcome(path: Path, content: dict[str, Any]) -> Outcome:
    fold = content["fold"]
    if content["sha256"] != _checksum(path, fold):
        raise ValueError("The checksum differs.")
    probabilities = None if fold["probabilities"] is None else np.array(fold["probabilities"], dtype=float)
    return Outcome(np.array(fold["predicted"], dtype=int), fold["history"], fold["flattened"], probabilities)


def _checksum(path: Path, fold: dict[str, Any]) -> str:
    # With the name in it, a file cannot pass for another fold's.
    return hashlib.sha256(json.dumps([path.name, fold]).encode()).hexdigest()
