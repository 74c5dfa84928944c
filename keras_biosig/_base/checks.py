"""Validators shared by the whole package. Each error names the argument, its rule and the value."""

import contextlib
import difflib
import importlib
import math
import numbers
from collections.abc import Iterable, Sequence
from types import ModuleType
from typing import Any

import numpy as np


def positive_int(name: str, value: Any, minimum: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise ValueError(f"`{name}` must be a whole number of at least {minimum}. Received: {value!r}")
    return int(value)


def positive_float(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"`{name}` must be a positive number. Received: {value!r}")
    return float(value)


def finite_float(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"`{name}` must be a finite number. Received: {value!r}")
    return float(value)


def fraction(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < 1:
        raise ValueError(f"`{name}` must be at least 0 and below 1. Received: {value!r}")
    return float(value)


def suggestion(value: object, options: Iterable[object]) -> str:
    by_folded = {str(option).casefold(): option for option in options}
    close = difflib.get_close_matches(str(value).casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""


def one_of(name: str, value: Any, options: Iterable[Any]) -> Any:
    options = list(options)
    if value not in options:
        listed = ", ".join(map(repr, options))
        raise ValueError(
            f"`{name}` must be one of {listed}. Received: {value!r}.{suggestion(value, options)}"
        )
    return options[options.index(value)]


def passband(band: Any, sfreq: float) -> tuple[float | None, float | None]:
    """Checks a filter's `(low, high)` edges in Hz, of which one may be None."""
    try:
        low, high = (None if edge is None else float(edge) for edge in band)
    except (TypeError, ValueError):
        raise ValueError(f"`band` must be a pair (low, high) in Hz. Received: {band!r}") from None
    low = low or None
    edges = [0.0, *(edge for edge in (low, high) if edge is not None), sfreq / 2]
    if len(edges) == 2 or not all(np.diff(edges) > 0):
        raise ValueError(
            f"`band` must satisfy 0 <= low < high < {sfreq / 2:g} Hz (Nyquist at {sfreq:g} Hz); "
            f"one edge may be None. Received: {band!r}"
        )
    return low, high


def frequency_range(name: str, band: Any, sfreq: float) -> tuple[float, float]:
    """Checks `(low, high)` in Hz, which may reach 0 and Nyquist. None stands for either."""
    try:
        low, high = (
            limit if edge is None else float(edge) for edge, limit in zip(band, (0.0, sfreq / 2), strict=True)
        )
    except (TypeError, ValueError):
        raise ValueError(f"`{name}` must be a pair (low, high) in Hz. Received: {band!r}") from None
    if not 0 <= low < high <= sfreq / 2:
        raise ValueError(
            f"`{name}` must satisfy 0 <= low < high <= {sfreq / 2:g} Hz (Nyquist). Received: {band!r}"
        )
    return low, high


def band_below_nyquist(band: Any, sfreq: float) -> tuple[float, float]:
    """As `frequency_range`, but an upper edge beyond Nyquist is lowered to it."""
    with contextlib.suppress(TypeError, ValueError):
        low, high = band
        band = low, min(high, sfreq / 2)
    return frequency_range("band", band, sfreq)


def channel_list(channel_names: Iterable[Any] | None, n_channels: int) -> list[str] | None:
    if channel_names is None:
        return None
    names = [channel_names] if isinstance(channel_names, str) else [str(name) for name in channel_names]
    if len(names) != n_channels:
        raise ValueError(f"`channel_names` must name all {n_channels} channels. Received {len(names)} names.")
    folded = [name.strip().casefold() for name in names]
    for index, name in enumerate(folded):
        if name in folded[:index]:
            raise ValueError(f"`channel_names` must be distinct, but {names[index]!r} appears twice.")
    return names


#: The 10-10 system gave new names to four electrodes of the 10-20 system.
_SAME_ELECTRODES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}


def channel_order(wanted: Sequence[str], available: Sequence[str], holder: str = "The data") -> list[int]:
    """Where each wanted channel sits among the available ones, ignoring case and padding. T3 may stand for T7."""
    position = {name.strip().casefold(): index for index, name in enumerate(available)}
    keys = [name.strip().casefold() for name in wanted]
    for old, new in _SAME_ELECTRODES.items():
        for own, other in ((old, new), (new, old)):
            if other in position and other not in keys:
                position.setdefault(own, position[other])
    if missing := [name for name, key in zip(wanted, keys, strict=True) if key not in position]:
        raise ValueError(
            f"{holder} lacks the channel(s) {', '.join(missing)}. It has: {', '.join(available)}."
        )
    return [position[key] for key in keys]


def channel_key(name: str) -> str:
    """The same for all names of one channel."""
    key = name.strip().casefold()
    return _SAME_ELECTRODES.get(key, key)


def transpose_hint(shape: Sequence[int | None], n_channels: int, n_samples: int) -> str:
    if n_channels != n_samples and tuple(shape[-2:]) == (n_samples, n_channels):
        return " Samples and channels look swapped: transpose with X.transpose(0, 2, 1)."
    return ""


def install_command(extra: str) -> str:
    return f'pip install ".[{extra}]" (from the keras_biosig checkout)'


def optional_module(name: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(
            f"This needs {name}, part of the `{extra}` extra: {install_command(extra)}"
        ) from error
