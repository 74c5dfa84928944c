"""What a client must know about an export's input and output."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from keras_biosig._base import checks
from keras_biosig._version import __version__

_FORMAT_VERSION = 1


def describe(
    window_shape: tuple[int, int],
    n_classes: int,
    *,
    classes: Iterable[Any] | None,
    sfreq: float | None,
    channel_names: Iterable[str] | None,
    unit: str | None,
    preprocess: list[dict[str, Any]],
) -> dict[str, Any]:
    """Checks the details against the model's shapes, and returns them as plain JSON values."""
    n_channels, n_samples = window_shape
    sfreq = None if sfreq is None else checks.positive_float("sfreq", sfreq)
    if not isinstance(unit, str | None):
        raise ValueError(f"`unit` must be text, such as 'uV'. Received: {unit!r}")
    return {
        "format_version": _FORMAT_VERSION,
        "package_version": __version__,
        "n_channels": n_channels,
        "channel_names": checks.channel_list(channel_names, n_channels),
        "sfreq": sfreq,
        "unit": unit,
        "n_samples": n_samples,
        "window": None if sfreq is None else n_samples / sfreq,
        "classes": _class_list(range(n_classes) if classes is None else classes, n_classes),
        "preprocess": _step_list(preprocess),
    }


def write(folder: Path, description: dict[str, Any]) -> None:
    extra = folder / "assets.extra"
    extra.mkdir()
    text = json.dumps(description, indent=2, ensure_ascii=False)
    (extra / "keras_biosig.json").write_text(text + "\n", encoding="utf-8")


def _class_list(classes: Iterable[Any], n_classes: int) -> list[Any]:
    is_list = isinstance(classes, Iterable) and not isinstance(classes, str)
    labels = [_plain_label(label) for label in classes] if is_list else []
    if not len(labels) == len(set(map(str, labels))) == n_classes:
        raise ValueError(
            f"`classes` must be {n_classes} distinct labels, one for each output. Received: {classes!r}"
        )
    return labels


def _plain_label(label: Any) -> Any:
    label = label.item() if isinstance(label, np.generic) else label
    if isinstance(label, bytes):
        return label.decode()
    return (
        label if isinstance(label, int) or (isinstance(label, float) and np.isfinite(label)) else str(label)
    )


def _step_list(steps: list[dict[str, Any]]) -> list[dict[str, Any]]:
    problem = f"`preprocess` must be a list of dicts that JSON can hold. Received: {steps!r}"
    if not all(isinstance(step, dict) for step in steps):
        raise ValueError(problem)
    try:
        return json.loads(json.dumps(steps, allow_nan=False, default=lambda array: array.tolist()))
    except (AttributeError, TypeError, ValueError):
        raise ValueError(problem) from None
