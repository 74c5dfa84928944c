"""Numbers as people and spreadsheets spell them."""

import re
from collections.abc import Iterable

import numpy as np

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,' \xa0\u202f\u2019]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.' \xa0\u202f\u2019]\d{3})+(,\d*)?"),
}
MISSING = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "null"})


def number(cell: str, decimal: str = ".", grouped: bool = True) -> float | None:
    """The value of a trimmed cell, or None. `grouped` allows a separator between thousands."""
    cell = cell.replace("\u2212", "-")
    if grouped and _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(rf"[^-\d{decimal}]", "", cell)
    if decimal == ",":
        if "." in cell:
            return None
        cell = cell.replace(",", ".")
    return float(cell) if _PLAIN.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell)) or number(cell) is not None or number(cell, ",") is not None


def any_number(cell: str) -> float | None:
    """For a header's values and for a first look at a table, where no mark separates thousands."""
    return number(cell.replace(",", "."), grouped=False)


def numeric_columns(rows: list[list[str]], width: int) -> np.ndarray | None:
    """`(columns, rows)` of the first rows that are full, or None unless they hold only numbers."""
    values = [[any_number(cell) for cell in row[:width]] for row in rows[:50] if len(row) >= width]
    return np.array(values).T if values and not any(None in row for row in values) else None


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The decimal mark that most cells need. None if their commas may as well separate thousands."""
    votes, doubtful = {".": 0, ",": 0}, set()
    for cell in cells:
        point, comma = number(cell), number(cell, ",")
        if (point is None) != (comma is None):
            votes["." if comma is None else ","] += 1
        elif point != comma:
            doubtful.add("," if "," in cell else ".")
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    if "," not in doubtful:
        return "."
    return "," if delimiter == ";" and "." not in doubtful else None
