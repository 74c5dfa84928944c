"""Finds a signal's extrema and counts its zero crossings, by PyEMD's conventions."""

import numpy as np

from keras_biosig.dsp.empirical_modes._jit import inner
from keras_biosig.dsp.empirical_modes._lanes import SCAN_LANES, count_bits, scan_steps


@inner
def find_extrema(signal: np.ndarray, n: int, extrema: np.ndarray) -> tuple[int, int]:
    """Lists the extrema of `signal[:n]`, which alternate in kind. Returns their count and the crossings'."""
    if signal[0] == 0:
        return _find_among_ties(signal, n, extrema)
    count = crossings = 0
    rose = np.int64(signal[1] > signal[0])
    for start in range(0, n - 1, SCAN_LANES):
        inside = (1 << min(SCAN_LANES, n - 1 - start)) - 1
        rises, crosses, ties = scan_steps(signal, start)
        if ties & inside:
            return _find_among_ties(signal, n, extrema)
        crossings += count_bits(crosses & inside)
        turns = (rises ^ (rises << 1 | rose)) & inside
        rose = rises >> (SCAN_LANES - 1)
        while turns:
            extrema[np.uint64(count)] = start + count_bits(~turns & (turns - 1))
            count += 1
            turns &= turns - 1
    return count, crossings


@inner
def _find_among_ties(signal: np.ndarray, n: int, extrema: np.ndarray) -> tuple[int, int]:
    """The general case: a plateau turns at its middle, and a run of zeros is one crossing."""
    count, crossings, level_since = 0, int(signal[0] == 0), 0
    # PyEMD takes the last step for the one before a plateau that opens the signal.
    previous = signal[n - 1] - signal[n - 2] if signal[0] == signal[1] else 0.0
    for i in range(n - 1):
        crossings += (signal[i] * signal[i + 1] < 0) | ((signal[i + 1] == 0) & (signal[i] != 0))
        step = signal[i + 1] - signal[i]
        if step != 0:
            # PyEMD also passes over a plateau that starts at the second sample.
            skipped = (level_since == 1) & (i > 1)
            twice = level_since + i
            extrema[count] = (twice + (twice >> 1 & 1)) >> 1  # Halves round to even.
            count += (previous != 0) & ((previous > 0) != (step > 0)) & (not skipped)
            previous, level_since = step, i + 1
    return count, crossings
