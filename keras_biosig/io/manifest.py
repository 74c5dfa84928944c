"""A table of recordings: file, label, subject, session and run."""

import re
import unicodedata
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from keras_biosig._base import checks
from keras_biosig.io._file_kinds import RARE_KINDS, SUFFIXES, is_folder
from keras_biosig.io._names import folded
from keras_biosig.io._numbers import MISSING, any_number, decimal_mark
from keras_biosig.io.text import read_rows

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_COLUMN_OF = {
    **dict.fromkeys(("file", "filename", "file name", "path"), "file"),
    **dict.fromkeys(("label", "class"), "label"),
    **dict.fromkeys(("subject", "participant"), "subject"),
    "session": "session",
    "run": "run",
    **dict.fromkeys(("events", "event", "event map", "event_map", "markers"), "events"),
}
# These spare a long recording from being parsed twice.
_FILE_CELL = re.compile(
    rb"(^|[,;\t\r\n\xbf\xfe\xff])[ \"]*(file ?(name)?|path)[ \"]*[,;\t\r\n]", re.IGNORECASE
)
_MOST_BYTES = {".xlsx": 2**20, "text": 2**25}


class Entry(NamedTuple):
    """One recording. `name` is what messages and sources call it."""

    path: Path
    name: str
    label: str | None = None
    subject: str | None = None
    session: str | None = None
    run: str | None = None
    #: The continuous targets that hold for the whole file, by name.
    values: dict[str, float] | None = None
    #: The markers to use in this file, and their labels.
    events: dict[str, str] | None = None
    #: An `mne.io.Raw` that stands in for the file.
    raw: Any = None


def read_manifest(path: Path, labelled: bool = True, targets: Sequence[str] = ()) -> list[Entry] | None:
    """The recordings that a manifest lists, or None if the file is no manifest. It may hold some of the `targets`."""
    rows = _from_header(path)
    if rows is None:
        return None
    (header_line, header), *body = rows
    columns: dict[str, int] = {}
    for index, cell in enumerate(header):
        if (column := _COLUMN_OF.get(folded(cell))) is None:
            # Other columns are the user's own, but a misspelt subject would silently pool everyone.
            hint = checks.suggestion(
                cell.strip(),
                set(_COLUMN_OF.values()) - {"run", "events", *(_COLUMN_OF.get(folded(c)) for c in header)},
            )
            if hint and folded(cell) not in map(folded, targets):
                warnings.warn(f"{path.name}: the column {cell.strip()!r} is not used.{hint}", stacklevel=2)
        elif columns.setdefault(column, index) != index:
            raise ValueError(f"{path}, line {header_line}: two columns give the {column}.")
    if not labelled:
        columns.pop("label", None)
    events = _events(path, body, columns.pop("events", None))
    if not body:
        raise ValueError(f"{path} has a header but lists no file.")

    values: dict[str, list[str]] = {column: [] for column in columns}
    for line, cells in body:
        if any(cell.strip() for cell in cells[len(header) :]):
            raise ValueError(
                f"{path}, line {line} has more cells than the header. Quote a name that holds the separator."
            )
        for column, index in columns.items():
            cell = cells[index].strip() if index < len(cells) else ""
            if not cell and column != "run" and not (column == "label" and line in events):
                raise ValueError(f"{path}, line {line}: the {column} is empty.")
            values[column].append(cell)
    names = values.pop("file")
    details = {column: one_spelling(path.name, column, cells) for column, cells in values.items()}
    entries = []
    line_of: dict[object, int] = {}
    places = {
        own: index for own in targets for index, cell in enumerate(header) if folded(cell) == folded(own)
    }
    for row, ((line, cells), name) in enumerate(zip(body, names, strict=True)):
        file = _find(path, line, name)
        identity = (file.stat().st_dev, file.stat().st_ino or file.resolve())
        if identity in line_of:
            raise ValueError(
                f"{path}, lines {line_of[identity]} and {line} list the same file, {name}. It could end up in "
                "both training and test data: list it once."
            )
        line_of[identity] = line
        numbers = {
            own: _number(path, line, own, "".join(cells[index : index + 1])) for own, index in places.items()
        }
        facts: dict[str, Any] = {column: own[row] for column, own in details.items()}
        facts |= {"label": None, "events": events[line]} if line in events else {}
        entries.append(Entry(file, name, values=numbers or None, **facts))
    return entries


