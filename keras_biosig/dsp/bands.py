"""Starting bands for banks of band-pass filters."""

import numbers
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
