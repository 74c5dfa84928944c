"""The folder that `record` writes: a subfolder for each class, a table for each take, and its settings."""

from __future__ import annotations

import json
import re
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from keras_biosig._base.files import as_csv, write_text

if TYPE_CHECKING:
    import numpy as np

# Readers pass over names that start with a dot.
_SETTINGS, _REPLACED, _FORMAT_VERSION = ".keras-biosig.json", ".replaced", 1
_FOLDER_NAME = re.compile(r'[^<>:"/\\|?*\x00-\x1f._][^<>:"/\\|?*\x00-\x1f]{0,99}(?<![. ])')


def settings_of(folder: Path) -> dict[str, Any]:
    """Its `sfreq`, `channels`, `window` and `step`. They are empty for any other path."""
    file = folder.expanduser() / _SETTINGS
    if not file.is_file():
        return {}
    try:
        stored = json.loads(file.read_text("utf-8-sig"))
        if stored["format_version"] == _FORMAT_VERSION:
            return {name: stored[name] for name in ("sfreq", "channels", "window", "step")}
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{file} is damaged ({error}). Delete it, and give --window yourself.") from None
    raise ValueError(f"{file} was written by a newer keras_biosig. Upgrade to read it.")


def check_classes(folder: Path, classes: list[str]) -> None:
    known = {own.name.casefold(): own.name for own in folder.glob("*/")}
    for label in classes:
        if not _FOLDER_NAME.fullmatch(label):
            raise ValueError(f"Each class becomes a folder, and {label!r} cannot be the name of one.")
        if (other := known.setdefault(label.casefold(), label)) != label:
            raise ValueError(f"The classes {other!r} and {label!r} differ only in their letters' case.")


def save(folder: Path, label: str, samples: np.ndarray, settings: dict[str, Any], replace: bool) -> Path:
    """With `replace`, the class's earlier takes are set aside once this one is safe."""
    earlier = sorted((folder / label).glob("take-*.csv"))
    numbers = [int(own.stem[5:]) for own in earlier if own.stem[5:].isdecimal()]
    file = folder / label / f"take-{max(numbers, default=0) + 1:03}.csv"
    rows = (
        f"{index / settings['sfreq']:.9f},{','.join(f'{value:.9g}' for value in row)}\n"
        for index, row in enumerate(samples.T.tolist())
    )
    write_text(
        folder / _SETTINGS, json.dumps({"format_version": _FORMAT_VERSION, **settings}, indent=2) + "\n"
    )
    write_text(file, as_csv([["time", *settings["channels"]]]) + "".join(rows))
    aside = folder / _REPLACED / str(time.time_ns()) / label
    for own in earlier if replace else ():
        aside.mkdir(parents=True, exist_ok=True)
        own.rename(aside / own.name)
    return file
