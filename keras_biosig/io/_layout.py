"""Finding a table's title, header and first row of samples, and describing its columns."""

import re
from collections import Counter
from dataclasses import dataclass, field

from keras_biosig.io import _names, limits
from keras_biosig.io._numbers import MISSING, is_number
from keras_biosig.io._request import Unit
from keras_biosig.io.text import TextFile, is_comment


@dataclass
class Layout:
    title: str
    header: list[str] | None
    skip: int  # Lines above the samples.
    width: int
    rows: list[list[str]]  # The first rows of samples.
    has_blank_end: bool = False  # The header ends in a cell without a name.


@dataclass
class Columns:
    """The names and roles of a table's columns, and the habits of the program that wrote it."""

    kind: str
    names: list[str]
    roles: list[str]
    sfreq: float | None = None
    usual_rates: tuple[float, ...] = ()
    likely_rate: float | None = None  # For a file that neither states nor implies one.
    units: dict[int, str] = field(default_factory=dict)  # Where a column's name has none.
    usual_unit: Unit | None = None
    signal_type: str = "eeg"
    rates: dict[int, float] = field(default_factory=dict)  # Of columns that each have their own.
    lengths: dict[int, int] = field(default_factory=dict)  # The samples that the header promises.
    clocks: dict[int, int] = field(
        default_factory=dict
    )  # The time column of each signal, if there are several.
    arrival: int | None = None  # A time stamped on arrival, in bursts, which only roughly gives the rate.
    #: By their rates, the boards that write the same columns with fewer signals, and how many those have.
    smaller_boards: dict[float, tuple[str, int]] = field(default_factory=dict)
    marker_rows: bool = False  # Markers have rows of their own, and other rows lack the marker's cell.
    marker_lists: bool = False  # A marker's cell may hold several, joined by colons.
    zero_row: bool = False  # A first row of zeros stands in for the header.
    ragged: bool = False  # Rows may stop after the signals, and columns may end before the table does.
    sections: bool = False  # Other tables follow below, each under a title.
    held: bool = False  # Rows that repeat the one before are left out, and class 0 is no class.
    has_unused: bool = False  # Inputs without a sensor are exported too.


def find_layout(file: TextFile, decimal: str | None) -> Layout:
    rows = {index: file.split(line) for index, line in enumerate(file.head)}
    rows = {index: row for index, row in rows.items() if any(row)}
    limits.check_channels(file.path, max(map(_width, rows.values()), default=0))
    numeric = {index: _numeric(row) for index, row in rows.items() if not is_comment(file.head[index])}
    # On a tie the later rows win, since titles come first.
    patterns = Counter(columns for columns in reversed(numeric.values()) if columns)
    if not patterns:
        raise ValueError(f"{file.path} has no rows of numbers in its first {len(file.head)} line(s).")
    usual = patterns.most_common(1)[0][0]
    starts = [index for index, columns in numeric.items() if 2 * len(columns & usual) > len(usual)]
    first = _after_titles(rows, numeric, starts, usual)
    width = Counter(_width(rows[index]) for index in numeric if index >= first).most_common(1)[0][0]
    above = [index for index in rows if index < first]

    named = [index for index in above if _is_header(rows[index], usual, width)]
    header: list[str] | None = None
    if _is_numbering(rows[first]):
        header, top, skip = rows[first], first, first + 1
    elif named:
        top, skip = named[-1], named[-1] + 1
        header = rows[top]
        if len(named) > 1 and _is_units(header):
            top, units = named[-2], [*header, *[""] * width]
            header = [
                f"{a} ({b.strip('()[]')})" if _is_unit(b) else a
                for a, b in zip(rows[top], units, strict=False)
            ]
    else:
        # A damaged first row must be reported, not taken for a title.
        damaged = [
            i for i in above if numeric.get(i) and len(rows[i]) == len(rows[first]) and ":" not in rows[i][0]
        ]
        top = skip = min(damaged, default=first)
    body = [rows[index] for index in numeric if index >= skip]
    if header is None and _may_be_one_column(file, body) and decimal != ".":
        if decimal is None and above:
            raise ValueError(
                f"{file.at(first + 1)}: {file.head[first].strip()!r} may be one number or two. "
                "Say which mark is decimal: decimal=',' or decimal='.'."
            )
        if decimal:
            file.delimiter = ";"
            return find_layout(file, decimal)
    has_blank_end = header is not None and not header[-1]
    if header is not None:
        header = [header[0].lstrip("#% "), *header[1 : _width(header)]]
        if file.delimiter == " " and not header[0]:
            header = header[1:]
        left = next(index for index, cell in enumerate([*header, "end"]) if cell) - 1
        if left >= 0 and any(any(row[left : left + 1]) for row in body):
            header[left] = "Unnamed: 0"  # A row number, as pandas and R write it.
    return Layout("".join(file.head[:top]), header, skip, width, body, has_blank_end)


def _after_titles(
    rows: dict[int, list[str]], numeric: dict[int, frozenset[int]], starts: list[int], usual: frozenset[int]
) -> int:
    """The first row of samples. A title may hold a number too, but is narrower than the header below it."""
    header = next((index for index in numeric if index > starts[0] and not numeric[index]), None)
    if header is not None and header < starts[-1] and _is_header(rows[header], usual, 0):
        above = [row for index, row in rows.items() if starts[0] <= index < header]
        if len(above) < 10 and all(_width(row) < _width(rows[header]) for row in above):
            return next(index for index in starts if index > header)
    return starts[0]


def _width(row: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _numeric(row: list[str]) -> frozenset[int]:
    return frozenset(i for i, cell in enumerate(row) if cell and (is_number(cell) or cell.lower() in MISSING))


def _is_header(row: list[str], usual: frozenset[int], width: int) -> bool:
    if is_comment(row[0]) and (re.search("[:=]", "".join(row)) or len(row) < width):
        return False
    if any(cell.lower().startswith(("labels:", "sep=")) for cell in row):
        return False
    text = {index for index, cell in enumerate(row) if cell} - _numeric(row)
    return 2 * len(text & usual) > len(usual) and not _numeric(row) & usual


def _is_numbering(row: list[str]) -> bool:
    """Whether the columns are named 0, 1, 2, ... or 1, 2, 3, ..., as pandas does by default."""
    cells = [cell for cell in row if is_number(cell)]
    return len(cells) > 2 and any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1))


def _is_units(row: list[str]) -> bool:
    cells = [cell for cell in row if cell.strip("-")]
    return 2 * sum(map(_is_unit, cells)) >= len(cells)


def _is_unit(cell: str) -> bool:
    return bool(_names.volt_unit(cell) or _names.seconds_in(cell) or _names.is_other_unit(cell))


def _may_be_one_column(file: TextFile, rows: list[list[str]]) -> bool:
    return (
        file.delimiter == ","
        and all(re.fullmatch(r"-?\d+(,\d+)?", ",".join(row)) for row in rows)
        and any(len(row) == 2 for row in rows)
    )
