"""Applies a pattern to the files of a folder."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from keras_biosig.io._pattern import Pattern
from keras_biosig.io.manifest import Entry, one_spelling


def matching(pattern: Pattern, names: Mapping[Path, str], above: Sequence[str], named: int) -> list[Path]:
    """The files that match from the folder itself, or else from the nearest folder in it or above it.

    Args:
        pattern: The user's pattern.
        names: Each file's path from the folder.
        above: The path of the folder.
        named: How many folders at the end of that path a bare field may match. Beyond them, a pattern with a
            field too many would take some unrelated folder for a subject.
    """
    by_offset: dict[int, list[Path]] = {}
    for file, name in names.items():
        parts = name.split("/")
        offset = len(parts) - pattern.depth
        if pattern.spells_out(max(0, -offset - named)) and pattern.fields([*above, *parts]) is not None:
            by_offset.setdefault(offset, []).append(file)
    if not by_offset:
        return []
    offset = min(by_offset, key=lambda offset: (offset < 0, abs(offset)))
    starts = sorted({"/".join(names[file].split("/")[: max(0, offset)]) for file in by_offset[offset]})
    if len(starts) > 1:
        raise ValueError(
            f"`pattern` matches under {len(starts)} folders, such as {starts[0]} and {starts[1]}, which may hold "
            f'different subjects or sessions. Choose one, as in "{starts[0]}/{pattern.text}", or take all with '
            f'"{"{}/" * offset}{pattern.text}".'
        )
    return by_offset[offset]


def described(
    pattern: Pattern, names: Mapping[Path, str], above: Sequence[str], labelled: bool
) -> list[Entry]:
    """The matching files, with what their names say."""
    paths = {name: [*above, *name.split("/")] for name in names.values()}
    rows = [pattern.fields(parts) or {} for parts in paths.values()]
    for (name, parts), row in zip(paths.items(), rows, strict=True):
        if pattern.is_ambiguous(parts):
            reading = ", ".join(f"the {field} is {value!r}" for field, value in row.items())
            warnings.warn(
                f"`pattern` fits {name} in more than one way. Each field takes as little as it can, so {reading}. "
                "Spell out more of the name to choose.",
                stacklevel=2,
            )
            break
    columns: dict[str, list[Any]] = {
        field: one_spelling("`pattern`", field, [row[field].strip() for row in rows])
        for field in rows[0]
        if labelled or field != "label"
    }
    return [
        Entry(file, name, **{field: cells[index] for field, cells in columns.items()})
        for index, (file, name) in enumerate(names.items())
    ]
