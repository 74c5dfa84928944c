"""Finds the recordings that a path stands for: a file, a manifest, a folder or a zip."""

import contextlib
import os
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from keras_biosig._base.files import PathLike
from keras_biosig.io.archive import unpacked
from keras_biosig.io.manifest import TABLE_SUFFIXES, Entry, read_manifest
from keras_biosig.io.recording import SUFFIXES

_CLUTTER = (".", "~$", "__macosx", "readme", "license", "licence", "thumbs.db", "desktop.ini")
# Read through the .vhdr or .set file beside them.
_COMPANIONS = (".vmrk", ".eeg", ".fdt")


@contextlib.contextmanager
def recordings_in(path: PathLike, labelled: bool = True) -> Iterator[list[Entry]]:
    """Yields the recordings, with the labels that a manifest or their folders give. A zip's last for the block."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"`path` must name one file or folder. Received: {type(path).__name__}")
    path = Path(path).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"There is no file or folder at {path}.")
    if path.is_dir():
        yield _in_folder(path, labelled)
    elif path.suffix.lower() == ".zip":
        with unpacked(path) as root:
            folder = root
            # Zipping a folder puts that folder at the top.
            while len(children := _children(folder)) == 1 and children[0].is_dir():
                folder = children[0]
            entries = _in_folder(folder, labelled)
            for entry in entries:
                if not entry.path.resolve().is_relative_to(root):
                    raise ValueError(f"The manifest in {path} lists {entry.name}, outside the archive.")
            yield entries
    else:
        yield read_manifest(path, labelled) or [Entry(path, path.name)]


def listed(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _in_folder(folder: Path, labelled: bool) -> list[Entry]:
    for child in _children(folder):
        if child.stem.lower() == "manifest" and child.suffix.lower() in TABLE_SUFFIXES:
            if entries := read_manifest(child, labelled):
                return entries
            raise ValueError(f"{child} needs a header with a `file` column.")
    names = {file: file.relative_to(folder).as_posix() for file in _walk(folder, ())}
    files = [file for file in names if file.name.lower().endswith(tuple(SUFFIXES))]
    if not files:
        raise ValueError(f"{folder} holds no recording. Their names end in {', '.join(sorted(SUFFIXES))}.")
    others = sorted(names[file] for file in set(names) - set(files) if file.suffix.lower() not in _COMPANIONS)
    if others:
        warnings.warn(f"Left out {len(others)} file(s) of no known format: {listed(others)}", stacklevel=2)

    loose = [names[file] for file in files if file.parent == folder]
    if not labelled or len(loose) == len(files):
        return [Entry(file, names[file]) for file in files]
    if loose:
        warnings.warn(
            f"Left out {len(loose)} file(s) outside the class folders: {listed(loose)}", stacklevel=2
        )
    classes = {file: names[file].split("/")[0] for file in files if file.parent != folder}
    empty = [
        child.name for child in _children(folder) if child.is_dir() and child.name not in classes.values()
    ]
    if empty:
        warnings.warn(f"Left out the folder(s) without a recording: {listed(empty)}", stacklevel=2)
    return [
        Entry(file, names[file], unicodedata.normalize("NFC", name.strip())) for file, name in classes.items()
    ]


def _children(folder: Path) -> list[Path]:
    return sorted(child for child in folder.iterdir() if not child.name.lower().startswith(_CLUTTER))


def _walk(folder: Path, above: tuple[Path, ...]) -> Iterator[Path]:
    """Follows links to folders, but not in a circle."""
    if folder.resolve() not in above:
        for child in _children(folder):
            yield from _walk(child, (*above, folder.resolve())) if child.is_dir() else [child]
