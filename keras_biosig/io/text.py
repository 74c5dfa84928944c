"""Decoding delimited text and splitting it into cells, for recordings and manifests alike."""

import codecs
import csv
import io
import itertools
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from keras_biosig.io import limits
from keras_biosig.io._numbers import is_number
from keras_biosig.io._spreadsheet import sheet_as_csv

_HEAD_LINES = 300
_DELIMITERS = "\t;|,"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]|#{3,}[,;\t]+[-\d]")
# Read as Windows-1252, other code pages give runs of accents, or symbols inside words.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0]{3}|[\xc2\xc3][^\x00-\x7f]|[A-Za-z][\xa1-\xa9\xb3\xb9\xbc-\xbf][a-z]"
)


class TextFile:
    """A text file or a sheet, with its first lines and its delimiter (a space stands for any blanks)."""

    def __init__(self, path: Path, encoding: str | None = None, sheet: str | None = None) -> None:
        self.path = path
        self._sheet = sheet_as_csv(path, sheet) if path.suffix.lower() == ".xlsx" else None
        self._encoding = _encoding(path, encoding) if self._sheet is None else None
        self._text = self._sheet
        self.head = self._first_lines()
        if self._sheet is None and _has_commas_of_both_kinds(self.head):
            self._text = path.read_text(self._encoding).replace(", ", ";")
            self.head = self._first_lines()
        for number, line in enumerate(self.head, 1):
            if len(line) >= limits.MAX_LINE_CHARACTERS:
                raise ValueError(
                    f"{self.at(number)} is over the limit of {limits.MAX_LINE_CHARACTERS:,} characters. "
                    "A table needs a row for each sample and a column for each channel."
                )
        self.delimiter = _delimiter(self.head) if self._sheet is None else ","

    def _first_lines(self) -> list[str]:
        with self.open() as stream:
            lines = iter(lambda: stream.readline(limits.MAX_LINE_CHARACTERS), "")
            return list(itertools.islice(lines, _HEAD_LINES))

    def open(self) -> TextIO:
        return self.path.open(encoding=self._encoding) if self._text is None else io.StringIO(self._text)

    def at(self, line: int) -> str:
        return f"{self.path}, {'line' if self._sheet is None else 'row'} {line}"

    def split(self, line: str) -> list[str]:
        return _split(line, self.delimiter)


def read_rows(path: str | os.PathLike[str], encoding: str | None = None) -> list[tuple[int, list[str]]]:
    """The line number and trimmed cells of each row of a small CSV, TSV or xlsx file, but for empty rows."""
    limits.check_file(Path(path))
    file = TextFile(Path(path), encoding)
    rows, line = [], 1
    with file.open() as stream:
        delimiter = file.delimiter.replace(" ", ",")  # Spaces belong to paths and labels here.
        reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                cells = [trim(cell) for cell in cells]
                if any(cells) and not (line == 1 and cells[0].lower().startswith("sep=")):
                    rows.append((line, cells))
                if reader.line_num > line and any(cell.count(delimiter) and "\n" in cell for cell in cells):
                    _check_quotes(file, line)
                line = reader.line_num + 1
        except csv.Error as error:
            raise ValueError(f"{file.at(line)} cannot be split into cells: {error}") from error
    return rows


def _check_quotes(file: TextFile, line: int) -> None:
    """An open quote swallows the rows after it, which only a strict reader notices."""
    with file.open() as stream:
        rest = itertools.islice(stream, line - 1, None)
        next(csv.reader(rest, delimiter=file.delimiter, skipinitialspace=True, strict=True))


def trim(cell: str) -> str:
    return (
        cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell.strip("\ufeff\u200b").strip())
    )


def is_comment(line: str) -> bool:
    line = line.lstrip(' "')
    return line.startswith(("#", "%")) and not _SPREADSHEET_ERROR.match(line)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [trim(cell.strip('"')) for cell in line.split()]
    if '"' in line and len(line) < csv.field_size_limit():
        return [trim(cell) for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    return [trim(cell) for cell in line.split(delimiter)]


def _has_commas_of_both_kinds(head: list[str]) -> bool:
    """Some programs write `0, -16,8, 24,3` where the decimal mark is a comma."""
    lines = [line for line in head if line.strip() and not is_comment(line)][-10:]
    rows = [line.strip().split(", ") for line in lines if ";" not in line]
    both = sum(
        len(row) > 1
        and any(re.fullmatch(r"-?\d+,\d+", cell) for cell in row)
        and not any(re.match(r"-?\d+(\.\d+$|,.*,)", cell) for cell in row)
        for row in rows
    )
    return 2 * both > len(lines)


def _delimiter(head: list[str]) -> str:
    """The delimiter that cuts the most lines into equally many cells, each free of other delimiters."""
    stated = re.fullmatch(r'"?sep=([\t;|,])"?\n', "".join(head[:1]), re.IGNORECASE)
    # The line stays when the file is saved again with another separator.
    if stated and any(stated[1] in line for line in head[1:]):
        return stated[1]
    lines = [line for line in head if line.strip() and not is_comment(line)][-20:]

    def score(delimiter: str) -> float:
        rows = [row for line in lines if len(row := _split(line, delimiter)) > 1]
        if not rows or 3 * len(rows) < len(lines):
            return 0.0
        width = Counter(map(len, rows)).most_common(1)[0][0]
        cells = [cell for row in rows if len(row) == width for cell in row[:8]]
        whole = sum(is_number(cell) or not set(cell) & set(_DELIMITERS) for cell in cells)
        return (whole + 0.5) / min(width, 8)

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    if any(scores.values()):
        return max(scores, key=scores.__getitem__)
    spaced = sum(len(cells) > 1 and any(map(is_number, cells)) for cells in map(str.split, lines))
    return " " if 2 * spaced > len(lines) else ","


def _encoding(path: Path, stated: str | None) -> str:
    with path.open("rb") as stream:
        start = stream.read(200)
    known = next((name for mark, name in _MARKS if start.startswith(mark)), stated)
    if known is None and 3 * start.count(0) > len(start):
        known = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    for encoding in [known] if known else ["utf-8", "cp1252"]:
        try:
            codecs.lookup(encoding)
        except LookupError:
            raise ValueError(f"`encoding` must name a text encoding. Received: {stated!r}") from None
        line = _first_undecodable_line(path, encoding, doubt=not known and encoding == "cp1252")
        if line is None:
            return encoding
    raise ValueError(
        f"{path}, line {line} is not {known or 'UTF-8 or Western European'} text. "
        "Save the file as UTF-8 or, for a recording, name its code page, as in encoding='cp1251'."
    )


def _first_undecodable_line(path: Path, encoding: str, doubt: bool) -> int | None:
    def offset_of_fault(text: str) -> int:
        odd = _NOT_WESTERN.search(text) if doubt and not text.isascii() else None
        return odd.start() if odd else text.find("\ufffd")

    for index, text in enumerate(_decoded(path, encoding)):
        zero = text.find("\0")
        offset = zero if zero >= 0 else offset_of_fault(text)
        if offset >= 0:
            before = itertools.islice(_decoded(path, encoding), index)
            line = 1 + sum(part.count("\n") for part in before) + text.count("\n", 0, offset)
            if zero >= 0:
                raise ValueError(f"{path}, line {line} holds zero bytes: the file is damaged or is not text.")
            return line
    return None


def _decoded(path: Path, encoding: str) -> Iterator[str]:
    with path.open("rb") as stream:
        yield from codecs.iterdecode(iter(lambda: stream.read(2**18), b""), encoding, "replace")
