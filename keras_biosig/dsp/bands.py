"""Frequency bands: where banks of band-pass filters start, and where covariances are taken."""

import numbers
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from keras_biosig._base import checks

RHYTHMS = {
    "delta": (0.5, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 14.0),
    "beta": (14.0, 30.0),
    "gamma": (30.0, 40.0),
}
_BAND_SETS: dict[str, list[tuple[float, float]]] = {
    "rhythms": list(pairwise((1, 4, 8, 13, 20, 30, 45))),
    "motor": [(8, 13), (13, 30)],
    "broad": [(4, 45)],
    # They overlap, so that no flicker frequency falls on an edge of all the bands near it.
    "narrow": [(low, low + 2) for low in range(6, 44)],
    "slow": [(1, 20)],
}
_HIGHEST_EMG = 500.0
_SPACINGS = ("uniform", "random", "mel")


def starting_bands(filters: int, sfreq: float, band: Any, init: Any, seed: int | None) -> np.ndarray:
    """`(filters, 2)` cutoffs in Hz. The arguments are those of `SincConv`."""
    nyquist = sfreq / 2
    if isinstance(init, str) and init not in RHYTHMS:
        checks.one_of("init", init, [*_SPACINGS, *RHYTHMS])
        limits = (0.01 * nyquist, 0.9 * nyquist) if band is None else band
        low, high = _ranges("band", [limits], nyquist)[0]
        return _spaced(filters, low, high, init, np.random.default_rng(seed))
    if band is not None:
        raise ValueError(f"`band` goes with an `init` of {', '.join(_SPACINGS)}. Received init={init!r}")
    ranges = _ranges("init", [init] if isinstance(init, str) else init, nyquist)
    if filters % len(ranges):
        raise ValueError(
            f"`filters` must be a multiple of the {len(ranges)} bands in `init`. Received: {filters}"
        )
    return np.concatenate([_spaced(filters // len(ranges), low, high, "uniform") for low, high in ranges])


def _ranges(name: str, bands: Any, nyquist: float) -> np.ndarray:
    try:
        pairs = [RHYTHMS[checks.one_of(name, b, RHYTHMS)] if isinstance(b, str) else tuple(b) for b in bands]
    except TypeError:
        pairs = []
    if not pairs or any(len(pair) != 2 for pair in pairs):
        raise ValueError(
            f"`{name}` must hold pairs (low, high) in Hz, or names of rhythms. Received: {bands!r}"
        )
    for low, high in pairs:
        if not all(isinstance(edge, numbers.Real) for edge in (low, high)) or not 0 <= low <= high <= nyquist:
            raise ValueError(
                f"`{name}` must satisfy 0 <= low <= high <= {nyquist:g} Hz (Nyquist). Received: ({low}, {high})"
            )
    return np.array(pairs, dtype=float)


def _spaced(count: int, low: float, high: float, spacing: str, rng: Any = None) -> np.ndarray:
    if spacing == "random":
        return np.sort(rng.uniform(low, high, (count, 2)), axis=1)
    if spacing == "mel":
        # The mel scale is the logarithm of 700 + f.
        edges = np.geomspace(700 + low, 700 + high, count + 1) - 700
    else:
        edges = np.linspace(low, high, count + 1)
    return np.stack([edges[:-1], edges[1:]], axis=1)


def covariance_bands(bands: Any, sfreq: float) -> list[tuple[float, float]]:
    """Pairs `(low, high)` in Hz from the `bands` of `BandCovariance`. A named set is cut off at Nyquist."""
    nyquist = sfreq / 2
    if not isinstance(bands, str):
        if not isinstance(bands, Iterable) or not len(pairs := list(bands)):
            raise ValueError(
                f"`bands` must be a name, or one or more pairs (low, high) in Hz. Received: {bands!r}"
            )
        return [checks.frequency_range("bands", pair, sfreq) for pair in pairs]
    middle = (0.02 * nyquist + min(nyquist, _HIGHEST_EMG)) / 2
    named = _BAND_SETS | {"emg": [(min(0.02 * nyquist, 10), middle), (middle, _HIGHEST_EMG)]}
    if not (pairs := within(named[checks.one_of("bands", bands, named)], 0, nyquist)):
        raise ValueError(
            f"The {bands!r} `bands` all lie above {nyquist:g} Hz (Nyquist). Give pairs (low, high)."
        )
    return pairs


def within(bands: Iterable[tuple[float, float]], low: float, high: float) -> list[tuple[float, float]]:
    """The parts of the bands between `low` and `high`. A band that would lose most of itself is left out."""
    parts = [(float(max(a, low)), float(min(b, high)), b - a) for a, b in bands]
    return [(a, b) for a, b, width in parts if b - a >= min(width / 2, 4)]
