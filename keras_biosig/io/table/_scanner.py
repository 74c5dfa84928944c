"""A compiled parser for the clean blocks of a large table.

pandas pads short rows in silence, and checking them beforehand more than doubles its time. This checks and
parses in one pass, and gives up on anything unusual.
"""

from contextlib import suppress

import numba
import numpy as np

from keras_biosig.io.text import trim

_POWERS = np.array([float(f"1e{exponent}") for exponent in range(61)])
_NEWLINE, _SPACE, _QUOTE, _HASH, _PERCENT, _PLUS, _MINUS, _ZERO, _NINE, _E = b'\n "#%+-09e'


def scan(
    block: str, delimiter: str, decimal: str, width: int, numeric: list[int], text: list[int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int] | None:
    """Numbers and cells, both `(rows, columns)`, each row's line, and the count of lines.

    The block must end in a newline.
    """
    content = block.encode()
    codes = np.frombuffer(content, np.uint8)
    most = int(np.count_nonzero(codes == _NEWLINE))
    slots = np.full((2, width), -1)
    slots[0, numeric], slots[1, text] = range(len(numeric)), range(len(text))
    values, spans = np.empty((most, len(numeric))), np.empty((most, len(text), 2), np.int64)
    lines = np.empty(most, np.int64)
    count = _scan(codes, ord(delimiter), ord(decimal), slots, values, spans, lines)
    if count <= 0:
        return None
    cells = np.empty((count, len(text)), object)
    for column in range(len(text)):
        # Labels come in long runs, so only the first cell of each run is decoded.
        firsts = np.flatnonzero(_differs_from_previous(codes, spans[:count, column]))
        found = [content[start:stop] for start, stop in spans[firsts, column].tolist()]
        trimmed = {cell: trim(cell.decode()) for cell in set(found)}
        cells[:, column] = np.repeat(
            np.array([trimmed[cell] for cell in found], object), np.diff(firsts, append=count)
        )
    # By column, as the recording will be: transposing is cheapest while the block is in the cache.
    return np.asfortranarray(values[:count]), cells, lines[:count], most


@numba.njit(nogil=True)
def _scan(
    codes: np.ndarray,
    delimiter: int,
    decimal: int,
    slots: np.ndarray,
    values: np.ndarray,
    spans: np.ndarray,
    lines: np.ndarray,
) -> int:
    """Fills the last three arrays and returns the count of rows, or -1. Every loop stops at a newline."""
    at, row, width = 0, 0, slots.shape[1]
    for line in range(len(lines)):
        if codes[at] == _HASH or codes[at] == _PERCENT:
            return -1
        if codes[at] != _NEWLINE:
            for column in range(width):
                if column:
                    if codes[at] != delimiter:
                        return -1
                    at += 1
                if slots[0, column] >= 0:
                    values[row, slots[0, column]], at = _number(codes, at, decimal)
                    if at < 0:
                        return -1
                    continue
                start = at
                while codes[at] != delimiter and codes[at] != _NEWLINE and codes[at] != _QUOTE:
                    at += 1
                if slots[1, column] >= 0:
                    spans[row, slots[1, column], 0] = start
                    spans[row, slots[1, column], 1] = at
            while codes[at] == delimiter:
                at += 1
            if codes[at] != _NEWLINE:
                return -1
            lines[row] = line
            row += 1
        at += 1
    return row


@numba.njit(nogil=True)
def _differs_from_previous(codes: np.ndarray, spans: np.ndarray) -> np.ndarray:
    differs = np.ones(len(spans), np.bool_)
    for row in range(1, len(spans)):
        start, earlier, size = spans[row, 0], spans[row - 1, 0], spans[row, 1] - spans[row, 0]
        if size == spans[row - 1, 1] - earlier:
            same = 0
            while same < size and codes[start + same] == codes[earlier + same]:
                same += 1
            differs[row] = same < size
    return differs


@numba.njit(inline="always")
def _number(codes: np.ndarray, at: int, decimal: int) -> tuple[float, int]:
    """The number that starts here, and where it ends, or -1."""
    while codes[at] == _SPACE:
        at += 1
    negative = codes[at] == _MINUS
    at += negative
    mantissa, digits, exponent, in_fraction = 0, 0, 0, 0
    while True:
        code = codes[np.uint64(at)]  # Unsigned, which spares the check for a negative index.
        if _ZERO <= code <= _NINE:
            digits += 1
            if mantissa < 10**17:
                mantissa = 10 * mantissa + (code - _ZERO)
                exponent -= in_fraction
            else:  # Beyond a double's precision.
                exponent += 1 - in_fraction
        elif code == decimal and not in_fraction:
            in_fraction = 1
        else:
            break
        at += 1
    if codes[at] | 32 == _E:
        sign = -1 if codes[at + 1] == _MINUS else 1
        at += 2 if codes[at + 1] == _MINUS or codes[at + 1] == _PLUS else 1
        start, power = at, 0
        while _ZERO <= codes[at] <= _NINE and at < start + 3:
            power = 10 * power + (codes[at] - _ZERO)
            at += 1
        if at == start:
            return 0.0, -1
        exponent += sign * power
    if not digits or abs(exponent) >= len(_POWERS):
        return 0.0, -1
    while codes[at] == _SPACE:
        at += 1
    value = mantissa / _POWERS[-exponent] if exponent < 0 else mantissa * _POWERS[exponent]
    return -value if negative else value, at


with suppress(RuntimeError):  # Raised if no folder is writable.
    _scan.enable_caching()
    _differs_from_previous.enable_caching()
