"""CSV whose text a spreadsheet will not run as a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from keras_biosig._files import write_text

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]\d+(\.\d+)?")


def as_csv(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(
        map(_inert, row) for row in rows
    )
    return text.getvalue()


def write_csv(path: Path, text: str) -> None:
    # Without the mark, Excel reads accents in a legacy code page.
    write_text(path, text if text.isascii() else "\N{ZERO WIDTH NO-BREAK SPACE}" + text)


def _inert(cell: Any) -> Any:
    runs = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if runs else cell
