"""What a client must know about an export's input and output."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from keras_biosig._base import checks
from keras_biosig._task import Classification, Task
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
    task: Task | None = None,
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
        **(task or Classification.named(classes, n_classes)).described(),
        "preprocess": _step_list(preprocess),
    }


def write(folder: Path, description: dict[str, Any]) -> None:
    extra = folder / "assets.extra"
    extra.mkdir()
    text = json.dumps(description, indent=2, ensure_ascii=False)
    (extra / "keras_biosig.json").write_text(text + "\n", encoding="utf-8")


def _step_list(steps: list[dict[str, Any]]) -> list[dict[str, Any]]:
    problem = f"`preprocess` must be a list of dicts that JSON can hold. Received: {steps!r}"
    if not all(isinstance(step, dict) for step in steps):
        raise ValueError(problem)
    try:
        return json.loads(json.dumps(steps, allow_nan=False, default=lambda array: array.tolist()))
    except (AttributeError, TypeError, ValueError):
        raise ValueError(problem) from None
