"""Empirical mode decomposition of many signals at once."""

import itertools
import math
import numbers
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import ArrayLike

from keras_biosig._base import checks
from keras_biosig._base.progress import progress

# Each mode is about an octave below the one before, so only a decomposition that fails to end gets this far.
_MOST_MODES = 64
# A batch and its current mode stay in the processor's cache.
_BATCH_SAMPLES = 2**15


def emd(
    x: ArrayLike, max_modes: int | None = None, backend: str = "numba", n_jobs: int = -1
) -> tuple[np.ndarray, np.ndarray]:
    """Splits signals into oscillating modes, called intrinsic mode functions, with the fastest first.

    The modes are those of PyEMD's default `EMD()` on each signal scaled to unit deviation, scaled back, so
    they do not depend on the unit.

    A mode takes at most 999 sifts. Long noisy signals reach that bound, so windows cost much less per sample. A
    signal with fewer than three extrema has no modes and is its own residue. Where an exact tie decides a step,
    as in a square wave, rounding can lead the two back ends to different modes. Modes are written in place, so
    `imfs` is not C-contiguous. Calls from several threads or joblib workers are safe.

    The first call compiles for some seconds. The code is cached in `NUMBA_CACHE_DIR` if that is set, or else
    beside the package or in the user's cache. If none is writable, each process compiles.

    Args:
        x: Finite real signals of shape `(..., samples)`, in any unit.
        max_modes: Stop after this many modes and leave the rest in the residue. There are never more than 64.
        backend: `"numba"`, or `"pyemd"` for the much slower reference.
        n_jobs: The number of threads to use: -1 for all cores, -2 for all but one. `"pyemd"` always uses one.

    Returns:
        `imfs` of shape `(..., modes, samples)` and `residue` of shape `(..., samples)`, float64 in the unit
        of `x`. Signals with fewer modes than others get rows of zeros. `imfs.sum(-2) + residue` equals `x`.

    References:
        - Huang and colleagues (1998), for the decomposition. <https://doi.org/10.1098/rspa.1998.0193>

    Examples:
        >>> time = np.arange(500) / 250
        >>> fast, slow = np.sin(2 * np.pi * 30 * time), np.sin(2 * np.pi * 4 * time)
        >>> imfs, residue = emd(fast + slow, max_modes=1)
        >>> imfs.shape, bool(np.corrcoef(imfs[0], fast)[0, 1] > 0.99)
        ((1, 500), True)
    """
    limit = (
        _MOST_MODES if max_modes is None else min(checks.positive_int("max_modes", max_modes), _MOST_MODES)
    )
    compiled = checks.one_of("backend", backend, ("numba", "pyemd")) == "numba"
    threads = _thread_count(n_jobs)
    x = _checked_signals(x)
    n_samples = x.shape[-1]
    signals = x.reshape(-1, n_samples)
    # PyEMD holds the interpreter's lock, so threads would only slow it.
    sift, threads = (_sift_compiled, threads) if compiled else (_sift_with_pyemd, 1)
    size = max(1, min(_BATCH_SAMPLES // n_samples, math.ceil(len(signals) / threads)))
    batches = [slice(first, first + size) for first in range(0, len(signals), size)]
    residue = np.empty(signals.shape)
    # Modes go straight to their place, one plane each. Planes that stay unused are never given real memory.
    planes = np.zeros((min(limit, n_samples.bit_length() + 2), *signals.shape))
    overflow: list[tuple[int, slice, np.ndarray]] = []

    def decompose(rows: slice) -> int:
        rest, count = residue[rows], 0
        rest[:] = signals[rows]
        scale = _deviation(rest)
        for mode in sift(rest / scale, limit) if n_samples > 3 else ():
            mode *= scale
            rest -= mode
            if count < len(planes):
                planes[count, rows] = mode
            else:
                overflow.append((count, rows, mode))
            count += 1
            bar.update(0)  # Keeps the clock running during one long signal.
        return count

    n_modes = 0
    bar = progress(None, "EMD", len(signals), unit="signal", miniters=0)
    # Numba's own thread pools are not all safe when called from several threads or after a fork.
    with bar, ThreadPoolExecutor(threads) as pool:
        run = pool.map if min(threads, len(batches)) > 1 else map
        for rows, count in zip(batches, run(decompose, batches), strict=True):
            n_modes = max(n_modes, count)
            bar.update(len(signals[rows]))
    # No view of the planes is left, so they can be cut, or extended with zeros, in place.
    planes.resize((n_modes, *signals.shape), refcheck=False)
    for number, rows, mode in overflow:
        planes[number, rows] = mode
    return np.moveaxis(planes.reshape(n_modes, *x.shape), 0, -2), residue.reshape(x.shape)


def _sift_compiled(signals: np.ndarray, limit: int) -> Iterator[np.ndarray]:
    """Yields an array like `signals` for each mode, with zeros for the signals that have run out."""
    from keras_biosig.dsp.empirical_modes._sift import extract_mode

    active = np.ones(len(signals), dtype=bool)
    for number in range(1, limit + 1):
        mode = np.zeros(signals.shape)
        if not extract_mode(signals, active, number == limit, mode):
            return
        yield mode


def _sift_with_pyemd(signals: np.ndarray, limit: int) -> Iterator[np.ndarray]:
    from PyEMD import EMD

    reference, decompositions = EMD(), []
    for signal in signals:
        with np.errstate(divide="ignore", invalid="ignore"):  # One stopping rule divides by the mode.
            reference.emd(signal, max_imf=limit)
        decompositions.append(reference.get_imfs_and_residue()[0])
    yield from map(np.array, itertools.zip_longest(*decompositions, fillvalue=np.zeros(signals.shape[1])))


def _deviation(signals: np.ndarray) -> np.ndarray:
    """Each row's standard deviation, or a harmless scale for a constant row."""
    # Dividing by a power of two is exact, and keeps the squares from overflowing or vanishing.
    magnitude = np.ldexp(0.5, np.frexp(np.abs(signals).max(axis=1, keepdims=True))[1])
    deviation = (signals / magnitude).std(axis=1, keepdims=True) * magnitude
    return np.where(deviation > 0, deviation, magnitude)


def _thread_count(n_jobs: int) -> int:
    from joblib import cpu_count

    if isinstance(n_jobs, bool) or not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise ValueError(
            f"`n_jobs` must be a whole number other than 0; -1 is all cores. Received: {n_jobs!r}"
        )
    return int(n_jobs) if n_jobs > 0 else max(1, cpu_count() + 1 + int(n_jobs))


def _checked_signals(x: ArrayLike) -> np.ndarray:
    signals = np.asarray(x)
    if signals.dtype.kind not in "biuf":
        raise ValueError(f"`x` must hold real numbers. Received dtype: {signals.dtype}")
    if signals.ndim == 0 or signals.shape[-1] == 0:
        raise ValueError(
            f"`x` must have shape (..., samples), with at least one sample. Received: {signals.shape}"
        )
    finite = np.isfinite(signals)
    if not finite.all():
        where = [int(index) for index in np.unravel_index(finite.argmin(), signals.shape)]
        raise ValueError(f"`x` must be finite, with no NaN or infinity, but x{where} is {signals[*where]}.")
    return signals
