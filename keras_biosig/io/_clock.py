"""What time stamps or a counter say about the rate and about lost samples.

Samples are lost when the clock stays behind. One that falls behind and catches up has only wobbled.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from keras_biosig.io import _names
from keras_biosig.io._events import Event, joins

#: The time in which a late clock must catch up.
_PATIENCE_SECONDS = 10.0
#: Wireless devices stamp samples as they arrive. Such a clock proves a loss only by staying this far behind.
_LEAST_LOSS_SECONDS = 0.1
#: How far a steady clock may stray from a straight line, or be set back.
_SLACK_SECONDS = 0.25


@dataclass
class Clock:
    sfreq: float | None = None
    gaps: list[int] = field(default_factory=list)  # The first row after each break.
    steady: bool = True


def read_clock(times: np.ndarray, unit: str, rates: Sequence[float] = (), rows_per_stamp: int = 1) -> Clock:
    """The rate stays None if the times are too coarse or their unit is in doubt. `rates` are the expected ones."""
    steps = np.diff(times)
    if not (steps > 0).any():
        return Clock()
    step = float(np.quantile(steps[steps > 0], 0.5, method="lower"))
    fresh = np.flatnonzero(steps) + 1
    if size := _block_size(fresh, steps, step):
        clock = read_clock(times[np.r_[0, fresh]], unit, rows_per_stamp=size)
        clock.gaps = fresh[np.array(clock.gaps, int) - 1].tolist()
        return clock
    seconds = _names.seconds_in(unit) or _evident_unit(times[0], step / rows_per_stamp)
    period = _period(times, step, [1 / (rate * seconds) for rate in rates] if seconds else [])
    broken, calm_steps = _breaks(steps, period, 1 / seconds if seconds else 100 * period)
    clock = Clock(gaps=(np.flatnonzero(broken) + 1).tolist())
    elapsed = np.r_[0, np.cumsum(steps[~broken])]
    if seconds is None or elapsed[-1] <= 0:
        return clock
    slack = max(3 * step, _SLACK_SECONDS / seconds)
    if (wander := _wander(elapsed)) > slack:
        elapsed = np.r_[0, np.cumsum(calm_steps[~broken])]
        wander = _wander(elapsed)
    clock.steady = wander <= max(slack, 1e-3 * elapsed[-1])
    if clock.steady and 2 * wander < 0.05 * elapsed[-1]:
        # Rows that repeat a stamp have taken time too, which only the next stamp shows.
        ticks = np.flatnonzero(np.diff(elapsed)) + 1
        first, last = ticks[[0, -1]] if 2 < len(ticks) < 0.6 * len(elapsed) else (0, len(elapsed) - 1)
        rate = rows_per_stamp * (last - first) / ((elapsed[last] - elapsed[first]) * seconds)
        clock.sfreq = _tidy(rate, 2 * wander / elapsed[-1])
    return clock


def _wander(elapsed: np.ndarray) -> float:
    return float(np.abs(elapsed - np.linspace(0, elapsed[-1], len(elapsed))).max())


def _period(times: np.ndarray, step: float, expected: list[float]) -> float:
    """The time from one sample to the next. `step` is the median of the forward steps."""
    steps, fresh = np.diff(times), np.r_[0, np.flatnonzero(np.diff(times)) + 1]
    reach = int(np.clip(len(fresh) // 8, 1, 1000))
    slopes = np.sort((times[fresh[reach:]] - times[fresh[:-reach]]) / (fresh[reach:] - fresh[:-reach]))
    over_long = float(slopes[len(slopes) // 3 : len(slopes) - len(slopes) // 3].mean())
    is_long, is_short = steps > 1.6 * step, steps < 0.45 * step
    from_steps = float(steps[~is_long & ~is_short].mean())
    # A clock that runs fast and is set right in jumps keeps the expected rate only in the long run.
    for mean, own in itertools.product((float(steps.mean()), over_long), expected):
        if abs(mean / own - 1) < min(0.005, abs(from_steps / own - 1) - 0.001):
            return mean
    # Frequent losses would pass for a lower rate. They show in long steps that no short ones make up for.
    is_regular = np.mean(is_long | is_short) <= (0.1 if len(steps) > 20 else 0.4)
    never_hurries = np.sum(is_short & (steps > -3 * step)) <= 0.1 * is_long.sum()
    # Rounded times step by one tick or two, so that a double step alone proves no loss.
    is_rounded = np.isclose(np.log10(step), np.round(np.log10(step)), atol=1e-3) and _evenly_spread(is_long)
    is_exact = is_regular and (never_hurries or len(steps) <= 20) and not is_rounded
    return from_steps if is_exact or over_long <= 0 else over_long


def _breaks(steps: np.ndarray, period: float, second: float) -> tuple[np.ndarray, np.ndarray]:
    """The steps by which the clock shifts for good, and all steps without their wobble."""
    if np.abs(steps - period).max() < 0.6 * period:
        return np.zeros(len(steps), bool), steps
    from scipy import ndimage  # Slow to import.

    lag = np.r_[0, np.cumsum(steps - period)]
    # A stream may start by handing over all that it has buffered.
    buffered = int(np.argmax(np.abs(steps) > 0.5 * period))
    lag[:buffered] = lag[buffered]
    lag = ndimage.median_filter(lag, 3, mode="nearest")
    # An opening and a closing cut off the peaks and the dips that are narrower than this, and keep the steps.
    width = 2 * int(min(_PATIENCE_SECONDS * second / period / 2, len(lag))) + 1
    padded = np.pad(lag, width, "edge")
    lasting = ndimage.grey_closing(ndimage.grey_opening(padded, width), width)[width:-width]
    wobble, shifts = np.abs(lag - lasting), np.diff(lasting)
    # An exact clock shows a single lost sample. The more one wobbles, the less it proves.
    most = max(_LEAST_LOSS_SECONDS * second, 3 * period, 1.5 * np.quantile(wobble, 0.9))
    least = float(np.clip(4 * (wobble.max() - 0.4 * period), 0.6 * period, most))
    behind = np.full(len(steps), least)
    behind[-int(second / period + 1) :] = max(least, wobble.max())  # It has had no time to catch up.
    ahead = least if least < period else max(least, _SLACK_SECONDS * second)
    return (shifts > behind) | (shifts < -ahead), period + shifts


def checked_joins(path: Path, gaps: list[int], seconds: np.ndarray, allow_gaps: bool) -> list[Event]:
    if gaps and not allow_gaps:
        raise ValueError(
            f"{path} is interrupted after {seconds[gaps[0] - 1] - seconds[0]:g} s, so samples are missing "
            f"({len(gaps)} place(s) in all). With allow_gaps=True the pieces are joined and each join is "
            "marked BAD_gap."
        )
    return joins(gaps)


def steadied(times: np.ndarray, gaps: list[int]) -> np.ndarray:
    """When the samples were taken, in seconds: the stamps without their wobble, between one gap and the next."""
    pieces = [_straightened(times[a:b]) for a, b in itertools.pairwise([0, *gaps, len(times)])]
    return np.maximum.accumulate(np.concatenate(pieces))


def _straightened(times: np.ndarray) -> np.ndarray:
    if len(times) < 3:
        return times
    rows, kept = np.arange(len(times)), np.ones(len(times), bool)
    for _ in range(3):  # A stall must not pull the line.
        period, start = np.polyfit(rows[kept], times[kept] - times[0], 1)
        line = times[0] + start + period * rows
        off = np.abs(times - line - np.median(times - line))
        kept = off <= max(8 * np.median(off), abs(period))
    # Losses that are too small to prove still bend the clock, and markers must follow it.
    blocks = np.array_split(rows, int(np.clip(np.ptp(times) / _PATIENCE_SECONDS, 1, len(rows))))
    bends = np.array([np.median(times[block] - line[block]) for block in blocks])
    if np.ptp(bends) < max(2 * period, _LEAST_LOSS_SECONDS / 4):
        return line
    return line + np.interp(rows, [block.mean() for block in blocks], bends)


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
