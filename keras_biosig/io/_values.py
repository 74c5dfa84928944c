"""What a column's values say: whether it is a signal at all, and whether its electrode works."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from keras_biosig.io import _names
from keras_biosig.io._contents import Doubt
from keras_biosig.io._events import markers
from keras_biosig.io._request import probe

CLOCK = "it only rises, like a time or a counter"
ZEROS = "it holds only zeros"
_CONSTANT = "it never changes"
_STEPS = "it seldom changes, like a label or a state"
_RAILS = "it rises and then stays at one value"
_FEWEST_SAMPLES = 20
_GRAVITY = (1.0, 9.81)


def doubts(
    names: Sequence[str],
    picks: Sequence[int],
    data: np.ndarray,
    wired: Sequence[bool] | bool = False,
    scales: Sequence[float] | float = 1.0,
) -> dict[int, Doubt]:
    """The picked columns whose values are no signal. `data / scales` is what the file holds.

    A column is `wired` if something says that it is an amplifier's input, such as a unit. It is then kept even
    if it is flat, and so is one that is named like the live columns or lies between them. An electrode's name
    is never doubted.
    """
    if data.shape[1] < _FEWEST_SAMPLES:
        return {}
    own, wired_rows = [names[index] for index in picks], np.broadcast_to(wired, len(picks))
    activity = np.array([np.mean(np.diff(values[:4000]) != 0) for values in data])
    usual = float(np.quantile(activity, 0.9))
    found = {}
    for row, scale in enumerate(np.broadcast_to(scales, len(picks))):
        if not _swings(data[row, :4000]) and (doubt := _judged(data[row] / scale, usual)):
            found[row] = doubt
    live = [row for row in range(len(own)) if row not in found]
    if not live:
        return {}
    is_named = list(names[: picks[-1] + 1]) != _names.numbered(picks[-1] + 1)
    series, loudest = {_stem(own[row]) for row in live}, np.abs(probe(data)[live]).max()
    for row, doubt in list(found.items()):
        # Tables put what is no signal before or after the signals, and seldom between them.
        is_between = live[0] < row < live[-1] and (doubt.reason == _CONSTANT or not is_named)
        among_live = is_between or (is_named and _stem(own[row]) in series)
        is_railed = np.abs(data[row]).max() >= 10 * loudest and not is_named
        if doubt.reason in (ZEROS, _CONSTANT, _STEPS, _RAILS) and (
            wired_rows[row] or among_live or is_railed
        ):
            del found[row]
    found |= dict.fromkeys(
        _accelerometer(probe(data), live), Doubt("it holds gravity, like an accelerometer")
    )
    return {picks[row]: doubt for row, doubt in sorted(found.items()) if not _names.is_on_body(own[row])}


def unused(picks: Sequence[int], data: np.ndarray) -> dict[int, Doubt]:
    """For devices that export every input, connected or not."""
    empty = [index for index, values in zip(picks, data, strict=True) if not values.any()]
    return dict.fromkeys(empty, Doubt(ZEROS)) if len(empty) < len(picks) else {}


def stuck(names: Sequence[str], data: np.ndarray) -> list[str]:
    """The channels that are flat, or at the end of their range half of the time, while others are not."""
    if data.shape[1] < 50:
        return []
    values = probe(data)
    low, high = values.min(axis=1, keepdims=True), values.max(axis=1, keepdims=True)
    # An envelope rests at its lowest value.
    is_stuck = ((values == high) | ((values == low) & (low < 0))).mean(axis=1) > 0.5
    return [] if is_stuck.all() else list(itertools.compress(names, is_stuck))


def stuck_note(names: list[str]) -> str:
    listed = ", ".join(names)
    return listed and f"Kept the flat or railed channel(s) {listed}. Check the electrodes, or leave them out"


def doubt_note(reasons: dict[str, str]) -> str:
    listed = "; ".join(f"{name}, because {reason}" for name, reason in reasons.items())
    return listed and f"Left out {listed}. To read such a column, name it in `channels`"


def _stem(name: str) -> str:
    return re.sub(r"\d+", "", name).casefold()


def _swings(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(min(np.mean(steps > 0), np.mean(steps < 0)) > 0.26 and np.abs(values).max() < 6e8)


def _judged(values: np.ndarray, usual_activity: float) -> Doubt | None:
    steps = np.diff(values)
    rises, falls = steps[steps > 0], steps[steps < 0]
    if not np.isfinite(steps).all():
        return None
    if not len(rises) + len(falls):
        return Doubt(_CONSTANT if values[0] else ZEROS)
    if len(rises) >= 8:
        step = np.median(rises)
        is_even = np.mean(np.abs(rises - step) < 0.5 * step) > 0.9
        is_unix_time = values.min() > 6e8 and values[-1] - values[0] > 0.9 * np.ptp(values)
        if is_unix_time or (not len(falls) and (is_even or len(values) >= 200)):
            # A clock goes on to the end, unlike an electrode that drifts into the rail.
            moves = np.flatnonzero(steps)
            has_stopped = len(steps) - moves[-1] > max(10, 3 * np.diff(moves).max())
            return Doubt(_RAILS if has_stopped and not is_unix_time else CLOCK)
        wraps = len(rises) >= 3 * len(falls) and bool((falls < -2 * step).all())
        if wraps and np.mean(np.abs(rises - step) < 0.01 * step) > 0.95:
            return Doubt("it counts up and starts again, like a packet counter")
    if (len(rises) + len(falls)) / len(steps) >= 0.15 * usual_activity:
        return None
    codes = np.rint(values)
    levels, counts = np.unique(codes, return_counts=True)
    changes = steps != 0
    # An almost dead electrode that wakes changes at every sample.
    is_held = (
        np.sum(changes[1:] & changes[:-1] & (codes[2:] != 0) & (codes[1:-1] != 0)) <= 0.1 * changes.sum()
    )
    if levels[0] == 0 == counts.argmax() and is_held and np.abs(values - codes).max() < 0.1:
        return Doubt("it holds a few codes, like a trigger", tuple(markers(codes)))
    return Doubt(_STEPS) if is_held else None


def _accelerometer(values: np.ndarray, live: list[int]) -> list[int]:
    """Three neighbours whose length is gravity, among channels that vary far more."""
    spread = values.std(axis=1)
    for first in live:
        rows = [first, first + 1, first + 2]
        if len(live) > 3 and set(rows) <= set(live):
            length = np.quantile(np.linalg.norm(values[rows], axis=0), (0.25, 0.75))
            is_gravity = any((np.abs(length / gravity - 1) < 0.1).all() for gravity in _GRAVITY)
            others = [row for row in live if row not in rows] if is_gravity else []
            if others and np.median(spread[others]) > 10 * spread[rows].max():
                return rows
    return []