def _events(path: Path, body: list[tuple[int, list[str]]], column: int | None) -> dict[int, dict[str, str]]:
    """For each line that has some, from cells such as `T1=left; T2=right`."""
    cells = {} if column is None else {line: "".join(row[column : column + 1]) for line, row in body}
    if not any("=" in cell for cell in cells.values()):
        if any(cells.values()):
            warnings.warn(
                f"{path.name}: the column of events is not used. Write them as T1=left; T2=right.",
                stacklevel=2,
            )
        return {}
    found: dict[int, dict[str, str]] = {}
    for line, cell in cells.items():
        # Spaces part the items only if nothing else does, since names may hold some.
        items = (
            cell.split() if re.fullmatch(r"([^\s=,;|]+=[^\s=,;|]+\s*)+", cell) else re.split("[,;|]", cell)
        )
        for item in filter(str.strip, items):
            name, renamed, label = (part.strip() for part in item.partition("="))
            if not name or (renamed and not label) or "=" in label or name in found.get(line, ()):
                raise ValueError(
                    f"{path}, line {line}: the events must name each marker once, as in T1=left; T2=right. "
                    f"Found {cell!r}."
                )
            found.setdefault(line, {})[name] = label or name
    labels = iter(
        one_spelling(path.name, "label", [label for own in found.values() for label in own.values()])
    )
    return {line: {name: next(labels) for name in own} for line, own in found.items()}


def _number(path: Path, line: int, column: str, cell: str) -> float:
    """NaN if it is missing."""
    if cell.strip().casefold() in MISSING:
        return float("nan")
    # In 1,250 the comma may mark decimals or thousands.
    if (value := any_number(cell.strip())) is None or decimal_mark([cell.strip()], ",") is None:
        raise ValueError(
            f"{path}, line {line}: the {column} must be a plain number, such as 1250.5. Found {cell!r}."
        )
    return value


def _from_header(path: Path) -> list[tuple[int, list[str]]] | None:
    suffix = path.suffix.lower()
    if suffix not in TABLE_SUFFIXES or path.stat().st_size > _MOST_BYTES.get(suffix, _MOST_BYTES["text"]):
        return None
    if suffix != ".xlsx":
        with path.open("rb") as file:
            if not _FILE_CELL.search(file.read(2**14).replace(b"\0", b"")):
                return None
    try:
        rows = read_rows(path)
    except ValueError:
        if suffix == ".xlsx":
            return None  # Perhaps a recording, whose reader can choose a sheet or explain the fault.
        raise
    for index, (_, cells) in enumerate(rows[:50]):
        named = [_COLUMN_OF.get(folded(cell)) for cell in cells]
        if "file" not in named:
            continue
        below = [cell for _, later in rows[index + 1 : index + 2] for cell in later]
        if len(set(named) - {None}) > 1 or any(
            Path(cell.strip()).suffix.lower() in (*SUFFIXES, *RARE_KINDS) for cell in below
        ):
            return rows[index:]
    return None


def one_spelling(origin: str, column: str, cells: list[str]) -> list[str]:
    """Subjects "S1" and "s1", or 1 and 1.0, are one person, whom a split must not take for two."""
    cells = [re.sub(r"^(-?\d+)[.,]0+$", r"\1", cell) for cell in cells]
    first: dict[str, str] = {}
    for cell in dict.fromkeys(cells):
        if (kept := first.setdefault(folded(cell), cell)) != cell:
            warnings.warn(f"{origin}: the {column} {cell!r} is read as {kept!r}.", stacklevel=2)
    return [unicodedata.normalize("NFC", first[folded(cell)]) for cell in cells]


def _find(manifest: Path, line: int, name: str) -> Path:
    """A manifest written on Windows or macOS may differ from the disk in its slashes, case or accents."""
    written = Path(name.replace("\\", "/"))
    written = written.expanduser() if written.parts[:1] == ("~",) else written
    file = manifest.parent
    for part in written.parts:
        if not (file / part).exists() and file.is_dir():
            alike = [child.name for child in file.iterdir() if folded(child.name) == folded(part)]
            part = alike[0] if len(alike) == 1 else part
        file = file / part
    if not file.exists() or is_folder(file):
        siblings = [child.name for child in file.parent.iterdir()] if file.parent.is_dir() else []
        raise FileNotFoundError(
            f"{manifest}, line {line}: there is no file at {file}. Paths start from the manifest's folder."
            f"{'' if file.is_dir() else checks.suggestion(file.name, siblings)}"
        )
    return file
