"""Reading a recording from delimited text or a sheet."""

import numpy as np

from keras_biosig.io import _names
from keras_biosig.io._contents import Contents, Event, Request, label_text, markers, runs
from keras_biosig.io.devices import Columns, describe
from keras_biosig.io.table._body import Body
from keras_biosig.io.table._clock import Clock, counter_gaps, read_clock
from keras_biosig.io.table._layout import Layout, find_layout
from keras_biosig.io.table._numbers import decimal_mark, is_number, number
from keras_biosig.io.text import TextFile


def read_table(request: Request) -> Contents:
    file = TextFile(request.path, request.encoding, request.sheet)
    layout = find_layout(file, request.decimal)
    columns = describe(layout.title, layout.header, layout.width)
    if columns.kind == "OpenBCI" and "signal" not in columns.roles:
        raise ValueError(f"{file.path} does not say how many channels it has. Add '%Number of channels = 8'.")
    roles = _names.with_label(file.path, columns.names, columns.roles, request.label_column)
    roles = _without_empty(file, columns.names, roles, layout)
    picks = _names.pick(file.path, columns.names, roles, request.channels)
    rest = {index: kind for index, kind in enumerate(roles) if index not in picks}
    tagged = [index for index, kind in rest.items() if kind in ("label", "marker")]
    timer = _timer(rest, columns)
    # Dates and times of day are parsed from text.
    counted = [] if timer is None or not _starts_numeric(layout, timer) else [timer]
    dated = [] if timer is None or counted else [timer]
    decimal = request.decimal or _decimal(file, layout, picks + counted)
    grouped = request.decimal is not None or any(
        "." in row[i] and "," in row[i] for row in layout.rows[:20] for i in picks if i < len(row)
    )
    body = Body(file, columns, picks + counted, tagged + dated, decimal, grouped)
    numbers, cells, lines = body.read(layout.skip)

    keep = np.ones(len(lines), bool)
    if columns.marker_rows and tagged:
        keep = ~(
            np.isnan(numbers[: len(picks)]).all(axis=0) & np.any([cells[i] != "" for i in tagged], axis=0)
        )
    if columns.zero_row and not numbers[:, 0].any():
        keep[0] = False
    events: list[Event] = []
    for index in tagged:
        if roles[index] == "label":
            events += runs(cells[index][keep])
        elif columns.marker_rows:
            sample = np.minimum(np.cumsum(keep) - keep, keep.sum() - 1)
            events += [
                (sample[row], 0, label_text(cells[index][row])) for row in np.flatnonzero(cells[index] != "")
            ]
        else:
            events += markers(cells[index][keep])
    if not keep.any():
        raise ValueError(f"{file.path} has a header but no samples.")
    if not keep.all():
        numbers, lines = numbers[:, keep], lines[keep]
    for index, values in zip(picks + counted, numbers, strict=True):
        _check_complete(file, columns.names, index, np.isfinite(values), lines)
    if layout.header is None and columns.kind == "Table" and request.channels is None:
        _check_not_a_clock(file, numbers[0])

    clock = Clock()
    if timer is not None:
        name = columns.names[timer]
        if dated:
            clock = read_clock(_seconds(file, name, cells[timer][keep], lines), "s")
        elif roles[timer] == "time":
            clock = read_clock(numbers[-1], _names.split_unit(name)[1] or name)
        else:
            clock = Clock(gaps=counter_gaps(numbers[-1]))
        events += _gaps(request, file, name, clock, lines)
    sfreq = _rate(request, columns, clock, timed=timer is not None and roles[timer] == "time")
    data = numbers[: len(picks)]
    data *= np.array([[request.volts(_names.split_unit(columns.names[index])[1])] for index in picks])
    return Contents(data, columns.names, picks, sfreq, columns.kind, events)


def _without_empty(file: TextFile, names: list[str], roles: list[str], layout: Layout) -> list[str]:
    """Columns without a name are spacers, and must hold nothing."""
    for index, name in enumerate(names):
        if not name and any(any(row[index : index + 1]) for row in layout.rows):
            raise ValueError(f"{file.at(layout.skip)}: column {index + 1} holds values but has no name.")
    return [kind if name else "other" for name, kind in zip(names, roles, strict=True)]


