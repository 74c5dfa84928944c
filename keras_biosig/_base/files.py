"""Writing files: never half of one, and never a CSV whose text a spreadsheet would run as a formula."""

import csv
import errno
import io
import os
import re
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]
#: A full disk, a full quota, and a limit on the size of a file.
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yields a temporary sibling of `path`, and renames it to `path` if the block succeeds."""
    path = Path(path).expanduser()
    if path.is_dir():
        raise ValueError(f"{path} is a folder; give a file name.")
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".partial-{uuid.uuid4().hex}{path.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        if error.errno in NO_ROOM:
            raise OSError(error.errno, os.strerror(error.errno), str(path)) from error
        raise
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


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


def writable_folder(folder: PathLike, name: str = "cache") -> Path:
    if not isinstance(folder, str | os.PathLike) or folder == "":
        raise ValueError(f"`{name}` must be the path of a folder, or None. Received: {folder!r}")
    path = Path(folder).expanduser().absolute()
    try:
        path.mkdir(parents=True, exist_ok=True)
        try_writing(path)
    except OSError as error:
        raise ValueError(
            f"`{name}` must be a folder that can be written to. Received: {path} ({error.strerror})"
        ) from None
    return path


def try_writing(folder: Path) -> None:
    """Raises OSError if the folder takes no files. An empty file would fit even on a full disk."""
    with tempfile.TemporaryFile(dir=folder) as file:
        file.write(bytes(2**16))
        file.flush()
