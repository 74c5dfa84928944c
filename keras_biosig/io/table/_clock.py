"""What a time column or a counter says about the rate and about lost samples."""

from dataclasses import dataclass, field

import numpy as np

from keras_biosig.io import _names
from keras_biosig.io._request import JITTER_SECONDS


@dataclass
class Clock:
    sfreq: float | None = None
    gaps: list[int] = field(default_factory=list)  # The first row after each break.
    steady: bool = True


def read_clock(times: np.ndarray, unit: str, rows_per_stamp: int = 1) -> Clock:
    """The rate stays None if the times are too coarse or their unit is in doubt."""
    steps = np.diff(times)
    if not (steps > 0).any():
        return Clock()
    step = float(np.quantile(steps[steps > 0], 0.5, method="lower"))
    fresh = np.flatnonzero(steps) + 1
    if size := _block_size(fresh, steps, step):
        clock = read_clock(times[np.r_[0, fresh]], unit, size)
        clock.gaps = fresh[np.array(clock.gaps, int) - 1].tolist()
        return clock
    seconds = _names.seconds_in(unit) or _evident_unit(times[0], step / rows_per_stamp)
    regular = np.mean(np.abs(steps - step) < 0.45 * step) >= (0.9 if len(steps) > 20 else 0.6)
    slack = max(3 * step, JITTER_SECONDS / seconds if seconds else 0)
    # Rounded times step by one tick or two, so that a double step alone proves no loss.
    rounded = np.isclose(np.log10(step), np.round(np.log10(step)), atol=1e-3) and _evenly_spread(
        steps > 1.5 * step
    )
    if regular and not rounded:
        broken = (steps > 1.6 * step) | (steps <= 0)
        broken &= ~_caught_up(steps, step)
    else:
        broken = np.abs(steps) > slack
    clock = Clock(gaps=(np.flatnonzero(broken) + 1).tolist())
    elapsed = np.r_[0, np.cumsum(steps[~broken])]
    if seconds is None or elapsed[-1] <= 0:
        return clock
    wander = np.abs(elapsed - np.linspace(0, elapsed[-1], len(elapsed))).max()
    clock.steady = wander <= max(slack, 1e-3 * elapsed[-1])
    doubt = 2 * wander / elapsed[-1]
    if clock.steady and doubt < 0.05:
        # Rows that repeat a stamp have taken time too, which only the next stamp shows.
        ticks = np.flatnonzero(np.diff(elapsed)) + 1
        first, last = ticks[[0, -1]] if 2 < len(ticks) < 0.6 * len(elapsed) else (0, len(elapsed) - 1)
        rate = rows_per_stamp * (last - first) / ((elapsed[last] - elapsed[first]) * seconds)
        clock.sfreq = _tidy(rate, doubt)
    return clock


def computed_clock(seconds: np.ndarray) -> Clock:
    """For times that a program wrote as multiples of the period, with a fixed count of digits."""
    steps = np.diff(seconds)
    if not len(steps) or seconds[-1] <= seconds[0]:
        return Clock()
    period = max(float(np.median(steps)), (seconds[-1] - seconds[0]) / len(steps))
    broken = (steps < 0) | (steps > 1.6 * period + 1e-5 * np.abs(seconds[1:]))
    gaps, elapsed = (np.flatnonzero(broken) + 1).tolist(), steps[~broken].sum()
    return Clock(_tidy(np.sum(~broken) / elapsed, 0) if elapsed else None, gaps)


def arrival_rate(first: float, last: float, n_rows: int) -> float | None:
    """A rough rate from the first and last stamp, in seconds or Unix time, if they lie far enough apart."""
    seconds = (last - first) * ((first > 6e8 and _evident_unit(first, 1)) or 1)
    return (n_rows - 1) / seconds if seconds > 1.5 else None


def _tidy(rate: float, doubt: float) -> float:
    return float(round(rate) if abs(rate - round(rate)) <= rate * max(doubt, 1e-4) else f"{rate:.7g}")


def _block_size(fresh: np.ndarray, steps: np.ndarray, step: float) -> int | None:
    """The rows in each block, if whole blocks of one size are stamped like clockwork."""
    sizes = np.diff(fresh)
    if len(sizes) < 2 or sizes[0] < 2 or np.ptp(sizes):
        return None
    return int(sizes[0]) if np.mean(np.abs(steps[fresh - 1] / step - 1) < 0.01) >= 0.9 else None


def _evenly_spread(flags: np.ndarray) -> bool:
    spacing = np.diff(np.flatnonzero(flags))
    return len(spacing) > 2 and np.ptp(spacing) <= 1


def _caught_up(steps: np.ndarray, step: float) -> np.ndarray:
    """Marks the steps around a single late or early stamp, which loses no sample."""
    pairs = np.abs(steps[:-1] + steps[1:] - 2 * step) < 0.45 * step
    pairs &= (steps[:-1] > 0) & (steps[1:] > 0)
    return np.r_[pairs, False] | np.r_[False, pairs]


def _evident_unit(start: float, step: float) -> float | None:
    """Seconds for each unit of a time column that names none."""
    for unit in (1.0, 1e-3, 1e-6, 1e-9):
        if 6e8 < start * unit < 4e9:  # Unix time, from 1989 to 2096.
            return unit
    # Steps of 4 or 0.5 may be milliseconds, samples or seconds.
    return 1.0 if step < 0.05 else None


def counter_gaps(counts: np.ndarray) -> list[int]:
    """The rows at which a sample counter, which may wrap around, has skipped."""
    steps = np.diff(counts)
    if not (steps > 0).any():
        return []
    step = np.quantile(steps[steps > 0], 0.5, method="lower")
    skipped_at_wrap = (counts.max() - counts[:-1]) + (counts[1:] - counts.min()) > step
    return (np.flatnonzero((steps > 1.5 * step) | ((steps < 0) & skipped_at_wrap)) + 1).tolist()
