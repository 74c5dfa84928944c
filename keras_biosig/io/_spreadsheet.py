"""An xlsx workbook as CSV text, so that one parser serves both."""

import csv
import io
import warnings
from pathlib import Path

from keras_biosig._base import checks
from keras_biosig._base.progress import progress
from keras_biosig.io import limits
from keras_biosig.io._file_kinds import naming_damage


def sheet_as_csv(path: Path, sheet: str | None) -> str:
    """One line for each row of the sheet, so that line numbers are row numbers."""
    import openpyxl

    with naming_damage(path, "xlsx"), warnings.catch_warnings(), path.open("rb") as stream:
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions.
        limits.check_zip(path)
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        for page in book.worksheets:
            page.reset_dimensions()  # Some writers state them wrongly.
        filled = [page.title for page in book.worksheets if any(any(map(_text, row)) for row in page.values)]
        if not filled:
            raise ValueError(f"{path} is empty.")
        if sheet is None and len(filled) > 1:
            raise ValueError(
                f"{path} has several sheets: {', '.join(filled)}. "
                "Save one as a file of its own or, for a recording, choose it with `sheet`."
            )
        if sheet is not None and sheet not in filled:
            raise ValueError(
                f"{path} has no sheet {sheet!r}. It has: {', '.join(filled)}.{checks.suggestion(sheet, filled)}"
            )
        rows = []
        for row in progress(book[sheet or filled[0]].values, f"Reading {path.name}", unit="row"):
            cells = list(map(_text, row))
            while cells and not cells[-1]:
                cells.pop()
            limits.check_channels(path, len(cells))
            rows.append(cells)
    width = max(map(len, rows))
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()


def _text(value: object) -> str:
    return "" if value is None else " ".join(str(value).splitlines()).strip()
