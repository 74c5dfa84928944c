"""Parsing a table's rows block by block: quickly if a block is clean, else cell by cell."""

import io
import itertools
import math
import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import IO

import numpy as np

from keras_biosig._base.progress import progress
from keras_biosig.io._layout import Columns
from keras_biosig.io._numbers import MISSING, is_number, number
from keras_biosig.io.text import TextFile, is_comment, trim

_Scanned = tuple[np.ndarray, np.ndarray, np.ndarray, int]

_BLOCK_CHARACTERS = 2**21
_SECTION_TITLE = re.compile(r'^"?[A-Za-z]', re.MULTILINE)
_COMPILE_FROM_BYTES = 2**25  # Below this, loading the compiled scanner costs more than it saves.


@dataclass
class Body:
    """Parses the columns `numeric` as numbers, where blanks become NaN, and the columns `text` as text."""

    file: TextFile
    columns: Columns
    numeric: list[int]
    text: list[int]
    decimal: str
    grouped: bool  # Whether the other mark is known to separate thousands.
    last_row: list[str] = field(default_factory=list)  # Known after reading.

    def read(self, skip: int) -> tuple[np.ndarray, dict[int, np.ndarray], np.ndarray]:
        """Returns numbers `(columns, rows)`, the cells of each text column, and each row's line number."""
        numbers, cells, lines = [], [], []
        for values, texts, where in self._parsed_blocks(skip):
            numbers.append(values)
            cells.append(texts)
            lines.append(where)
        if not lines:
            raise ValueError(f"{self.file.path} has a header but no samples.")
        data = np.empty((len(self.numeric), sum(map(len, lines))))
        starts = np.cumsum([0, *map(len, lines)])

        def place(index: int) -> None:
            data[:, starts[index] : starts[index + 1]] = numbers[index].T
            numbers[index] = np.empty(0)  # Frees each block once it is copied.

        with ThreadPoolExecutor(2) as pool:
            list(pool.map(place, reversed(range(len(numbers)))))
        return data, dict(zip(self.text, np.concatenate(cells).T, strict=True)), np.concatenate(lines)

    @property
    def _delimiter(self) -> str:
        return self.file.delimiter.replace(" ", "\t")

    def _parsed_blocks(self, skip: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        path, done = self.file.path, skip
        size = path.stat().st_size
        bar = progress(None, f"Reading {path.name}", size, unit="B", unit_scale=True)
        with self.file.open() as stream, bar:
            for _ in itertools.islice(stream, skip):
                pass
            for block, scanned in self._scanned_blocks(stream, size >= _COMPILE_FROM_BYTES):
                bar.update(len(block))
                self.last_row = (
                    self.file.split(block[-(2**16) :].rstrip().rpartition("\n")[2]) or self.last_row
                )
                if scanned:
                    values, texts, offsets, count = scanned
                    yield values, texts, done + 1 + offsets
                else:
                    lines = io.StringIO(block).readlines()
                    rows, where = self._full_rows(lines, done)
                    if rows:
                        yield *(self._parse_quickly(rows) or self._parse_cells(rows, where)), np.array(where)
                    count = len(lines)
                done += count

    def _scanned_blocks(self, stream: IO[str], compiled: bool) -> Iterator[tuple[str, _Scanned | None]]:
        """Blocks of whole lines, in order. The scanner releases the GIL, so it works while the next are read."""
        waiting: deque[tuple[str, Future[_Scanned | None]]] = deque()
        with ThreadPoolExecutor(2) as pool:
            for block in self._blocks(stream):
                if not compiled:
                    yield block, None
                    continue
                waiting.append((block, pool.submit(self._scan, block)))
                if len(waiting) > 3:
                    earliest, job = waiting.popleft()
                    yield earliest, job.result()
            yield from ((block, job.result()) for block, job in waiting)

    def _blocks(self, stream: IO[str]) -> Iterator[str]:
        while block := stream.read(_BLOCK_CHARACTERS):
            block = (block + stream.readline()).removesuffix("\n") + "\n"
            if self.columns.sections and (title := _SECTION_TITLE.search(block)):
                yield block[: title.start()] or "\n"
                return
            yield block

    def _scan(self, block: str) -> _Scanned | None:
        if self.file.delimiter in (" ", self.decimal):
            return None
        from keras_biosig.io.table._scanner import scan  # Loads Numba.

        return scan(
            block, self.file.delimiter, self.decimal, len(self.columns.names), self.numeric, self.text
        )

    def _full_rows(self, lines: list[str], done: int) -> tuple[list[str], list[int]]:
        """The lines that hold samples, each with every cell, and their numbers."""
        delimiter, rows, where = self._delimiter, [], []
        count, blank = len(self.columns.names) - 1, f'{delimiter} \t\n"\xa0\x1a'
        for at, line in enumerate(lines, done + 1):
            start = line.lstrip(blank)
            if not start or (start[0] in "#%" and self._is_remark(line)):
                continue
            if self.file.delimiter == " " or '"' in line or line.count(delimiter) != count:
                line = self._full_row(line, at)
            rows.append(line)
            where.append(at)
        return rows, where

    def _is_remark(self, line: str) -> bool:
        cells = self.file.split(line)
        return is_comment(line) and (len(cells) < len(self.columns.names) or not any(map(is_number, cells)))

    def _full_row(self, line: str, at: int) -> str:
        delimiter, width = self._delimiter, len(self.columns.names)
        if line.count(delimiter) == width and line.endswith(delimiter + "\n") and '"' not in line:
            return line[:-2] + "\n"
        cells = self.file.split(line)
        if line.count('"') % 2 and any(cell.startswith('"') for cell in map(trim, line.split(delimiter))):
            raise ValueError(f"{self.file.at(at)} opens a quote that it does not close.")
        if self.columns.marker_rows and len(cells) == width - 1:
            cells.append("")
        if self.columns.ragged and len(cells) > max(self.numeric):
            cells += [""] * (width - len(cells))
        if len(cells) < width or any(cells[width:]):
            cause = (
                "cells are missing or the file is cut short" if len(cells) < width else "some have no name"
            )
            raise ValueError(
                f"{self.file.at(at)} has {len(cells)} cell(s) where {width} are expected: {cause}. "
                f"Repair or delete the line, which starts {line.strip()[:40]!r}."
            )
        return delimiter.join('"' + cell.replace('"', '""') + '"' for cell in cells[:width]) + "\n"

    def _parse_quickly(self, block: list[str]) -> tuple[np.ndarray, np.ndarray] | None:
        import pandas as pd

        first = self._split(block[0])
        if any(first[index].isalpha() for index in self.numeric):
            return None  # pandas would turn a column of True and False into numbers.
        try:
            frame = pd.read_csv(
                io.BytesIO("".join(block).encode()),
                sep=self._delimiter,
                decimal=self.decimal,
                header=None,
                usecols=[*self.numeric, *self.text],
                dtype=dict.fromkeys(self.numeric, np.dtype(float))
                | dict.fromkeys(self.text, np.dtype(object)),
                na_filter=False,
                skipinitialspace=True,
                low_memory=False,
            )
        except ValueError:
            return None
        cells = np.empty((len(frame), len(self.text)), object)
        for position, index in enumerate(self.text):
            codes, distinct = pd.factorize(frame[index])
            cells[:, position] = np.array([trim(cell) for cell in distinct], object)[codes]
        return (frame[self.numeric].to_numpy(), cells) if len(frame) == len(block) else None

    def _parse_cells(self, block: list[str], where: list[int]) -> tuple[np.ndarray, np.ndarray]:
        values = np.empty((len(block), len(self.numeric)))
        texts = np.empty((len(block), len(self.text)), object)
        for row, (line, at) in enumerate(zip(block, where, strict=True)):
            cells = self._split(line)
            values[row] = [self._number(cells[index], at, index) for index in self.numeric]
            texts[row] = [cells[index] for index in self.text]
        return values, texts

    def _split(self, line: str) -> list[str]:
        if self.file.delimiter == " ":
            return [cell.strip('"') for cell in line.rstrip("\n").split("\t")]
        return self.file.split(line)

    def _number(self, cell: str, at: int, index: int) -> float:
        # A lone 1.234 among decimal commas is as likely a slip as a thousand.
        value = number(cell, self.decimal, self.grouped or self.decimal in cell or not set(cell) & set(".,"))
        if value is not None:
            return value
        if cell.lower() in MISSING:
            return math.nan
        place = f"{self.file.at(at)}, column {index + 1} ({self.columns.names[index]}): {cell[:40]!r}"
        if is_number(cell):
            raise ValueError(
                f"{place} does not fit the decimal mark {self.decimal!r}. Repair it, or set `decimal`."
            )
        raise ValueError(
            f"{place} is text, not a number. Repair it or, if the column is no signal, "
            "name it as `label_column` or leave it out with `channels`."
        )
