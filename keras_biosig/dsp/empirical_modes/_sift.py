"""Sifting, with the stopping rules of PyEMD's default `EMD()`. Signals have unit deviation."""

import numpy as np

from keras_biosig.dsp.empirical_modes._envelopes import PLANES, VALUE, draw_envelopes, place_knots
from keras_biosig.dsp.empirical_modes._extrema import find_extrema
from keras_biosig.dsp.empirical_modes._jit import inner, kernel
from keras_biosig.dsp.empirical_modes._lanes import PADDING

MAX_SIFTS = 999
# A sift that changes the mode by less than any one of these is the last.
ENERGY_RATIO, SCALED_VARIANCE, POINTWISE_CHANGE = 0.2, 0.001, 0.2
MIN_ENERGY = 1e-10
# A remainder under either of these holds no more modes.
MIN_RANGE, MIN_ABSOLUTE_SUM = 0.001, 0.005


@inner
def _straddles_zero(work: np.ndarray, sizes: tuple[int, int], upper_row: int) -> bool:
    """Whether no knot of the upper envelope is negative, and none of the lower is positive."""
    strays = 0
    for row in range(2):
        sign = 1.0 if row == upper_row else -1.0
        for k in range(sizes[row]):
            strays += sign * work[VALUE, row, k] < 0
    return strays == 0


@inner
def _has_settled(mode: np.ndarray, envelopes: np.ndarray, n: int) -> bool:
    """Whether subtracting the envelopes' mean, which gave `mode`, changed little."""
    change = energy = old_energy = 0.0
    for i in range(n):
        mean = 0.5 * (envelopes[0, i] + envelopes[1, i])
        change += mean**2
        energy += mode[i] ** 2
        old_energy += (mode[i] + mean) ** 2
    if energy < MIN_ENERGY:
        return False
    if change < ENERGY_RATIO * old_energy:
        return True
    pointwise, low, high = 0.0, np.inf, -np.inf
    for i in range(n):
        mean = 0.5 * (envelopes[0, i] + envelopes[1, i])
        pointwise += (mean / mode[i]) ** 2
        low, high = min(low, mode[i] + mean), max(high, mode[i] + mean)
    return change < SCALED_VARIANCE * (high - low) or pointwise < POINTWISE_CHANGE


@inner
def _is_spent(remainder: np.ndarray) -> bool:
    total, low, high = 0.0, np.inf, -np.inf
    for value in remainder:
        total, low, high = total + abs(value), min(low, value), max(high, value)
        if high - low >= MIN_RANGE and total >= MIN_ABSOLUTE_SUM:
            return False
    return True


@inner
def _sift(
    mode: np.ndarray, n: int, extrema: np.ndarray, work: np.ndarray, envelopes: np.ndarray
) -> tuple[int, bool]:
    """Sifts `mode[:n]` in place. Returns its count of extrema, and whether it proved to be a mere trend."""
    count, crossings = find_extrema(mode, n, extrema)
    for _ in range(MAX_SIFTS):
        if count < 3:
            return count, True
        upper_row = int(mode[extrema[0]] < mode[extrema[1]])
        sizes = (
            place_knots(mode, n, extrema, count, work, np.int64(0)),
            place_knots(mode, n, extrema, count, work, np.int64(1)),
        )
        draw_envelopes(work, sizes, envelopes, n)
        for i in range(n):
            mode[i] -= 0.5 * (envelopes[0, i] + envelopes[1, i])
        count, crossings = find_extrema(mode, n, extrema)
        if (
            abs(count - crossings) < 2
            and _straddles_zero(work, sizes, upper_row)
            and _has_settled(mode, envelopes, n)
        ):
            break
    return count, False


@kernel
def extract_mode(remainders: np.ndarray, active: np.ndarray, is_last: bool, modes: np.ndarray) -> bool:
    """Moves the fastest mode of each active row of `remainders` to that row of `modes`.

    Clears `active` for the rows that are finished, and returns whether any row gave a mode.
    """
    n = remainders.shape[1]
    mode, envelopes = np.zeros(n + PADDING), np.empty((2, n + PADDING))
    extrema, work = np.empty(n, np.int64), np.empty((PLANES, 2, n // 2 + 8))
    found = False
    for row in range(len(remainders)):
        if not active[row]:
            continue
        for i in range(n):
            mode[i] = remainders[row, i]
        count, is_trend = _sift(mode, n, extrema, work, envelopes)
        for i in range(n):
            remainders[row, i] -= mode[i]
        active[row] = not (is_trend or is_last or _is_spent(remainders[row]))
        # A final mode that does not oscillate belongs to the residue.
        if active[row] or count > 2:
            found = True
            for i in range(n):
                modes[row, i] = mode[i]
    return found
