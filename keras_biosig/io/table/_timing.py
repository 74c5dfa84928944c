"""Settling a table's rate and its lost samples, from its header, its clock and the user's arguments."""

import numpy as np

from keras_biosig.io import limits
from keras_biosig.io._clock import Clock, arrival_rate
from keras_biosig.io._events import Event, joins
from keras_biosig.io._layout import Columns
from keras_biosig.io._numbers import number
from keras_biosig.io._request import AGREEMENT, Rate, Request, agree, doubted
from keras_biosig.io.text import TextFile

_ROUGH_AGREEMENT = 0.1
_LONGEST_HOLD_MS = 250


def seconds_of(cells: np.ndarray) -> np.ndarray:
    """Of dates or times of day. NaN where a cell is neither."""
    import pandas as pd

    text = pd.Series(cells, dtype=object).str.replace(",", ".")
    stamps = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    if not pd.isna(stamps[0]):
        return (stamps - stamps[0]).dt.total_seconds().to_numpy()
    # Whether the day or the month comes first does not matter: the time of day is enough.
    parts = text.str.extract(r"(?i)(?:(\d+):)?(\d+):(\d+\.?\d*)\s*([ap]m)?")
    hours, minutes, rest = (parts[index].astype(float).to_numpy() for index in range(3))
    seconds = 3600 * np.nan_to_num(hours) + 60 * minutes + rest
    return (
        seconds
        if np.isnan(seconds).any()
        else np.unwrap(seconds, period=3600 if np.isnan(hours[0]) else 43200)
    )


def rough_rate(
    first: list[str], last: list[str], column: int | None, n_rows: int, decimal: str
) -> float | None:
    """From the arrival times in the first and the last row."""
    if column is None or column >= min(len(first), len(last)):
        return None
    cells = [first[column], last[column]]
    stamps = [number(cell, decimal) for cell in cells]
    start, end = seconds_of(np.array(cells)) if None in stamps else stamps
    return arrival_rate(start or 0, end or 0, n_rows)


def checked_gaps(request: Request, file: TextFile, name: str, clock: Clock, lines: np.ndarray) -> list[Event]:
    if not request.allow_gaps:
        if clock.gaps:
            raise ValueError(
                f"{file.at(lines[clock.gaps[0]])}: {name} jumps, repeats or runs backwards, so samples are "
                f"missing or the rate changes ({len(clock.gaps)} place(s) in all). "
                "With allow_gaps=True the pieces are joined and each join is marked BAD_gap."
            )
        if not clock.steady:
            raise ValueError(
                f"{file.path}: {name} does not advance steadily, so rates are mixed or samples are missing. "
                "To read the rows as they are, give `sfreq` and allow_gaps=True."
            )
    return joins(clock.gaps)


def held_rows(
    request: Request, milliseconds: np.ndarray, sfreq: float, width: int
) -> tuple[np.ndarray, Clock]:
    """For a table that leaves out unchanged rows: the row in force at each sample, and the gaps among those."""
    steps = np.diff(milliseconds)
    broken = (steps < 0) | (steps > _LONGEST_HOLD_MS)
    elapsed = np.r_[0, np.cumsum(np.where(broken, 1, steps))]
    count = int(elapsed[-1] * sfreq / 1000) + 1
    limits.check_unpacked(request.path, 8 * count * width)
    rows = np.searchsorted(elapsed, np.arange(count) * 1000 / sfreq, "right") - 1
    gaps = np.searchsorted(rows, np.flatnonzero(broken) + 1)
    return rows, Clock(gaps=gaps[gaps < count].tolist())


def settled_rate(request: Request, columns: Columns, clock: Clock, timed: bool, rough: float | None) -> Rate:
    """A rate in the header wins over the clock's, as long as the two roughly agree."""
    implied, stated = clock.sfreq, columns.sfreq
    if implied and columns.usual_rates:
        if implied < 10:
            raise ValueError(
                f"{request.path} holds {implied:g} row(s) a second, not the raw signal. "
                "Record again with the recording interval set to Constant."
            )
        implied = _usual(implied, columns, AGREEMENT) or implied
    if stated and implied and not agree(stated, implied):
        if request.sfreq is None or not (agree(request.sfreq, stated) or agree(request.sfreq, implied)):
            raise ValueError(
                f"{request.path} states {stated:g} Hz, but its times imply {implied:g} Hz. "
                "Say which is right with `sfreq`."
            )
        return request.rate(None)
    if request.sfreq and rough and stated and agree(request.sfreq, rough) and not agree(stated, rough):
        return request.rate(None)
    if stated is not None:
        rate = request.rate(stated, "the header, and the times agree" if implied else "the header")
    elif implied and not (request.sfreq and request.allow_gaps):
        why = " To overrule the times, give allow_gaps=True as well."
        rate = request.rate(implied, "the times", AGREEMENT, why)
    elif rough and (usual := _usual(rough, columns, _ROUGH_AGREEMENT / 2)):
        rate = request.guessed_rate(usual, "the arrival times, and the device's usual rates")
    elif columns.likely_rate:
        rate = request.guessed_rate(columns.likely_rate, "the device's usual rate")
    else:
        rate = request.rate(
            None, why=", and its times are too coarse or lack a unit, as in 'time (ms)'" * timed
        )
    return doubted(rate, rough, _ROUGH_AGREEMENT)


def _usual(rate: float, columns: Columns, tolerance: float) -> float | None:
    nearest = min(columns.usual_rates, key=lambda usual: abs(rate / usual - 1), default=None)
    return nearest if nearest and agree(rate, nearest, tolerance) else None