def _timer(roles: dict[int, str], columns: Columns) -> int | None:
    """The column that shows lost samples: the time, or else a counter."""
    times = [index for index, kind in roles.items() if kind == "time"]
    # A plain table's row numbers may restart or skip without any loss.
    counters = [index for index, kind in roles.items() if kind == "counter" and columns.kind != "Table"]
    return next(iter(times + counters), None)


def _starts_numeric(layout: Layout, index: int) -> bool:
    return any(is_number(cell) for row in layout.rows[:5] for cell in row[index : index + 1])


def _decimal(file: TextFile, layout: Layout, numeric: list[int]) -> str:
    sample = layout.rows[:: 1 + len(layout.rows) * len(numeric) // 3000]
    cells = [row[index] for row in sample for index in numeric if index < len(row)]
    mark = decimal_mark(cells, file.delimiter)
    if mark is None:
        cell = next(cell for cell in cells if "," in cell and number(cell) is not None)
        raise ValueError(
            f"{file.path}: the comma in {cell!r} may mark decimals or thousands. "
            "Say which mark is decimal: decimal=',' or decimal='.'."
        )
    return mark


def _check_complete(
    file: TextFile, names: list[str], index: int, present: np.ndarray, lines: np.ndarray
) -> None:
    if not present.all():
        raise ValueError(
            f"{file.at(lines[present.argmin()])}, column {index + 1} ({names[index]}): the sample is missing "
            f"or infinite, as in {(~present).sum()} of {len(lines)} rows. Fill it in or, if the column is "
            "no signal or has another rate, leave it out with `channels`."
        )


def _check_not_a_clock(file: TextFile, first: np.ndarray) -> None:
    steps = np.diff(first)
    if len(steps) > 10 and steps.min() > 0 and steps.max() < 2.1 * steps.min():
        raise ValueError(
            f"{file.path} has no header, and column 1 rises steadily like a time or a counter. "
            "Add a row of names, or choose among ch1, ch2, ... with `channels`."
        )


def _seconds(file: TextFile, name: str, cells: np.ndarray, lines: np.ndarray) -> np.ndarray:
    import pandas as pd

    text = pd.Series(cells, dtype=object).str.replace(",", ".")
    stamps = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    if pd.isna(stamps[0]):
        # Whether the day or the month comes first does not matter: the time of day is enough.
        parts = text.str.extract(r"(?i)(?:(\d+):)?(\d+):(\d+\.?\d*)\s*([ap]m)?")
        hours, minutes, rest = (parts[index].astype(float).to_numpy() for index in range(3))
        seconds = 3600 * np.nan_to_num(hours) + 60 * minutes + rest
        period = 3600 if np.isnan(hours[0]) else 43200
    else:
        seconds, period = (stamps - stamps[0]).dt.total_seconds().to_numpy(), 0
    if np.isnan(seconds).any():
        row = np.isnan(seconds).argmax()
        raise ValueError(f"{file.at(lines[row])}, column {name}: {cells[row]!r} is not a time.")
    return np.unwrap(seconds, period=period) if period else seconds


def _gaps(request: Request, file: TextFile, name: str, clock: Clock, lines: np.ndarray) -> list[Event]:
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
    return [(row - 1, 2, "BAD_gap") for row in clock.gaps]


def _rate(request: Request, columns: Columns, clock: Clock, timed: bool) -> float:
    implied = clock.sfreq
    if implied and columns.usual_rates:
        if implied < 10:
            raise ValueError(
                f"{request.path} holds {implied:g} row(s) a second, not the raw signal. "
                "Record again with the recording interval set to Constant."
            )
        implied = next((rate for rate in columns.usual_rates if abs(implied / rate - 1) < 0.02), implied)
    if columns.sfreq is None:
        why = ", and its times are too coarse or lack a unit, as in 'time (ms)'" if timed else ""
        return request.rate(implied, tolerance=0.02, why=why)
    if implied and abs(columns.sfreq / implied - 1) > 0.02:
        raise ValueError(f"{request.path} states {columns.sfreq:g} Hz, but its times imply {implied:g} Hz.")
    return request.rate(columns.sfreq)
