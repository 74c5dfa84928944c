"""Cubic splines through a signal's maxima and through its minima.

Arrays have a row for each envelope. Row 0 passes through the first extremum, whichever kind that is.
"""

import numpy as np

from keras_biosig.dsp.empirical_modes._jit import inner
from keras_biosig.dsp.empirical_modes._lanes import CUBIC_LANES, write_cubic

# The planes of the work array, which has shape (PLANES, 2, knots).
PLANES = 8
TIME, VALUE, RECIPROCAL, SLOPE, BELOW, DIAGONAL, ABOVE, CURVE = range(PLANES)


@inner
def _mirror(signal: np.ndarray, extrema: np.ndarray, count: int, edge: int, row: int) -> tuple[int, int, int]:
    """How an envelope continues past the sample `edge` (Rilling, Flandrin and Goncalves, 2003).

    Returns:
        The mirror's position, and the nearer and farther sample reflected in it (the same if only one is).
    """
    origin, step = (0, 1) if edge == 0 else (count - 1, -1)

    def inward(rank: int) -> int:
        return extrema[origin + step * (rank if rank < count else rank - 2)]

    outermost, second = inward(0), inward(1)
    holds_outermost = origin % 2 == row
    sign = 1.0 if signal[outermost] > signal[second] else -1.0
    if sign * signal[edge] <= sign * signal[second]:
        return (edge, outermost, inward(2)) if holds_outermost else (edge, edge, second)
    if min(abs(inward(3) - outermost), abs(inward(4) - outermost)) < abs(edge - outermost):
        # Reflections in the outermost extremum would stop short of the edge.
        return (edge, outermost, inward(2)) if holds_outermost else (edge, second, inward(3))
    return (outermost, inward(2), inward(4)) if holds_outermost else (outermost, second, inward(3))


@inner
def place_knots(
    signal: np.ndarray, n: int, extrema: np.ndarray, count: int, work: np.ndarray, row: int
) -> int:
    """Fills in the times and values of one envelope's knots, from three or more extrema. Returns how many."""
    size = 0
    mirror, near, far = _mirror(signal, extrema, count, np.int64(0), row)
    for sample in (far, near):
        work[TIME, row, size], work[VALUE, row, size] = 2 * mirror - sample, signal[sample]
        size += sample != near
    size += 1
    own = (count + 1 - row) // 2
    for k in range(own):
        sample, at = extrema[np.uint64(2 * k + row)], np.uint64(size + k)
        work[TIME, row, at], work[VALUE, row, at] = sample, signal[np.uint64(sample)]
    size += own
    mirror, near, far = _mirror(signal, extrema, count, n - 1, row)
    for sample in (near, far):
        work[TIME, row, size], work[VALUE, row, size] = 2 * mirror - sample, signal[sample]
        size += sample != far
    return size + 1


@inner
def _pose(work: np.ndarray, row: int, size: int, padded: int) -> None:
    """The tridiagonal equations for half the second derivative at each inner knot."""
    time, value, reciprocal, slope = (
        work[TIME, row],
        work[VALUE, row],
        work[RECIPROCAL, row],
        work[SLOPE, row],
    )
    below, diagonal, above, curve = work[BELOW, row], work[DIAGONAL, row], work[ABOVE, row], work[CURVE, row]
    for k in range(size - 1):
        above[k] = time[k + 1] - time[k]
        reciprocal[k] = 1 / above[k]
        slope[k] = (value[k + 1] - value[k]) * reciprocal[k]
    for k in range(size - 2):
        below[k + 1] = above[k]
        diagonal[k + 1] = 2 * (above[k] + above[k + 1])
        curve[k + 1] = 3 * (slope[k + 1] - slope[k])
    last = size - 2
    if size > 3:  # Not-a-knot ends, as in SciPy. With three knots PyEMD takes natural ends.
        head, tail = below[1] ** 2 * reciprocal[1], above[last] ** 2 * reciprocal[last - 1]
        diagonal[1] += below[1] + head
        above[1] -= head
        diagonal[last] += above[last] + tail
        below[last] -= tail
    for k in range(size - 1, padded):
        below[k], diagonal[k], above[k], curve[k] = 0, 1, 0, 0


@inner
def _solve(work: np.ndarray, size: int) -> None:
    """Thomas's algorithm. Each step waits for a division, so two systems take no longer than one."""
    ratio0 = ratio1 = curve0 = curve1 = 0.0
    for k in range(1, size - 1):
        pivot0 = 1 / (work[DIAGONAL, 0, k] - work[BELOW, 0, k] * ratio0)
        pivot1 = 1 / (work[DIAGONAL, 1, k] - work[BELOW, 1, k] * ratio1)
        ratio0, ratio1 = work[ABOVE, 0, k] * pivot0, work[ABOVE, 1, k] * pivot1
        curve0 = (work[CURVE, 0, k] - work[BELOW, 0, k] * curve0) * pivot0
        curve1 = (work[CURVE, 1, k] - work[BELOW, 1, k] * curve1) * pivot1
        work[ABOVE, 0, k], work[ABOVE, 1, k] = ratio0, ratio1
        work[CURVE, 0, k], work[CURVE, 1, k] = curve0, curve1
    curve0 = curve1 = 0.0
    for back in range(2, size):
        at = np.uint64(size - back)
        curve0 = work[CURVE, 0, at] - work[ABOVE, 0, at] * curve0
        curve1 = work[CURVE, 1, at] - work[ABOVE, 1, at] * curve1
        work[CURVE, 0, at], work[CURVE, 1, at] = curve0, curve1


@inner
def _evaluate(work: np.ndarray, row: int, size: int, out: np.ndarray, n: int) -> None:
    time, value, reciprocal, slope = (
        work[TIME, row],
        work[VALUE, row],
        work[RECIPROCAL, row],
        work[SLOPE, row],
    )
    curve, last = work[CURVE, row], size - 2
    curve[0] = curve[last + 1] = 0
    if size > 3:
        curve[0] = curve[1] + (curve[1] - curve[2]) * (time[1] - time[0]) * reciprocal[1]
        stretch = (time[last + 1] - time[last]) * reciprocal[last - 1]
        curve[last + 1] = curve[last] + (curve[last] - curve[last - 1]) * stretch
    start = 0
    for k in range(size - 1):
        cubic = (curve[k + 1] - curve[k]) * reciprocal[k] * (1 / 3)
        linear = slope[k] - (time[k + 1] - time[k]) * (2 * curve[k] + curve[k + 1]) * (1 / 3)
        stop = n if k == last else min(int(time[k + 1]), n)
        # A write may run past the piece's end; the next piece overwrites the excess.
        while start < stop:
            write_cubic(out, start, start - time[k], (cubic, curve[k], linear, value[k]))
            start += CUBIC_LANES
        start = max(stop, 0)


@inner
def draw_envelopes(work: np.ndarray, sizes: tuple[int, int], envelopes: np.ndarray, n: int) -> None:
    """Writes the splines through the placed knots to `envelopes[:, :n]`."""
    longest = max(sizes[0], sizes[1])
    for row in range(2):
        _pose(work, row, sizes[row], longest)
    _solve(work, longest)
    for row in range(2):
        _evaluate(work, row, sizes[row], envelopes[row], n)
