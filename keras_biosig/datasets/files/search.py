"""Finding a data set's files in its zip, its unpacked folder or a parent of either."""

import filecmp
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from keras_biosig._base.files import PathLike

# The last two are what zipfile raises for encryption and for unknown compression.
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError)


@dataclass(frozen=True)
class DataFile:
    """The file at `path`, or the entry `member` of the zip at `path`."""

    path: Path
    member: str | None = None

    @property
    def name(self) -> str:
        return self.path.name if self.member is None else _member_parts(self.member)[-1]

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """Yields a path that any reader can open. A zip entry is unpacked until the block ends."""
        if self.member is None:
            yield self.path
            return
        with tempfile.TemporaryDirectory(prefix="keras_biosig-") as folder:
            # The entry's folders are dropped, so an archive cannot choose where it is written.
            unpacked = Path(folder, self.name)
            try:
                with (
                    zipfile.ZipFile(self.path) as archive,
                    archive.open(self.member) as packed,
                    unpacked.open("wb") as file,
                ):
                    shutil.copyfileobj(packed, file)
            except ZIP_ERRORS as error:
                raise self._unpacking_error(error) from None
            try:
                yield unpacked
            except ValueError as error:
                raise ValueError(str(error).replace(str(unpacked), str(self))) from error

    def read(self, reader: Callable[..., Any], *arguments: Any) -> Any:
        """The result of a reader from `io.formats`."""
        with self.on_disk() as path:
            return reader(path, *arguments)

    def head(self, n_bytes: int) -> bytes:
        """The file's first bytes, without unpacking the rest."""
        if self.member is None:
            with self.path.open("rb") as file:
                return file.read(n_bytes)
        try:
            with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as packed:
                return packed.read(n_bytes)
        except ZIP_ERRORS as error:
            raise self._unpacking_error(error) from None

    def _unpacking_error(self, error: Exception) -> ValueError:
        return ValueError(f"Cannot unpack {self}: {error}. Download the zip again.")

    def __str__(self) -> str:
        return str(self.path) if self.member is None else f"{self.member} in {self.path}"


Key = Callable[[DataFile], str]


def lower_name(file: DataFile) -> str:
    return file.name.lower()


def find_files(path: PathLike, pattern: str, key: Key = lower_name) -> dict[str, DataFile]:
    """The files at or under `path` whose whole name matches the regular expression, by their `key`.

    An unpacked file is preferred to its copy in a zip.
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"`path` must be a zip file or a folder. Received: {path!r}")
    root = Path(path).expanduser()
    if not root.exists():
        raise FileNotFoundError(f"`path` must be a zip file or a folder, but {root} does not exist.")
    wanted = re.compile(pattern, re.IGNORECASE).fullmatch
    paths = list(_walk(root)) if root.is_dir() else [root]

    found: dict[str, DataFile] = {}
    for file in (DataFile(each) for each in paths if wanted(each.name)):
        first = found.setdefault(key(file), file)
        if first != file and not filecmp.cmp(first.path, file.path, shallow=False):
            raise ValueError(f"{first} and {file} differ. Give a `path` that holds only one of them.")

    unreadable = []
    for archive in paths:
        if archive.suffix.lower() == ".zip" or (archive == root and not found):
            try:
                for file in _members(archive):
                    if wanted(file.name):
                        found.setdefault(key(file), file)
            except (*ZIP_ERRORS, OSError):
                unreadable.append(str(archive))
    # A broken zip beside the data is probably someone else's.
    if unreadable and not found:
        raise ValueError(
            f"This is not a zip file, or it is cut short: {', '.join(unreadable)}. Delete or replace it."
        )
    return dict(sorted(found.items()))


def _walk(root: Path) -> Iterator[Path]:
    visited = set()
    # Large data sets are often linked in from another disk, and links can form loops.
    for folder, subfolders, names in os.walk(root, followlinks=True):
        real = os.path.realpath(folder)
        if real in visited:
            subfolders.clear()
            continue
        visited.add(real)
        subfolders[:] = sorted(name for name in subfolders if not _is_junk(name))
        paths = (Path(folder, name) for name in sorted(names) if not _is_junk(name))
        yield from filter(os.path.isfile, paths)


def _members(path: Path) -> list[DataFile]:
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    return [DataFile(path, name) for name in names if not any(map(_is_junk, _member_parts(name)))]


def _member_parts(member: str) -> list[str]:
    # Some Windows tools write backslashes, and a drive letter must not survive as part of a name.
    return re.split(r"[/\\:]", member.removeprefix("./"))


def _is_junk(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"
